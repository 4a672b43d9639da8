/* Only an index that rounds up is out of range. */
/* expect: out-of-bounds */
/* verify: */
#include "inputs.h"

int main(void) {
  static char cells[8];
  double x = __VERIFIER_nondet_double();
  __VERIFIER_assume(x > 7 && x < 8);
  return cells[(int)(float)x]; /* FAULT */
}
