/* A pointer moves hundreds of times in a row, which is more than the analyses follow. */
/* faults: out-of-bounds use-after-free */
#include <stdio.h>
#include <stdlib.h>

#define TEN(x) x x x x x x x x x x

static char *skip(char *at) {
  TEN(TEN(at++; at++; at++;))
  return at;
}

int main(int argc, char **argv) {
  int fault = argc - 1;
  char *block = calloc(301, 1), *end = skip(block + (fault == 1));
  *end = !!argv; /* FAULT 1 */
  if (fault == 2)
    free(skip(block) - 300);
  printf("%d\n", block[300]); /* FAULT 2 */
  return 0;
}
