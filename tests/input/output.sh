# output.sh: the result is repeatable, stays the same file, and builds where it is put.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/../process/common.sh"

expect_clean rewrite store.c -o store.safe.c
for text in '/* Correct without arguments.' '#include <stdlib.h> /* for calloc */' \
  '#define LAST(count) ((count) - 1)' '// The caller owns the cells.' '/* inclusive */'; do
  grep -qF -e "$text" store.safe.c || fail "'$text' is lost"
done
rewrite store.c | cmp - store.safe.c

# Neither the directory nor the addresses of the rewriter's own objects may show in the result.
mkdir first second
for directory in first second; do
  cp "$here"/../process/programs/{basics.c,test.h} $directory
done
(cd first && rewrite basics.c -o basics.safe.c)
for threshold in 64 4096 131072; do
  (cd second && MALLOC_MMAP_THRESHOLD_=$threshold rewrite basics.c -o basics.safe.c)
  cmp first/basics.safe.c second/basics.safe.c
done

mkdir -p src/detail elsewhere/deep
cat >src/detail/types.h <<'SOURCE'
#pragma once
struct cells { int *at; };
SOURCE
cat >src/detail/get.h <<'SOURCE'
#pragma once
#include "types.h"
static int get(struct cells c, int index) {
  return c.at[index]; /* planted out-of-bounds */
}
SOURCE
echo '#include "detail/get.h"' >src/indirect.h
cat >src/main.c <<'SOURCE'
#include "detail/types.h"
#include "detail/get.h"
#include "indirect.h"
#include "detail/../detail/get.h"
int main(int argc, char **argv) {
  int zero = !argv;
  struct cells c = {&zero};
  return get(c, argc - 1);
}
SOURCE
cp -r src pristine
for output in src/main.safe.c elsewhere/deep/main.safe.c; do
  expect_clean rewrite src/main.c -o $output
  expect_clean build_rewritten gcc $output -o program
  expect_verdicts src/detail/get.h ./program
  rm $output
done
diff -r src pristine
