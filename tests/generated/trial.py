"""Builds a file of generated programs in every way, runs them, and says what is wrong."""

import dataclasses
import pathlib
import re
import shlex
import signal
import subprocess
import sys
import threading

from configurations import COMPILERS, LEFT_ALONE, Configuration
from program import PRELUDE, source
from victims import with_probes, without_marks

SUPPORT = pathlib.Path(__file__).resolve().with_name("support.c")
BUILDS = {"optimised": "", "--no-opt": "--no-opt"}
BATCH = 80
# Optimising a check at every access costs more than all else, so most batches do not.
FULL_PRICE_EVERY = 13
SANITIZERS = "-O0 -fsanitize=address,undefined -fno-sanitize-recover=all"
REPORT = re.compile(r"(\S+):(\d+):\d+: memsafe: ([a-z-]+):")
ERROR = re.compile(r".*error: .*")
BLAMED_LINE = re.compile(r"programs\.c:(\d+):\d+: (?:error|note: in expansion)")
support_lock = threading.Lock()


@dataclasses.dataclass
class Problem:
    text: str
    fault: int = 0


class Unbuilt(Exception):
    """Its arguments are the problem's text, and the lines that errors name."""


def flags_for(configuration, planted):
    """Both compilers make the tail calls of generated programs at -O2."""
    return ["-w", *["-DTAIL_CALLS"] * ("-O2" in shlex.split(configuration.cflags)),
            *["-DPLANTED=1"] * planted]


def first_difference(expected, got):
    for line, (wanted, found) in enumerate(zip(expected.split("\n"), got.split("\n")), 1):
        if wanted != found:
            return f"line {line} of the output is {found[:300]!r}, not {wanted[:300]!r}"
    return "the output has another length"


def portable(output):
    return re.sub(r"(?m)^#.*\n", "", output)


def ending(done):
    return f"status {done.returncode} {done.stderr.partition(chr(10))[0]}".strip()


class Trial:
    def __init__(self, options, configuration, programs, directory):
        self.options = options
        self.configuration = configuration
        self.programs = programs
        self.directory = directory
        self.problems = {}
        self.runs = 0
        marked = source(programs)
        self.text = without_marks(marked)
        directory.mkdir(exist_ok=True)
        (directory / "programs.c").write_text(self.text)
        (directory / "probe.c").write_text(with_probes(marked))

    def owner(self, line):
        end = PRELUDE.count("\n")
        for program in self.programs:
            start, end = end, end + program.text.count("\n")
            if start < line <= end:
                return program
        return None

    def support(self, configuration, wrapper, rewriter_flags):
        """Compiles support.c once for all batches."""
        name = re.sub(r"\W", "_", f"{configuration}{bool(wrapper)}{rewriter_flags}")
        path = self.options.directory / f"support{name}.o"
        with support_lock:
            if not path.exists():
                done = configuration.build([*flags_for(configuration, False), "-c", SUPPORT, "-o",
                                            path], self.directory, wrapper, rewriter_flags)
                if done.returncode:
                    sys.exit(f"{configuration}: {SUPPORT} does not build:\n{done.stderr}")
        return path

    def build(self, name, configuration, file="programs.c", wrapper=None, rewriter_flags=""):
        return configuration.build(
            [*flags_for(configuration, bool(wrapper)), file,
             self.support(configuration, wrapper, rewriter_flags), "-o", f"./{name}"],
            self.directory, wrapper, rewriter_flags)

    def run(self, name, index, fault=0):
        return subprocess.run([f"./{name}", str(index), str(fault)], cwd=self.directory,
                              env={"ASAN_OPTIONS": "detect_leaks=0"}, capture_output=True,
                              text=True, errors="replace")

    def plain_runs(self, name, configuration, file="programs.c"):
        done = self.build(name, configuration, file)
        if done.returncode:
            sys.exit(f"the generator is wrong: {configuration}: programs from "
                     f"{self.programs[0].number} on do not build:\n{done.stderr[:4000]}")
        return [self.run(name, index) for index in range(len(self.programs))]

    def validate(self):
        """Tests the generator itself: all plain builds must agree, and no sanitizer object."""
        reference = self.plain_runs("probe", Configuration("gcc", "-O0"), "probe.c")
        for configuration in (Configuration(compiler, flags) for compiler in COMPILERS
                              for flags in (SANITIZERS, "-O2")):
            for program, wanted, done in zip(self.programs, reference,
                                             self.plain_runs("plain", configuration)):
                self.runs += 1
                if done.returncode:
                    self.fail(program, f"plain {configuration}: {done.stderr[:400]}"
                                       f"status {done.returncode}")
                elif portable(done.stdout) != portable(wanted.stdout):
                    self.fail(program, f"plain {configuration}: " + first_difference(
                        portable(wanted.stdout), portable(done.stdout)))

    def fail(self, program, text, fault=0):
        self.problems.setdefault(program, Problem(text, fault))

    def instrument(self):
        for build, flags in BUILDS.items():
            configuration = self.configuration
            if flags and (self.programs[0].number // BATCH + 1) % FULL_PRICE_EVERY:
                configuration = Configuration(configuration.compiler, configuration.cflags + " -O0")
            done = self.build(build, configuration, wrapper=self.options.wrapper,
                              rewriter_flags=flags)
            if done.returncode:
                error = ERROR.search(done.stderr)
                raise Unbuilt(f"{build}: does not build, status {done.returncode}: "
                              f"{error[0] if error else done.stderr[:400].strip()}",
                              list(map(int, BLAMED_LINE.findall(done.stderr))))
            for warning in LEFT_ALONE.finditer(done.stderr):
                self.fail(self.owner(int(warning[1])) or self.programs[0], f"{build}: {warning[0]}")

    def check(self):
        self.instrument()
        # -O0 is cheap. A failure is tried again alone, which shows if the compiler is to blame.
        plain = self.plain_runs("plain", self.configuration if len(self.programs) == 1
                                else Configuration(self.configuration.compiler, "-O0"))
        probes = self.plain_runs("probe", Configuration("gcc", "-O0"), "probe.c")
        for index, (program, wanted, probe) in enumerate(zip(self.programs, plain, probes)):
            if wanted.returncode or portable(wanted.stdout) != portable(probe.stdout):
                self.fail(program, "the plain builds fail or disagree: the generator or the "
                                   "compiler is wrong")
                continue
            lines = dict(map(int, line.split()) for line in probe.stderr.splitlines())
            for fault in [1] if program.fixed else [0, *program.kinds]:
                runs = {build: self.run(build, index, fault) for build in BUILDS}
                self.runs += len(runs)
                problem = (judge_error(runs, program.kinds[fault], lines[fault]) if fault in lines
                           else judge_output(runs, wanted.stdout))
                if problem:
                    self.fail(program, problem, fault)


def judge_output(runs, expected):
    for build, done in runs.items():
        if done.returncode or done.stderr:
            return f"{build}: a correct run ends with {ending(done)}"
        if done.stdout != expected:
            return f"{build}: {first_difference(expected, done.stdout)}"
    return None


def judge_error(runs, kind, line):
    """The line is 0 where the access is in a callee."""
    places = set()
    for build, done in runs.items():
        report = done.returncode == -signal.SIGABRT and REPORT.match(done.stderr)
        if not report or report[3] != kind or (line and report.group(1, 2) != ("programs.c",
                                                                               str(line))):
            place = f"at line {line}" if line else "in a callee"
            return f"{build}: expected {kind} {place}, got {ending(done)}"
        places.add(f"{report[1]}:{report[2]}")
    if len(places) > 1:
        return f"the builds report {kind} at {' and '.join(sorted(places))}"
    return None
