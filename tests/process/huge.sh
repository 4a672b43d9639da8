# huge.sh: an object of more than 4 GiB.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/common.sh"

gcc huge.c -o plain
./plain || skip "malloc refuses 4 GiB"
safe_cc -O2 huge.c -o program
expect_verdicts huge.c ./program
