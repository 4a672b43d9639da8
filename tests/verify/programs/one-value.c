/* One input in four thousand million fails, and only if the product wraps. */
/* expect: out-of-bounds */
/* verify: */
#include "inputs.h"

int main(void) {
  static int cells[4];
  unsigned n = __VERIFIER_nondet_uint();
  return cells[n * 2654435761u == 12345 ? 4 : n % 4]; /* FAULT */
}
