/* Five-point heat stencil with variable-length array parameters.
 * Tags: affine */
#include <stdio.h>
#include <stdlib.h>

static void relax(int rows, int cols, double to[rows][cols], double from[rows][cols]) {
  for (int i = 1; i < rows - 1; i++)
    for (int j = 1; j < cols - 1; j++)
      to[i][j] =
          0.2 * (from[i][j] + from[i - 1][j] + from[i + 1][j] + from[i][j - 1] + from[i][j + 1]);
}

int main(int argc, char **argv) {
  int rows = argc > 1 ? atoi(argv[1]) : 200, cols = rows + 50;
  double(*u)[cols] = malloc(rows * sizeof *u);
  double(*v)[cols] = malloc(rows * sizeof *v);
  if (!u || !v)
    return 1;
  for (int i = 0; i < rows; i++)
    for (int j = 0; j < cols; j++)
      u[i][j] = v[i][j] = (i * j) % 100;
  const int rounds = 5000;
  for (int t = 0; t < rounds; t++) {
    relax(rows, cols, v, u);
    relax(rows, cols, u, v);
  }
  double heat = 0;
  for (int i = 0; i < rows; i++)
    for (int j = 0; j < cols; j++)
      heat += u[i][j];
  printf("%.3f\n", heat);
  free(u);
  free(v);
  return 0;
}
