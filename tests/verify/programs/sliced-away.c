/* The loop has endless states, and no check depends on it. */
/* expect: ok */
/* verify: --disable=lists */
#include "inputs.h"

static unsigned long steps;

int main(void) {
  int cells[8], *p = cells, i = __VERIFIER_nondet_int();
  for (unsigned long n = __VERIFIER_nondet_uint(); n > 1; steps++)
    n = n % 2 ? 3 * n + 1 : n / 2;
  printf("%lu\n", steps);
  if (i * i == 49 && i > 0 && i < 1000)
    p[i] = 0;
  return 0;
}
