/* The slice fails, but the program never leaves the loop that the slice steps over. */
/* expect: ok */
/* verify: */
#include "inputs.h"

int main(void) {
  int *p = NULL;
  for (int odd = 1; odd != 4;)
    odd = (odd + 2) % 8;
  return *p;
}
