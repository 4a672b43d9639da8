#!/usr/bin/env python3
"""Tests the rewriter on generated programs that are full of awkward C.

Built with and without --no-opt, a program must print what its plain build prints, and none of its
functions may be left alone. Run with an error armed, it must report that kind at the planted line.
Batches of programs take GCC and Clang at -O0, -O1 and -O2 in turn, unless options fix them; the
--no-opt build stays at -O0 in all but every thirteenth batch.

    run.py build/bin/memsafe-cc --count 10000 --jobs 2    a long run
    run.py build/bin/memsafe-cc --seed 1 --only 417       one program, built as in its batch
    run.py build/bin/memsafe-cc --validate                the generator itself, under sanitizers

A failing program is kept in a file of its own, which scripts/shrink takes. The last lines of that
file say how to build and run it.
"""

import pathlib
import shlex
import sys

sys.path.append(str(pathlib.Path(__file__).resolve().parent.parent / "differential"))

import batches  # noqa: E402
import configurations  # noqa: E402
from program import Program  # noqa: E402
from trial import BATCH, SUPPORT, Trial, Unbuilt, flags_for  # noqa: E402
from writer import optional_forms  # noqa: E402


def attempt(options, configuration, programs, directory):
    """Returns finished trials. Programs that break the build are tried apart from the others."""
    trial = Trial(options, configuration, programs, directory)
    try:
        trial.validate() if options.validate else trial.check()
    except Unbuilt as failure:
        text, lines = failure.args
        if len(programs) > 1:
            named = [program for program in programs if program in map(trial.owner, lines)]
            rest = [program for program in programs if program not in named]
            groups = ([*([program] for program in named), rest] if named
                      else [rest[:len(rest) // 2], rest[len(rest) // 2:]])
            parts = [part for group in groups if group
                     for part in attempt(options, configuration, group, directory)]
            if any(part.problems for part in parts):
                return parts
        trial.fail(programs[0], text)
    return [trial]


def describe(options, trial, program):
    """Keeps the program alone if it fails alone, and otherwise with those around it."""
    if len(trial.programs) > 1:
        alone, = attempt(options, trial.configuration, [program],
                         trial.directory.with_name(f"program-{program.number}"))
        trial = alone if alone.problems else trial
    problem, configuration = trial.problems[program], trial.configuration
    flags = [*shlex.split(configuration.cflags), *flags_for(configuration, True), SUPPORT]
    path = configurations.keep_failure(
        options, f"generated-{options.seed}-{program.number}", trial.text, configuration.compiler,
        flags, [trial.programs.index(program), problem.fault])
    company = " (only in its batch)" * (len(trial.programs) > 1)
    without = " ".join([" --without", *options.without]) if options.without else ""
    return (f"--seed {options.seed} --only {program.number} {configuration}{without}{company}: "
            f"{path}\n  {problem.text}")


def run_batch(options, batch, count):
    first = batch * BATCH if options.only is None else options.only
    programs = [Program(options.seed, number, options.without)
                for number in range(first, first + count)]
    trials = attempt(options, configurations.in_turn(options, first // BATCH), programs,
                     options.directory / f"batch-{batch}")
    return (sum(trial.runs for trial in trials),
            [describe(options, trial, program) for trial in trials for program in trial.problems])


def add_options(parser):
    parser.set_defaults(compiler=None, cflags=None, count=6 * BATCH)
    parser.add_argument("--validate", action="store_true",
                        help="compare plain builds with each other, and run them under sanitizers")
    parser.add_argument("--without", nargs="+", default=[], metavar="FORM",
                        choices=optional_forms(),
                        help="leave out forms whose fault hides others: %(choices)s")
    configurations.add_failures_option(parser)


if __name__ == "__main__":
    sys.exit(batches.main(__doc__, BATCH, run_batch, add_options=add_options))
