/* Prints the mean of five scores. `memsafe-rewrite --check` finds its bug without running it. */
#include <stdio.h>

enum { COUNT = 5 };

int main(void) {
  static const int scores[COUNT] = {7, 9, 4, 8, 7};
  int total = 0;

  for (int i = 0; i <= COUNT; i++)
    total += scores[i]; /* BUG */
  printf("%d\n", total / COUNT);
  return 0;
}
