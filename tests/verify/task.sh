# task.sh: --emit-task writes one file that reaches reach_error exactly when there is an error.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/../process/common.sh"

cat >harness.c <<'SOURCE'
#include <stdlib.h>
int __VERIFIER_nondet_int(void) { return atoi(getenv("CHOICE")); }
void reach_error(void) { exit(42); }
SOURCE
cat >choice.c <<'SOURCE'
#include "inputs.h"
void reach_error(void);
struct box { char name[4]; int *cells; };
int *volatile kept;
static int at(const char *text, int i) { return text[i]; }
int main(void) {
  int choice = __VERIFIER_nondet_int(), local[2] = {0};
  struct box *b = calloc(1, sizeof *b);
  b->cells = kept = local;
  if (choice == 5)
    reach_error();
  if (choice == 1)
    free(b);
  if (choice == 4)
    free(kept);
  return b->cells[choice == 2 ? 2 : 1] + at(b->name, choice == 3 ? 4 : 3);
}
SOURCE
expect_clean rewrite --emit-task choice.c -o task.c
rm inputs.h
for compiler in gcc tcc; do
  $compiler task.c harness.c -o task
  CHOICE=0 expect_clean ./task
  for choice in 1 2 3 4; do CHOICE=$choice expect_status 42 ./task; done
  CHOICE=5 expect_status 134 ./task # The program's own call is no memory error.
done

# Our own executor serves as the outside verifier, for which reach_error is made an error.
echo 'void reach_error(void) { *(volatile int *)0 = 0; }' >reach.c
expect_status 1 rewrite --verify task.c reach.c --cc=gcc
expect_output '^reach.c:1:.*null-dereference'
sed 's/int choice = __VERIFIER_nondet_int()/& ? 0 : 6/' choice.c >correct.c
cp "$here/programs/inputs.h" .
rewrite --emit-task correct.c -o task.c
expect_clean rewrite --verify task.c reach.c --cc=gcc
