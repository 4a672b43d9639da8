"""growth.py MEMSAFE_REWRITE [SHAPE...]: costs grow in proportion to the input.

Each shape is rewritten at its size and at an eighth of that. Memory and output may grow twice as
fast as the input, and processor time three times; a quadratic cost grows eight times as fast.
"""

import os
import pathlib
import resource
import subprocess
import sys
import tempfile
from typing import NamedTuple

from shapes import SHAPES

FACTOR = 8


class Cost(NamedTuple):
    seconds: float
    kibibytes: int
    output: int


def limit() -> None:
    resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def cost(text: str, folder: pathlib.Path) -> Cost:
    source, output = folder / "in.c", folder / "out.c"
    source.write_text(text)
    child = subprocess.Popen([sys.argv[1], source, "-o", output, "--", "-O2"], preexec_fn=limit)
    _, status, used = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        sys.exit(f"the rewriter ended with status {child.returncode}")
    return Cost(used.ru_utime, used.ru_maxrss, output.stat().st_size)


def is_proportional(name: str, empty: Cost, folder: pathlib.Path) -> bool:
    write, size = SHAPES[name]
    print(name, end=": ", flush=True)
    small, large = cost(write(size // FACTOR), folder), cost(write(size), folder)
    print(small, large)
    return (large.seconds <= 3 * FACTOR * max(small.seconds - empty.seconds, 0) + 40 * empty.seconds
            and large.kibibytes - empty.kibibytes
            <= 2 * FACTOR * max(small.kibibytes - empty.kibibytes, 0) + 40_000
            and large.output <= 2 * FACTOR * small.output)


with tempfile.TemporaryDirectory() as scratch:
    # The cost of starting also measures the machine, so it has a floor.
    start = cost("int x;", pathlib.Path(scratch))
    start = start._replace(seconds=max(start.seconds, 0.025))
    failed = [name for name in sys.argv[2:] or SHAPES
              if not is_proportional(name, start, pathlib.Path(scratch))]
sys.exit(f"grew too fast: {', '.join(failed)}" if failed else 0)
