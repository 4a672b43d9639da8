/* The same loop does end, and its inputs are part of the replay. */
/* expect: null-dereference */
/* verify: */
#include "inputs.h"

int main(void) {
  int *p = NULL;
  for (int odd = 1; odd != 5;)
    odd = (odd + 2 * (__VERIFIER_nondet_int() == 77)) % 8;
  return *p; /* FAULT */
}
