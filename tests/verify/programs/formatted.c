/* The text fits exactly as printf would write it; one more digit does not. */
/* expect: out-of-bounds */
/* verify: */
#include "inputs.h"

int main(void) {
  char text[sizeof "-007|0x1f |+1.50|ab"];
  snprintf(text, 99, "%04d|%#-5x|%+.2f|%.2s", -7, 31, 1.5, "abc");
  if (!strcmp(text, "-007|0x1f |+1.50|ab"))
    snprintf(text, 99, "%019d0", 1); /* FAULT */
  return 0;
}
