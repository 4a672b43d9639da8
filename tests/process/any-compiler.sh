# any-compiler.sh: one rewritten file serves every compiler. Arguments: COMPILER...
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/common.sh"

rewrite --cc=gcc basics.c -o basics.safe.c
rewrite --cc=gcc --embed-runtime basics.c -o embedded.c
for compiler in "$@"; do
  build_rewritten "$compiler" basics.safe.c -o "basics-$compiler"
  expect_verdicts basics.c "./basics-$compiler"
  "$compiler" embedded.c -o "embedded-$compiler"
  expect_verdicts basics.c "./embedded-$compiler"
done
