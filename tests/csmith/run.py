#!/usr/bin/env python3
"""Checks that csmith's random programs keep their checksums when they are instrumented.

The programs come from csmith's default options. Seeds take GCC and Clang at -O0, -O1 and -O2 in
turn, unless options fix them.

    run.py build/bin/memsafe-cc --count 2000 --cache DIR    a long run; the next one is cheaper
    run.py build/bin/memsafe-cc --seed 7101 --count 1 --all

A failing program is kept in a file, which scripts/shrink takes.
"""

import argparse
import collections
import concurrent.futures
import functools
import os
import pathlib
import re
import resource
import shlex
import signal
import subprocess
import sys
import tempfile

sys.path.append(str(pathlib.Path(__file__).resolve().parent.parent / "differential"))

import configurations  # noqa: E402
from batches import check_output  # noqa: E402

REFERENCE = configurations.Configuration("gcc", "-O0")
# Of processor time. Nearly every program that ends at all takes a millisecond or two.
PLAIN_SECONDS = 0.1
INSTRUMENTED_SECONDS = 20


def execute(directory, seconds):
    def limit():
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        signal.setitimer(signal.ITIMER_PROF, seconds)
    return subprocess.run(["./random"], cwd=directory, preexec_fn=limit, capture_output=True,
                          text=True, errors="replace")


def flags(options):
    return ["-w", f"-I{options.include}", "-lm"]


def build(options, configuration, directory, wrapper=None):
    return configuration.build(["random.c", *flags(options), "-o", "random"], directory, wrapper)


def plain_checksum(options, configuration, directory):
    """Is empty for a program that does not build or end."""
    if build(options, configuration, directory).returncode:
        return ""
    done = execute(directory, PLAIN_SECONDS)
    return "" if done.returncode else done.stdout


def generate(options, seed, directory):
    """Writes random.c and returns its checksum. A cached file has that as its first line."""
    source = directory / "random.c"
    cached = options.cache and options.cache / f"{seed}.txt"
    if cached and cached.exists():
        checksum, _, text = cached.read_text().partition("\n")
        source.write_text(text)
        return checksum and checksum + "\n"
    text = check_output(["csmith", "--seed", str(seed)], cwd=directory)
    source.write_text(text)
    checksum = plain_checksum(options, REFERENCE, directory)
    if cached:
        unfinished = cached.with_suffix(f".{os.getpid()}")
        unfinished.write_text(f"{checksum.strip()}\n{text if checksum else ''}")
        unfinished.replace(cached)
    return checksum


def judge(options, configuration, directory, checksum):
    """Returns what is wrong with the instrumented program, or None."""
    done = build(options, configuration, directory, options.wrapper)
    if done.returncode:
        error = re.search(r".*error: .*", done.stderr)
        return f"does not build: {error[0] if error else done.stderr[:400]}"
    if warning := configurations.LEFT_ALONE.search(done.stderr):
        return warning[0]
    done = execute(directory, INSTRUMENTED_SECONDS)
    if (done.returncode, done.stdout, done.stderr) == (0, checksum, ""):
        return None
    return (f"expected {checksum.strip()}, got status {done.returncode}: {done.stdout.strip()}"
            + done.stderr.partition("\n")[0])


def try_seed(options, seed):
    """Returns a verdict and a message, or None, for each configuration."""
    with tempfile.TemporaryDirectory() as scratch:
        directory = pathlib.Path(scratch)
        checksum = generate(options, seed, directory)
        if not checksum:
            return [("skipped", None)]
        results = []
        for configuration in (configurations.choices(options) if options.all
                              else [configurations.in_turn(options, seed)]):
            problem = judge(options, configuration, directory, checksum)
            title = f"--seed {seed} --count 1 {configuration}"
            if not problem:
                results.append(("same", None))
            elif plain_checksum(options, configuration, directory) != checksum:
                results.append(("skipped", f"{title}: skipped, as the plain builds disagree"))
            else:
                name = re.sub(r"[^\w-]", "", f"csmith-{seed}-{configuration.compiler}"
                                             f"{configuration.cflags}")
                path = configurations.keep_failure(
                    options, name, (directory / "random.c").read_text(), configuration.compiler,
                    shlex.split(configuration.cflags) + flags(options))
                results.append(("failed", f"{title}: {path}\n  {problem}"))
        return results


def parse_options():
    parser = argparse.ArgumentParser(description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("wrapper", type=os.path.abspath, help="the path of memsafe-cc")
    parser.add_argument("--seed", type=int, default=1, help="the first of consecutive seeds")
    parser.add_argument("--count", type=int, default=12, help="how many seeds")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--compiler", help="use only this one")
    parser.add_argument("--cflags", help="use only these, as in --cflags=-O2")
    parser.add_argument("--all", action="store_true", help="build each program in every way")
    parser.add_argument("--cache", type=pathlib.Path, metavar="DIR",
                        help="keep the programs and their plain checksums there")
    parser.add_argument("--include", default="/usr/include/csmith", help="where csmith.h is")
    configurations.add_failures_option(parser)
    return parser.parse_args()


def main():
    options = parse_options()
    if options.cache:
        options.cache.mkdir(parents=True, exist_ok=True)
    tally = collections.Counter()
    seeds = range(options.seed, options.seed + options.count)
    # Processes, because preexec_fn is not safe among threads.
    with concurrent.futures.ProcessPoolExecutor(options.jobs) as pool:
        for results in pool.map(functools.partial(try_seed, options), seeds):
            for verdict, message in results:
                tally[verdict] += 1
                if message:
                    print(message, flush=True)
    print(f"{tally['same']} kept their checksum, {tally['failed']} failed, "
          f"{tally['skipped']} did not build, finish or agree plain")
    return 1 if tally["failed"] or not tally["same"] else 0


if __name__ == "__main__":
    sys.exit(main())
