# diagnostics.sh: messages and statuses, also of configure probes, are the real compiler's.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/common.sh"

# expect_same STATUS ARGUMENTS...
expect_same() {
  expect_status "$1" "$compiler" "${@:2}"
  mv "$root/stderr" expected
  rm -f ./*.o
  expect_status "$1" "$wrapper" "${@:2}"
  diff expected "$root/stderr" || fail "diagnostics differ for ${*:2}"
}

expect_same 0 -Wall -Wextra -pedantic -Werror -c src/store.c

echo 'int *convert(int *p) { return p[1]; }' >warning.c
lenient=()
[[ $compiler != clang* ]] || lenient=(-Wno-error=int-conversion)
expect_same 0 -Wall "${lenient[@]}" -c warning.c
[[ -s expected && -s warning.o ]]
expect_same 1 -Wall -Werror -c warning.c
[[ ! -e warning.o ]]

echo 'int broken(void) { return 1 }' >error.c
expect_same 1 -c error.c
expect_same 1 -c missing.c
expect_same 1 --no-such-flag -c src/store.c

echo '#include <no/such/header.h>' >header-probe.c
expect_same 1 -c header-probe.c
echo 'int main(void) { return strlen("") != 0; }' >declaration-probe.c
expect_same 1 -Wall -Werror -c declaration-probe.c
echo 'char strlen(); int main(void) { return strlen(); }' >function-probe.c
expect_same 0 -fno-builtin function-probe.c

expect_status 1 "$wrapper" src/main.c
[[ $(grep -c "undefined.*store" "$root/stderr") == 1 ]]

if [[ $compiler != tcc ]]; then
  expect_status 1 "$wrapper" -c error.c src/store.c
  [[ -s store.o ]]
  TERM=xterm script -qc "$(printf %q "$wrapper") -c error.c" /dev/null >terminal
  grep -q $'\e\\[' terminal
fi
expect_no_temporaries
