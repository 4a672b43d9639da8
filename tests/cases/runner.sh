# runner.sh MEMSAFE_CC: run-case passes a case whose header is true, and fails one whose header is not.
# shellcheck shell=bash
set -euo pipefail

runner=("$(realpath "$(dirname "$0")/../run-case")" "--wrapper=$1" --compiler=gcc --cflags=-O0)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

# expect STATUS TEXT HEADER...: what the runner makes of one program under those headers.
expect() {
  local wanted=$1 text=$2 status=0
  shift 2
  printf '/* %s */\n' "$@" >case.c
  cat >>case.c <<'END'
int main(int argc, char **argv) {
    struct { char name[2]; char rest[8]; } s = {"a", "b"};
    char *p = argc == 3 ? 0 : s.name;
    if (argc == 2)
        return p[argc]; /* FAULT 1 */
    return *p - 'a'; /* FAULT 2 */
}
END
  "${runner[@]}" --options= case.c >output || status=$?
  if ((status != wanted)) || ! grep -qF "$text" output; then
    echo "under '$*', expected status $wanted and '$text', got status $status:" >&2
    cat output >&2
    exit 1
  fi
}

truth='faults: out-of-bounds null-dereference'
expect 0 '1 passed' "$truth" 'only: gcc tcc'
expect 1 'expected double-free at /* FAULT 2 */' 'faults: out-of-bounds double-free'
expect 1 'missed out-of-bounds' "$truth" 'options: --no-subobject'
expect 1 'no kind for FAULT 2' 'faults: out-of-bounds'
expect 1 'needs either' 'no header'
expect 77 '1 skipped' "$truth" 'only: clang'
