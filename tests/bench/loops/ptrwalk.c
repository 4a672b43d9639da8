/* Sample buffers walked by pointer: while (n--) *d++ = *s++, p != end, and two ends meeting. */
#include <stdio.h>
#include <stdlib.h>

void widen(int *d, const short *s, size_t n) {
  while (n--)
    *d++ = *s++;
}

void reverse(short *lo, short *hi) {
  while (lo < hi) {
    short t = *lo;
    *lo++ = *hi;
    *hi-- = t;
  }
}

unsigned long digest(const int *begin, const int *end) {
  unsigned long a = 1, b = 0;
  for (const int *p = begin; p != end; ++p) {
    a += *p;
    b += a;
  }
  return a ^ b;
}

int main(int argc, char **argv) {
  size_t n = argc > 1 ? strtoul(argv[1], NULL, 10) : 20000;
  short *samples = malloc(n * sizeof *samples);
  int *wide = malloc(n * sizeof *wide);
  if (!samples || !wide)
    return 1;
  for (size_t i = 0; i < n; i++)
    samples[i] = (short)(i * i % 30011);
  const int rounds = 16000;
  unsigned long sum = 0;
  for (int r = 0; r < rounds; r++) {
    reverse(samples + r % 7, samples + n - 1);
    widen(wide, samples, n);
    sum += digest(wide, wide + n);
  }
  printf("%lu\n", sum);
  free(samples);
  free(wide);
  return 0;
}
