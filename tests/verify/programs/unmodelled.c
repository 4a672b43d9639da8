/* Nothing is known of what the function does. */
/* expect: unknown */
/* verify: */
/* reason: "no model of a call of 'mystery'" */
#include "inputs.h"

void mystery(void);

int main(void) {
  mystery();
  return 0;
}
