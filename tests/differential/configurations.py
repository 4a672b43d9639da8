"""The compilers and levels that random programs take in turn, and the files that keep failures."""

import dataclasses
import os
import pathlib
import re
import shlex
import subprocess
import tempfile

COMPILERS = ["gcc", "clang-19"]
LEVELS = ["-O0", "-O1", "-O2"]
BUILD_SECONDS = 600
LEFT_ALONE = re.compile(r"\S+:(\d+):\d+: warning: .* is not instrumented: .*")


@dataclasses.dataclass(frozen=True)
class Configuration:
    compiler: str
    cflags: str

    def __str__(self):
        return shlex.join([f"--compiler={self.compiler}", f"--cflags={self.cflags}"])

    def build(self, arguments, directory, wrapper=None, rewriter_flags=""):
        """Runs the compiler, through the wrapper if there is one."""
        command = ["timeout", "--verbose", str(BUILD_SECONDS),
                   *([wrapper] if wrapper else shlex.split(self.compiler)),
                   *shlex.split(self.cflags), *arguments]
        environment = dict(os.environ, MEMSAFE_CC=self.compiler,
                           MEMSAFE_FLAGS=f"--self-check {rewriter_flags}")
        return subprocess.run(command, cwd=directory, env=environment, capture_output=True,
                              text=True, errors="replace")


def choices(options):
    """All that --compiler and --cflags leave open."""
    return [Configuration(compiler, level)
            for level in (LEVELS if options.cflags is None else [options.cflags])
            for compiler in ([options.compiler] if options.compiler else COMPILERS)]


def in_turn(options, turn):
    possible = choices(options)
    return possible[turn % len(possible)]


def add_failures_option(parser):
    parser.add_argument("--failures", type=pathlib.Path, metavar="DIR",
                        default=pathlib.Path(tempfile.gettempdir(), "memsafe-failures"),
                        help="where failing programs are kept (default: %(default)s)")


def keep_failure(options, name, text, compiler, flags, arguments=()):
    """Writes the program, followed by what scripts/shrink needs to build and run it."""
    options.failures.mkdir(parents=True, exist_ok=True)
    path = options.failures / f"{name}.c"
    path.write_text(f"{text}// compiler: {compiler}\n// flags: {shlex.join(map(str, flags))}\n"
                    f"// arguments: {shlex.join(map(str, arguments))}\n")
    return path
