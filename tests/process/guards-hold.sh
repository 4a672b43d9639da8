# guards-hold.sh: a guard that is too cautious gives the right verdict slowly, so count the checks.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/common.sh"

gcc long-loops.c -o plain
MEMSAFE_FLAGS=--open-program safe_cc -DMEMSAFE_PROFILE long-loops.c -o checked
expect_status 0 ./checked
./plain | cmp - "$root/stdout"
! grep -E ': [0-9]{2,} times' "$root/stderr" || fail "these checks stayed in their loops"

MEMSAFE_FLAGS=--no-opt safe_cc -DMEMSAFE_PROFILE long-loops.c -o checked
expect_status 0 ./checked
expect_message '^memsafe: [0-9]* checks ran'
expect_message '^long-loops.c:[0-9]*:[0-9]*: 300000 times: '
