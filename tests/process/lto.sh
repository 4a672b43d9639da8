# lto.sh: link-time optimisation across files. Arguments: COMPILER [FLAG...].
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/common.sh"

export MEMSAFE_CC=$1
safe_cc -O2 -flto -c linked.c maker.c reader.c
safe_cc -O2 -flto "${@:2}" linked.o maker.o reader.o -o program
expect_verdicts reader.c ./program
