/* Objects made before main, at the earliest priority, and used after it. */
#include "test.h"

static int table[4] = {1, 2, 3, 4};
static int *cursor = table;
static int *early;

__attribute__((constructor(101))) static void before(int argc, char **argv) {
  plant(argc, argv);
  early = malloc(sizeof *early);
  *early = cursor[3 + planted("out-of-bounds")]; /* planted out-of-bounds */
}

__attribute__((destructor(101))) static void after(void) {
  if (planted("use-after-free"))
    free(early);
  int value = *early; /* planted use-after-free */
  assert(value == 6);
  free(early);
}

static void at_exit(void) { ++*early; }

int main(void) {
  ++*early;
  return atexit(at_exit);
}
