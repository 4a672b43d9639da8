/* Power iteration whose loops and accesses are all written inside macros. */
#include <stdio.h>
#include <stdlib.h>

#define FOR(i, n) for (int i = 0; i < (n); i++)
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define ROW(m, i, n) ((m) + (i) * (n))
#define FILL(v, n, value) FOR(k_, n)(v)[k_] = (value)
#define AXPY(y, a, x, n)                                                                           \
  do {                                                                                             \
    double a_ = (a);                                                                               \
    FOR(k_, n)(y)[k_] += a_ * (x)[k_];                                                             \
  } while (0)

static double iterate(const double *m, double *v, double *w, int n) {
  double top = 0;
  FILL(w, n, 0);
  FOR(i, n) { AXPY(w, v[i], ROW(m, i, n), n); }
  FOR(i, n) { top = MAX(top, w[i]); }
  FOR(i, n) { v[i] = w[i] / top; }
  return top;
}

int main(int argc, char **argv) {
  int n = argc > 1 ? atoi(argv[1]) : 160;
  double *m = malloc(sizeof *m * n * n);
  double *v = malloc(sizeof *v * n), *w = malloc(sizeof *w * n);
  if (!m || !v || !w)
    return 1;
  FOR(i, n * n) { m[i] = 1 + i * 29 % 53; }
  FILL(v, n, 1);
  const int rounds = 30000;
  double sum = 0;
  FOR(r, rounds) { sum += iterate(m, v, w, n); }
  printf("%.2f\n", sum);
  free(m);
  free(v);
  free(w);
  return 0;
}
