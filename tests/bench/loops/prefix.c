/* Prefix sums, then sliding-window totals read from them.
 * Tags: affine */
#include <stdio.h>
#include <stdlib.h>

static void prefix_sums(long *sums, const int *values, long n) {
  sums[0] = 0;
  for (long i = 1; i <= n; i++)
    sums[i] = sums[i - 1] + values[i - 1];
}

static long best_window(const long *sums, long n, long width) {
  long best = 0;
  for (long i = width; i <= n; i++) {
    long total = sums[i] - sums[i - width];
    if (total > best)
      best = total;
  }
  return best;
}

int main(int argc, char **argv) {
  long n = argc > 1 ? atol(argv[1]) : 30000;
  int *values = malloc(n * sizeof *values);
  long *sums = malloc((n + 1) * sizeof *sums);
  if (!values || !sums)
    return 1;
  for (long i = 0; i < n; i++)
    values[i] = (int)(i * 7919 % 1009) - 500;
  const int rounds = 12000;
  long check = 0;
  for (int r = 0; r < rounds; r++) {
    values[r % n]++;
    prefix_sums(sums, values, n);
    check += best_window(sums, n, 1 + r % 64);
  }
  printf("%ld\n", check);
  free(values);
  free(sums);
  return 0;
}
