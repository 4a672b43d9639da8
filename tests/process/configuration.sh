# configuration.sh: a rewritten file refuses a build that differs from the analysed one.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/common.sh"

cat >sized.c <<'SOURCE'
int cells[LENGTH];
int main(void) {
#ifdef FURTHER
  return cells[8];
#elif LEVEL > 1
  return cells[9];
#else
  return cells[7];
#endif
}
SOURCE
rewrite --cc=gcc sized.c -o sized.safe.c -- -DLENGTH=8 -DLEVEL=1
build_rewritten gcc -DLENGTH=8 -DLEVEL=1 -DUNRELATED sized.safe.c -o sized
expect_clean ./sized

# expect_refusal WORD FLAG...
expect_refusal() {
  expect_status 1 build_rewritten gcc -fsyntax-only "${@:2}" sized.safe.c
  expect_message "#error.*$1.*memsafe-rewrite"
}
expect_refusal LENGTH -DLENGTH=4 -DLEVEL=1
expect_refusal FURTHER -DLENGTH=8 -DLEVEL=1 -DFURTHER
expect_refusal LEVEL -DLENGTH=8 -DLEVEL=2
