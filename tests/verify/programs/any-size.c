/* An index below the size of a block of any size, and a value read back through it. */
/* expect: ok */
/* verify: */
#include "inputs.h"

int main(void) {
  int n = __VERIFIER_nondet_int(), i = __VERIFIER_nondet_int(), j = __VERIFIER_nondet_int();
  __VERIFIER_assume(0 <= i && i < n && 0 <= j && j < n);
  int *v = calloc(n, sizeof *v);
  v[i] = n - 1;
  return v[v[j]];
}
