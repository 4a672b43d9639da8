/* The check depends on a store in another function, under a condition in a third. */
/* expect: use-after-free */
/* verify: */
#include "inputs.h"

static struct { int *kept, drops; } box;

static void choose(int *flag) { *flag = __VERIFIER_nondet_char() < -100; }
static void drop(void) { free(box.kept); }
static void (*const actions[])(void) = {drop};

int main(void) {
  box.kept = calloc(1, sizeof(int));
  choose(&box.drops);
  if (box.drops)
    actions[0]();
  return *box.kept; /* FAULT */
}
