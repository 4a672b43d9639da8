/* Matrix product over fixed-size two-dimensional arrays.
 * Tags: affine */
#include <stdio.h>
#include <stdlib.h>

#define MAX 320

static double a[MAX][MAX], b[MAX][MAX], c[MAX][MAX];

void multiply(int n, double out[][MAX], double x[][MAX], double y[][MAX]) {
  for (int i = 0; i < n; i++) {
    for (int j = 0; j < n; j++)
      out[i][j] = 0;
    for (int k = 0; k < n; k++)
      for (int j = 0; j < n; j++)
        out[i][j] += x[i][k] * y[k][j];
  }
}

int main(int argc, char **argv) {
  int n = argc > 1 ? atoi(argv[1]) : 300;
  if (n < 1 || n > MAX)
    return 2;
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {
      a[i][j] = (i * 7 + j) % 13 / 8.0;
      b[i][j] = (i + j * 3) % 11 / 4.0;
    }
  const int rounds = 30;
  double sum = 0;
  for (int r = 0; r < rounds; r++) {
    a[r % n][0] += 1;
    multiply(n, c, a, b);
    for (int i = 0; i < n; i++)
      sum += c[i][n - 1 - i];
  }
  printf("%.3f\n", sum);
  return 0;
}
