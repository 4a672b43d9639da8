/* Indices that are made with constants too large for the rewriter's own sums. */
/* faults: out-of-bounds out-of-bounds out-of-bounds */
#include <stdio.h>
#include <stdlib.h>

void hash(char *buckets, const unsigned char *text, int length) {
  for (int i = 0; i < length; i++)
    buckets[text[i] * 0x100000001b3ull % 13]++; /* FAULT 1 */
}

void weyl(char *buckets, char *trace, int length) {
  unsigned long long angle = 0;
  for (int i = 0; i < length; i++) {
    trace[i] = buckets[angle % 13]++; /* FAULT 2 */
    angle += 0xb5ad4eceda1ce2a9ull;
  }
}

void stride(char *buckets, char *trace, int length) {
  for (int i = 0; i < length; i++)
    trace[i] = buckets[(i * 0x7000000000001ll >> 3) % 13]++; /* FAULT 3 */
}

int main(int argc, char **argv) {
  int fault = argc - 1;
  unsigned char text[200];
  char trace[200], *buckets[3];
  for (int i = 0; i < 200; i++)
    text[i] = i + !argv;
  for (int i = 0; i < 3; i++)
    buckets[i] = calloc(13 - (fault == i + 1), 1);
  hash(buckets[0], text, 200);
  weyl(buckets[1], trace, 200);
  stride(buckets[2], trace, 200);
  printf("%d %d %d\n", buckets[0][5], buckets[1][5], buckets[2][5]);
  return 0;
}
