/* The two pointers are equal only if the allocator reuses the address. */
/* expect: unknown */
/* verify: */
/* reason: a freed pointer is compared */
#include "inputs.h"

int main(void) {
  char *old = malloc(1), *fresh;
  free(old);
  fresh = malloc(1);
  if (old == fresh)
    free(old);
  return 0;
}
