#!/usr/bin/env python3
"""Compares the verdicts on generated loop programs with an independent oracle's.

The oracle finds the range of each block that a program touches. Built with and without
optimisation, the program must then give the oracle's result with blocks that just fit, and report
the oracle's line when a block is one element short at either end.
"""

import dataclasses
import itertools
import os
import pathlib
import re
import shlex
import sys

from batches import ABORTED, check_output, main
from loop_programs import BLOCKS, PRELUDE, Program

HERE = pathlib.Path(__file__).resolve().parent
BATCH = 100
NUMBERS_PER_BATCH = 1000
BUILDS = {"optimised": "", "--no-opt": "--no-opt"}


@dataclasses.dataclass
class Case:
    """One run. It must fail at `line` of its program, or else give `result`."""
    number: int
    title: str
    layout: tuple
    line: int = None
    result: int = None


class SourceFile:
    """Many programs in one file, with the table that the harness calls them through."""

    def __init__(self, prelude):
        self.lines = prelude.splitlines()
        self.programs = []
        self.offsets = []

    def add(self, program):
        self.programs.append(program)
        self.offsets.append(len(self.lines))
        self.lines += program.lines
        return len(self.programs) - 1

    def write(self, path):
        names = ", ".join(f"{program.name}_entry" for program in self.programs)
        table = f"unsigned (*const entries[])(long, long, long, long) = {{{names}}};\n"
        path.write_text("\n".join(self.lines + [table]))


def execute(program, requests):
    """Returns (output, status) for each (entry, layout)."""
    text = "".join(f"{entry} {a[0]} {a[1]} {b[0]} {b[1]}\n" for entry, (a, b) in requests)
    answers = re.findall(r"(.*?)status (\d+)\n", check_output([program], input=text), re.S)
    if len(answers) != len(requests):
        sys.exit(f"{program} answered {len(answers)} of {len(requests)} requests")
    return [(output, int(status)) for output, status in answers]


def cases_from_trace(number, trace, offset):
    """Returns no cases for a program that touches too little to be cut short."""
    extents = [tuple(map(int, found.split())) for found in re.findall(r"extent (.*)", trace)]
    fit = tuple((lowest, highest - lowest + 1) for lowest, _, highest, _ in extents)
    cases = []
    for block, ((first, length), (_, low_line, _, high_line)) in enumerate(zip(fit, extents)):
        for end, start, line in ("low", first + 1, low_line), ("high", first, high_line):
            if length > 1:
                layout = fit[:block] + ((start, length - 1),) + fit[block + 1:]
                cases.append(Case(number, f"{BLOCKS[block]} short at its {end} end", layout,
                                  line - offset))
    ending, value = trace.split()[-2:]
    if cases and ending == "stray":
        cases.append(Case(number, "an index far outside", fit, int(value) - offset))
    elif cases:
        cases.append(Case(number, "blocks that just fit", fit, result=int(value)))
    return cases


def consult_oracle(options, numbers, directory):
    """Returns the cases of each usable program."""
    source = SourceFile(PRELUDE + '#include "oracle.h"')
    programs = {number: Program(options.seed, number, f"p{number}") for number in numbers}
    if "tcc" in options.compiler:  # It miscompiles parameters that are variable-length arrays.
        numbers = [number for number in numbers if not programs[number].has_vla]
    requests = [(source.add(programs[number]), ((0, 0), (0, 0))) for number in numbers]
    source.write(directory / "oracle.c")
    check_output(["gcc", "-w", "-ftrapv", f"-I{HERE}", "oracle.c", options.harness, "-o", "oracle"],
                 cwd=directory)
    answers = execute(directory / "oracle", requests)
    found = [cases_from_trace(number, trace, offset)
             for number, (trace, status), offset in zip(numbers, answers, source.offsets)
             if status == 0]
    return [cases for cases in found if cases]


def choose_cases(options, batch, count, directory):
    if options.only is not None:
        return sum(consult_oracle(options, [options.only], directory), [])
    numbers, usable = itertools.count(batch * NUMBERS_PER_BATCH), []
    while len(usable) < count:
        wanted = (count - len(usable)) * 3 // 2 + 10
        usable += consult_oracle(options, list(itertools.islice(numbers, wanted)), directory)
    return sum(usable[:count], [])


def judge(case, output, status, offset):
    """Returns what is wrong with a run, or None."""
    if case.line is None:
        if (output, status) == (f"result {case.result}\n", 0):
            return None
        expected = f"result {case.result}"
    else:
        report = re.match(r"programs\.c:(\d+):\d+: memsafe: out-of-bounds: ", output)
        if status == ABORTED and report and int(report[1]) == case.line + offset:
            return None
        expected = f"out-of-bounds at line {case.line + offset}"
    return f"expected {expected}, got status {status}: {output.strip()}"


def run_batch(options, batch, count):
    """Returns the number of runs, and a description of each program with a wrong verdict."""
    directory = options.directory / f"batch-{batch}"
    directory.mkdir(exist_ok=True)
    cases = choose_cases(options, batch, count, directory)
    source, entries, requests = SourceFile(PRELUDE), {}, []
    for case in cases:
        if case.number not in entries or source.programs[entries[case.number]].fixed_size:
            name = f"p{case.number}_{len(source.programs)}"
            entries[case.number] = source.add(Program(options.seed, case.number, name, case.layout))
        requests.append((entries[case.number], case.layout))
    source.write(directory / "programs.c")
    failures = {}
    for build, flags in BUILDS.items():
        environment = dict(os.environ, MEMSAFE_CC=options.compiler,
                           MEMSAFE_FLAGS=f"--self-check {flags}")
        check_output([options.wrapper, "-w", *shlex.split(options.cflags), "programs.c",
                      options.harness, "-o", "programs"], cwd=directory, env=environment)
        answers = execute(directory / "programs", requests)
        for case, (entry, _), (output, status) in zip(cases, requests, answers):
            offset = source.offsets[entry]
            problem = judge(case, output, status, offset)
            if problem and case.number not in failures:
                listing = enumerate(source.programs[entry].lines, offset + 1)
                failures[case.number] = (
                    f"--seed {options.seed} --only {case.number}: {build}, {case.title} "
                    f"{case.layout}\n{problem}\n"
                    + "".join(f"{line:6} {text}\n" for line, text in listing))
    return len(cases) * len(BUILDS), list(failures.values())


def prepare(options):
    options.harness = options.directory / "harness.o"
    check_output(["gcc", "-c", HERE / "harness.c", "-o", options.harness])


if __name__ == "__main__":
    sys.exit(main(__doc__, BATCH, run_batch, prepare))
