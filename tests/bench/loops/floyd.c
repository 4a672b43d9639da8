/* All-pairs shortest paths, updated in place.
 * Tags: affine */
#include <stdio.h>
#include <stdlib.h>

static void shortest_paths(int n, int (*dist)[n]) {
  for (int k = 0; k < n; k++)
    for (int i = 0; i < n; i++)
      for (int j = 0; j < n; j++) {
        int via = dist[i][k] + dist[k][j];
        dist[i][j] = via < dist[i][j] ? via : dist[i][j];
      }
}

int main(int argc, char **argv) {
  int n = argc > 1 ? atoi(argv[1]) : 220;
  int(*dist)[n] = malloc(n * sizeof *dist);
  if (dist == NULL)
    return 1;
  const int rounds = 60;
  long total = 0;
  for (int r = 0; r < rounds; r++) {
    for (int i = 0; i < n; i++)
      for (int j = 0; j < n; j++)
        dist[i][j] = i == j ? 0 : 1 + (i * 131 + j * j * 17 + r) % 997;
    shortest_paths(n, dist);
    for (int i = 0; i < n; i++)
      total += dist[i][n - i - 1];
  }
  printf("%ld\n", total);
  free(dist);
  return 0;
}
