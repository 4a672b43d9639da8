#!/usr/bin/env python3
"""Checks that csmith's random programs keep their checksums when they are instrumented."""

import argparse
import collections
import concurrent.futures
import os
import shlex
import subprocess
import sys
import tempfile

# Pointers, structs, unions, bit-fields, volatiles and packing are on by default.
CSMITH_OPTIONS = ["--max-funcs", "4", "--max-block-depth", "3", "--max-block-size", "3",
                  "--max-expr-complexity", "6", "--max-array-dim", "2",
                  "--max-array-len-per-dim", "5", "--max-struct-fields", "6", "--concise"]
PLAIN_SECONDS = 1
INSTRUMENTED_SECONDS = 60


def try_seed(options, seed):
    """Returns "same", "skipped" or "failed", and the reason for a failure."""
    with tempfile.TemporaryDirectory() as directory:
        def run(*command):
            return subprocess.run(command, cwd=directory, capture_output=True, text=True,
                                  env=dict(os.environ, MEMSAFE_CC=options.compiler))

        def execute(program, seconds):
            return run("sh", "-c", f"ulimit -c 0; ulimit -t {seconds}; exec ./{program}")

        generate = ["csmith", "--seed", str(seed), *CSMITH_OPTIONS, "-o", "random.c"]
        flags = ["-w", f"-I{options.include}", *shlex.split(options.cflags), "random.c", "-lm"]
        run(*generate).check_returncode()
        if run(*shlex.split(options.compiler), *flags, "-o", "plain").returncode:
            return "skipped", None
        plain = execute("plain", PLAIN_SECONDS)
        if plain.returncode or "checksum" not in plain.stdout:
            return "skipped", None
        last = run(options.wrapper, *flags, "-o", "safe")
        if last.returncode == 0:
            last = execute("safe", INSTRUMENTED_SECONDS)
            if (last.returncode, last.stdout, last.stderr) == (0, plain.stdout, ""):
                return "same", None
        return "failed", (f"{shlex.join(generate)}\nexpected {plain.stdout.strip()}, got status "
                          f"{last.returncode}: {(last.stdout + last.stderr)[:2000]}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("wrapper", type=os.path.abspath, help="the path of memsafe-cc")
    parser.add_argument("--seed", type=int, default=1, help="the first of consecutive seeds")
    parser.add_argument("--count", type=int, default=12, help="how many seeds")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--compiler", default="gcc")
    parser.add_argument("--cflags", default="", help="its flags, as in --cflags=-O2")
    parser.add_argument("--include", default="/usr/include/csmith", help="where csmith.h is")
    options = parser.parse_args()
    tally = collections.Counter()
    seeds = range(options.seed, options.seed + options.count)
    with concurrent.futures.ThreadPoolExecutor(options.jobs) as pool:
        for verdict, reason in pool.map(lambda seed: try_seed(options, seed), seeds):
            tally[verdict] += 1
            if reason:
                print(reason, flush=True)
    print(f"{tally['same']} kept their checksum, {tally['failed']} failed, "
          f"{tally['skipped']} did not build or finish plain")
    return 1 if tally["failed"] or not tally["same"] else 0


if __name__ == "__main__":
    sys.exit(main())
