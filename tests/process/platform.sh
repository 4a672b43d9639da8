# platform.sh: another libc or processor. Arguments: COMPILER [EMULATOR].
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/common.sh"

export MEMSAFE_CC=$1
launcher=("${@:2}")
flags=(-O1 -pthread)
[[ $1 == musl-gcc ]] || flags+=(-static)
echo 'int main(void) { return 0; }' >probe.c
{ "$1" "${flags[@]}" probe.c -o probe && "${launcher[@]}" ./probe; } ||
  skip "cannot build and run with $*"

for name in basics races signals; do
  safe_cc "${flags[@]}" $name.c -o $name
  expect_verdicts $name.c "${launcher[@]}" ./$name
done
