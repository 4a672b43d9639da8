# program.sh: checks the verdicts of one program. Arguments: NAME COMPILER [FLAG...].
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/common.sh"

MEMSAFE_CC=$2 safe_cc -O2 "$1.c" "${@:3}" -o program
expect_verdicts "$1.c" ./program
