/* Edit distance by dynamic programming over two rows.
 * Tags: affine */
#include <stdio.h>
#include <stdlib.h>

int edit_distance(const char *s, int m, const char *t, int n, int *prev, int *row) {
  for (int j = 0; j <= n; j++)
    prev[j] = j;
  for (int i = 1; i <= m; i++) {
    row[0] = i;
    for (int j = 1; j <= n; j++) {
      int best = prev[j - 1] + (s[i - 1] != t[j - 1]);
      if (prev[j] + 1 < best)
        best = prev[j] + 1;
      if (row[j - 1] + 1 < best)
        best = row[j - 1] + 1;
      row[j] = best;
    }
    for (int j = 0; j <= n; j++)
      prev[j] = row[j];
  }
  return prev[n];
}

int main(int argc, char **argv) {
  int n = argc > 1 ? atoi(argv[1]) : 1000;
  char *s = malloc(n), *t = malloc(n);
  int *prev = malloc((n + 1) * sizeof(int)), *row = malloc((n + 1) * sizeof(int));
  if (!s || !t || !prev || !row)
    return 1;
  const int rounds = 280;
  unsigned seed = 1;
  long total = 0;
  for (int r = 0; r < rounds; r++) {
    for (int i = 0; i < n; i++) {
      seed = seed * 1664525u + 1013904223u;
      s[i] = "ACGT"[seed >> 30];
      t[i] = "ACGT"[seed >> 20 & 3];
    }
    total += edit_distance(s, n, t, n, prev, row);
  }
  printf("%ld\n", total);
  free(s);
  free(t);
  free(prev);
  free(row);
  return 0;
}
