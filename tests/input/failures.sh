# failures.sh: a failed run says why, ends with status 2 and leaves the output as it was.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/../process/common.sh"

mkdir out
echo precious >out/old.c

# expect_failure PATTERN ARGUMENT...
expect_failure() {
  for output in out/old.c out/new.c; do
    expect_status 2 rewrite -o $output "${@:2}"
    expect_message "$1"
    [[ $(ls -A out) == old.c && $(<out/old.c) == precious ]] || fail "${*:2} changed the output"
  done
}

printf 'int main(void) {\n  return 1 +;\n}\n' >broken.c
expect_failure '^broken\.c:2:13: error: ' broken.c
echo '#include "absent.h"' >includer.c
expect_failure '^includer\.c:1:10: .*error: .*absent\.h' includer.c
expect_failure 'error: .*absent\.c.*No such file' absent.c
expect_failure "error: .*'out'" out
expect_failure 'error: .*absent-compiler' store.c --cc=absent-compiler

expect_status 2 rewrite store.c broken.c --out-dir=out
[[ $(ls -A out) == old.c ]]

for output in absent/new.c out/old.c/new.c out; do
  expect_status 2 rewrite store.c -o $output
  expect_message "^memsafe-rewrite: error: cannot write '$output': "
done
if ((EUID != 0)); then
  chmod a-w out/old.c
  expect_status 2 rewrite store.c -o out/old.c
  expect_message 'Permission denied'
  chmod u+w out/old.c
fi

# A write that fails half-way, as on a full disk.
rewrite_on_small_disk() (
  trap '' XFSZ
  ulimit -f 64
  rewrite "$@"
)
expect_status 2 rewrite_on_small_disk --embed-runtime store.c -o out/old.c
expect_message "cannot write 'out/old.c'"
[[ $(ls -A out) == old.c && $(<out/old.c) == precious ]]

cp store.c original.c
expect_status 2 rewrite store.c -o ./store.c
expect_message 'would overwrite the input'
cmp store.c original.c
