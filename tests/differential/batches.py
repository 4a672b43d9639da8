"""The command line that the differential tests share."""

import argparse
import concurrent.futures
import os
import pathlib
import shlex
import subprocess
import sys
import tempfile

ABORTED = 134


def check_output(command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    if done.returncode:
        sys.exit(f"{shlex.join(map(str, command))} ended with status {done.returncode}:\n"
                 f"{done.stderr[-4000:]}")
    return done.stdout


def parse_options(description, add_options):
    parser = argparse.ArgumentParser(description=description,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("wrapper", type=os.path.abspath, help="the path of memsafe-cc")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=200, help="how many programs")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--compiler", default="gcc", help="builds the instrumented programs")
    parser.add_argument("--cflags", default="", help="its flags, as in --cflags=-O2")
    parser.add_argument("--only", type=int, metavar="NUMBER", help="repeat a single program")
    parser.add_argument("--keep", type=pathlib.Path, metavar="DIR", help="leave the files there")
    add_options(parser)
    return parser.parse_args()


def main(description, batch_size, run_batch, prepare=lambda options: None,
         add_options=lambda parser: None):
    """run_batch(options, batch, count) returns its number of runs and its failures."""
    options = parse_options(description, add_options)
    total = options.count if options.only is None else 1
    counts = [min(batch_size, total - done) for done in range(0, total, batch_size)]
    runs = wrong = 0
    with tempfile.TemporaryDirectory() as scratch:
        options.directory = (options.keep or pathlib.Path(scratch)).resolve()
        options.directory.mkdir(parents=True, exist_ok=True)
        prepare(options)
        with concurrent.futures.ThreadPoolExecutor(options.jobs) as pool:
            for ran, failures in pool.map(lambda job: run_batch(options, *job), enumerate(counts)):
                runs += ran
                wrong += len(failures)
                for failure in failures:
                    print(failure, flush=True)
    print(f"{total} programs, {runs} runs, {wrong} programs with a wrong verdict")
    return 1 if wrong or not runs else 0
