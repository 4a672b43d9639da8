/* A loop reads through three layers of helpers, which another caller uses outside any loop. */
/* faults: out-of-bounds out-of-bounds use-after-free */
#include <stdio.h>
#include <stdlib.h>

static unsigned byte(const unsigned char *p) { return *p; } /* FAULT 1 */ /* FAULT 2 */ /* FAULT 3 */
static unsigned pair(const unsigned char *p, int big) {
  return big ? byte(p) << 8 | byte(p + 1) : byte(p + 1) << 8 | byte(p);
}
static unsigned quad(const unsigned char *p, int big) { return pair(p, big) ^ pair(p + 2, big); }

unsigned digest(const unsigned char *p, size_t size, int big) {
  unsigned sum = 0;
  for (size_t i = 0; i < size; i += 4)
    sum = sum * 31 + quad(p + i, big);
  return sum;
}

int main(int argc, char **argv) {
  int fault = argc - 1;
  unsigned char *data = calloc(64 - (fault == 1), 1);
  data[5] = !!argv;
  if (fault == 3)
    free(data);
  printf("%u\n", digest(data, 64, argc & 1));
  printf("%u\n", quad(data + 60 + (fault == 2), 0));
  return 0;
}
