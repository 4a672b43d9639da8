/* What happened before a longjmp has happened when setjmp returns again. */
/* faults: use-after-free use-after-free */
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>

static jmp_buf retreat;

static void give_up(long *block, int release) {
  if (release)
    free(block);
  longjmp(retreat, 1);
}

static long second(const long *block) { return block[1]; } /* FAULT 2 */

static long direct(int release) {
  long *block = calloc(2, sizeof *block);
  block[1] = 7;
  if (!setjmp(retreat))
    give_up(block, release);
  return block[1]; /* FAULT 1 */
}

static long in_callee(int release) {
  long *block = calloc(2, sizeof *block);
  block[1] = 8;
  if (setjmp(retreat))
    return second(block);
  give_up(block, release);
  return 0;
}

int main(int argc, char **argv) {
  printf("%ld\n", direct(argv && argc == 2));
  printf("%ld\n", in_callee(argc == 3));
  return 0;
}
