/* faults: integer-overflow integer-overflow integer-overflow integer-overflow integer-overflow */
/* options: --trap-overflow */
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

struct image { int width; };
static char cells[16];

static int area(int w, int h) { return w * h; } /* FAULT 1 */

int main(int argc, char **argv) {
  int fault = argc - 1, big = INT_MAX - !argv;
  unsigned hash = 4000000000u + argc;
  struct image image = {4};
  free(malloc(area(fault == 1 ? big : 4, 4)));
  free(malloc((unsigned)(fault == 2 ? big : 1) * 4u)); /* FAULT 2 */
  short length = fault == 3 ? 70000 : 7; /* FAULT 3 */
  free(malloc(length));
  cells[((fault == 4 ? big : 0) + 1) & 15] = 1; /* FAULT 4 */
  image.width += fault == 5 ? big : 1; /* FAULT 5 */
  free(calloc(image.width, 1));
  /* Unsigned arithmetic may wrap on its way to an index, and so may what no access depends on. */
  cells[hash * 31u % 16] = 2;
  for (size_t n = 3; n--;)
    cells[n]++;
  printf("%u %d\n", hash * hash, cells[1]);
  return 0;
}
