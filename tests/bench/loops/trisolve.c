/* Forward and back substitution: triangular nests, one counting down.
 * Tags: affine */
#include <stdio.h>
#include <stdlib.h>

void solve(int n, double lu[n][n], const double *b, double *x) {
  int i, j;

  for (i = 0; i < n; i++) {
    double s = b[i];
    for (j = 0; j < i; j++)
      s -= lu[i][j] * x[j];
    x[i] = s;
  }
  for (i = n - 1; i >= 0; i--) {
    double s = x[i];
    for (j = i + 1; j < n; j++)
      s -= lu[i][j] * x[j];
    x[i] = s / lu[i][i];
  }
}

int main(int argc, char **argv) {
  int n = argc > 1 ? atoi(argv[1]) : 300;
  double(*lu)[n] = malloc(sizeof(double[n][n]));
  double *b = malloc(n * sizeof(double));
  double *x = malloc(n * sizeof(double));
  if (!lu || !b || !x)
    return 1;
  for (int i = 0; i < n; i++) {
    for (int j = 0; j < n; j++)
      lu[i][j] = i == j ? 2.0 : 0.1 / (1 + i + j);
    b[i] = i % 17;
  }
  const int rounds = 5000;
  double sum = 0;
  for (int r = 0; r < rounds; r++) {
    b[r % n] += 0.5;
    solve(n, lu, b, x);
    sum += x[r % n];
  }
  printf("%.4f\n", sum);
  free(lu);
  free(b);
  free(x);
  return 0;
}
