/* A block that a global or a live local points to is not lost. */
/* expect: ok */
/* verify: --leaks */
#include "inputs.h"

static void *kept;

int main(void) {
  void *local = malloc(1);
  kept = malloc(1);
  exit(!local);
}
