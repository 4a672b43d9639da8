# common.sh: a fresh project and assertions for the tests, which run as `TEST.sh MEMSAFE_CC COMPILER`.
# shellcheck shell=bash
set -euo pipefail

wrapper=$1
compiler=$2
root=$(realpath "$(mktemp -d)")
trap 'rm -rf "$root"' EXIT
trap 'echo "failed at line $LINENO: $BASH_COMMAND" >&2' ERR
mkdir "$root/tmp" "$root/project" "$root/project/src" "$root/project/out"
cd "$root/project"
export TMPDIR=$root/tmp MEMSAFE_CC=$compiler LC_ALL=C
unset MEMSAFE_FLAGS MEMSAFE_OPTIONS
ulimit -c 0

# The program is correct without arguments, and overflows on line 4 of store.c with one.
echo 'void store(int index);' >src/store.h
cat >src/store.c <<'END'
#include "store.h"
int cells[4];
void store(int index) {
  cells[index] = 1;
}
END
cat >src/main.c <<'END'
#include "store.h"
int main(int argc, char **argv) {
  (void)argv;
  store(argc + 2);
  return 0;
}
END

fail() {
  echo "line ${BASH_LINENO[-2]}: $*" >&2
  exit 1
}

# expect_status STATUS COMMAND...: leaves the command's standard error in $root/stderr.
expect_status() {
  local status=0
  "${@:2}" 2>"$root/stderr" || status=$?
  [[ $status == "$1" ]] || fail "status $status, not $1, from ${*:2}: $(<"$root/stderr")"
}

expect_message() {
  grep -q -e "$1" "$root/stderr" || fail "no '$1' in: $(<"$root/stderr")"
}

# expect_checked PROGRAM [FILE]: the overflow is caught, and reported in FILE.
expect_checked() {
  expect_status 0 "$1"
  expect_status 134 "$1" overflow
  expect_message "^${2:-src/store.c}:[0-9]*:[0-9]*: memsafe: out-of-bounds"
}

expect_no_temporaries() {
  [[ -z $(ls -A "$TMPDIR") ]] || fail "left behind: $(ls -A "$TMPDIR")"
}

# Points $wrapper at a copy whose rewriter is the script on standard input. The script finds the
# file to write in $output.
use_rewriter() {
  mkdir -p "$root/bin"
  [[ -e $root/bin/memsafe-cc ]] || cp "$wrapper" "$root/bin/memsafe-cc"
  wrapper=$root/bin/memsafe-cc
  {
    cat <<'END'
#!/bin/sh
while [ "$1" != -o ]; do shift; done
output=$2
END
    cat
  } >"$root/bin/memsafe-rewrite"
  chmod +x "$root/bin/memsafe-rewrite"
}
