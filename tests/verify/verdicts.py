#!/usr/bin/env python3
"""Holds --verify to the headers of single-file programs, and replays each counterexample.

The headers are those of tests/cases/README.md. A program with `/* verify: OPTION... */` must also
fail at its marked line, and `expect: unknown` names a reason in `/* reason: WORD... */`.
"""

import argparse
import collections
import os
import pathlib
import re
import shlex
import subprocess
import sys
import tempfile

REPORT = re.compile(r"^(.+?):(\d+):\d+: memsafe: ([a-z-]+)", re.M)


def run(command, folder, **environment):
    return subprocess.run(command, cwd=folder, env=os.environ | environment, text=True,
                          errors="replace", capture_output=True, stdin=subprocess.DEVNULL)


def judge(options, path, scratch):
    """Returns 'decided', 'unknown' or 'skipped', or else what is wrong."""
    text = path.read_text(errors="replace")

    def header(name):
        found = re.search(rf"^/\* {name}:(.*?)\*/", text, re.M | re.S)
        return found and shlex.split(found[1])

    if header("with") or header("plain") or header("options"):
        return "skipped"
    expected = (header("expect") or header("faults"))[0]
    own, flags = header("verify"), header("flags") or []
    done = run([options.bin / "memsafe-rewrite", "--verify", f"--timeout={options.timeout}",
                *(own or []), path.name, "-o", scratch / "inputs.c", "--", *flags], path.parent)
    verdict = {0: "safe", 1: "unsafe", 3: "unknown"}.get(done.returncode)
    if not done.stdout.startswith(f"verdict: {verdict}\n"):
        return f"status {done.returncode}: {done.stdout}{done.stderr}"
    if verdict == "unknown":
        named = expected == "unknown" and " ".join(header("reason")) in done.stdout
        return "decided" if named else "unknown" if own is None else done.stdout
    if (verdict == "safe") != (expected == "ok") or expected == "unknown":
        return f"expected {expected}, got {done.stdout}"
    if verdict == "safe":
        return "decided"

    report = REPORT.search(done.stdout)
    if own is not None and (report[3] != expected or
                            "FAULT" not in text.split("\n")[int(report[2]) - 1]):
        return f"expected {expected} at the marked line, got {report[0]}"
    compiler = "clang-19" if flags or header("only") or own is not None else "tcc"
    built = run([options.bin / "memsafe-cc", "-w", path.name, scratch / "inputs.c", *flags, "-o",
                 scratch / "replay"], path.parent, MEMSAFE_CC=compiler)
    replayed = run([scratch / "replay"], scratch) if built.returncode == 0 else built
    again = REPORT.search(replayed.stderr)
    if not again or (again[2], again[3]) != (report[2], report[3]):
        return f"{report[0]} replays as: {replayed.stderr[:300]}"
    return "decided"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bin", type=lambda it: pathlib.Path(it).resolve())
    parser.add_argument("folders", nargs="+", type=pathlib.Path)
    parser.add_argument("--timeout", type=int, default=30, help="seconds for each program")
    parser.add_argument("--decided", type=int, default=100, help="the least percentage")
    options = parser.parse_args()
    counts = collections.Counter()
    for path in sorted(it for folder in options.folders for it in folder.glob("*.c")
                       if not it.match("*.part.c")):
        with tempfile.TemporaryDirectory() as scratch:
            outcome = judge(options, path, pathlib.Path(scratch))
        if outcome not in ("decided", "skipped"):
            print(f"{path.name}: {outcome}", flush=True)
        counts[outcome if outcome in ("decided", "unknown", "skipped") else "wrong"] += 1
    print(dict(counts))
    enough = counts["decided"] * 100 >= options.decided * (counts["decided"] + counts["unknown"])
    return 0 if counts["decided"] and enough and not counts["wrong"] else 1


if __name__ == "__main__":
    sys.exit(main())
