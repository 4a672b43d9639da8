/* No replay could choose the time. */
/* expect: unknown */
/* verify: */
/* reason: not modelled exactly */
#include "inputs.h"

#include <time.h>

int main(void) {
  static char cells[2];
  return cells[time(NULL) == 5 ? 2 : 0];
}
