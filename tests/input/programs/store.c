/* Correct without arguments. With one, it overflows in this file. */
#include <stdlib.h> /* for calloc */

#define LAST(count) ((count) - 1)

// The caller owns the cells.
static void store(int *cells, int count) {
  for (int i = 0; i <= LAST(count); i++) /* inclusive */
    cells[i] = i; /* planted out-of-bounds */
}

int main(int argc, char **argv) {
  int *cells = calloc(4, sizeof *cells);
  const char *label = "cafe";
  store(cells, 3 + argc);
  free(cells);
  return !argv || label[4] != 0 || __LINE__ != 17;
}
