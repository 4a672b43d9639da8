/* After qsort the first index is the least, whatever they were. */
/* expect: ok */
/* verify: */
#include "inputs.h"

#include <setjmp.h>

static jmp_buf back;
static int compare(const void *a, const void *b) { return *(const char *)a - *(const char *)b; }

int main(void) {
  static char order[3], cells[4];
  order[0] = __VERIFIER_nondet_char(), order[1] = __VERIFIER_nondet_char(), order[2] = 3;
  if (setjmp(back))
    return 1;
  qsort(order, 3, 1, compare);
  if (order[0] < 0)
    longjmp(back, 1);
  return cells[order[0]];
}
