/* The value that is read back is out of range only if two indices are equal. */
/* expect: out-of-bounds */
/* verify: */
#include "inputs.h"

int main(void) {
  int n = __VERIFIER_nondet_int(), i = __VERIFIER_nondet_int(), j = __VERIFIER_nondet_int();
  __VERIFIER_assume(0 <= i && i < n && 0 <= j && j < n);
  int *v = calloc(n, sizeof *v);
  v[i] = n;
  return v[v[j]]; /* FAULT */
}
