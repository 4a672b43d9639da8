/* One block stays in a global, and one is lost on some inputs. */
/* expect: memory-leak */
/* verify: --leaks */
#include "inputs.h"

static void *kept;

static void work(void) {
  char *scratch = malloc(10); /* FAULT */
  if (__VERIFIER_nondet_int() != 3)
    free(scratch);
}

int main(void) {
  kept = malloc(1);
  work();
  return 0;
}
