# common.sh: a scratch directory and assertions for tests that run as
# `TEST.sh MEMSAFE_CC MEMSAFE_REWRITE [ARGUMENT...]`.
# shellcheck shell=bash
set -Eeuo pipefail

wrapper=$(realpath "$1")
rewriter=$(realpath "$2")
shift 2
here=$(realpath "$(dirname "$0")")
root=$(realpath "$(mktemp -d)")
trap 'rm -rf "$root"' EXIT
trap 'echo "failed at line $LINENO: $BASH_COMMAND" >&2' ERR
mkdir "$root/project"
cd "$root/project"
[[ ! -d $here/programs ]] || cp "$here"/programs/* .
export MEMSAFE_CC=gcc LC_ALL=C
unset MEMSAFE_FLAGS MEMSAFE_OPTIONS
ulimit -c 0

fail() {
  echo "line ${BASH_LINENO[-2]}: $*" >&2
  exit 1
}

skip() {
  echo "skipped: $*"
  exit 77
}

safe_cc() { "$wrapper" "$@"; }
rewrite() { "$rewriter" "$@"; }

# build_rewritten COMPILER ARGUMENT...: compiles what memsafe-rewrite wrote.
build_rewritten() { "$1" -I"$(rewrite --print-include-dir)" "${@:2}"; }

# expect_status STATUS COMMAND...: leaves the command's output in $root/stdout and $root/stderr.
expect_status() {
  local status=0
  { "${@:2}" >"$root/stdout" 2>"$root/stderr" || status=$?; } 2>/dev/null
  [[ $status == "$1" ]] || fail "status $status, not $1, from ${*:2}: $(head -c 2000 "$root/stderr")"
}

expect_message() {
  grep -q -e "$1" "$root/stderr" || fail "no '$1' in: $(head -c 2000 "$root/stderr")"
}

expect_output() {
  grep -q -e "$1" "$root/stdout" || fail "no '$1' in: $(head -c 2000 "$root/stdout")"
}

expect_clean() {
  expect_status 0 "$@"
  [[ ! -s $root/stderr ]] || fail "$* printed: $(head -c 2000 "$root/stderr")"
}

# expect_report FILE:LINE KIND COMMAND...
expect_report() {
  expect_status 134 "${@:3}"
  [[ $(head -n 1 "$root/stderr") == "$1":*": memsafe: $2: "* ]] ||
    fail "no $2 at $1 from ${*:3}: $(<"$root/stderr")"
}

# expect_verdicts SOURCE COMMAND...: the command runs undisturbed. For each line of SOURCE that is
# marked /* planted KIND */, it reports that line when KIND is added as an argument.
expect_verdicts() {
  local marks line kind
  expect_clean "${@:2}"
  marks=$(grep -an '/\* planted ' "$1" | sed -E 's|:.*/\* planted ([a-z-]+) .*| \1|')
  while read -r line kind; do
    expect_report "$1:$line" "$kind" "${@:2}" "$kind" </dev/null
  done <<<"$marks"
}
