/* k-means clustering: loops around calls that cannot free, to helpers and to libm. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

double distance(const double *a, const double *b, int dims) {
  double sum = 0;
  for (int d = 0; d < dims; d++)
    sum += (a[d] - b[d]) * (a[d] - b[d]);
  return sqrt(sum);
}

static void pull(double *centre, const double *point, int dims, double rate) {
  for (int d = 0; d < dims; d++)
    centre[d] += rate * (point[d] - centre[d]);
}

double train(const double *points, int count, double *centres, int k, int dims) {
  double cost = 0;
  for (int i = 0; i < count; i++) {
    int nearest = 0;
    double least = HUGE_VAL;
    for (int c = 0; c < k; c++) {
      double d = distance(&points[i * dims], &centres[c * dims], dims);
      if (d < least) {
        least = d;
        nearest = c;
      }
    }
    pull(&centres[nearest * dims], &points[i * dims], dims, 0.01);
    cost += log(1 + least);
  }
  return cost;
}

int main(int argc, char **argv) {
  int dims = argc > 1 ? atoi(argv[1]) : 12, count = 400 * dims, k = dims + 4;
  double *points = malloc(sizeof(double) * count * dims);
  double *centres = malloc(sizeof(double) * k * dims);
  if (!points || !centres)
    return 1;
  unsigned seed = 3;
  for (int i = 0; i < count * dims; i++) {
    seed = seed * 1664525u + 1013904223u;
    points[i] = (seed >> 16) / 655.36;
  }
  for (int i = 0; i < k * dims; i++)
    centres[i] = points[i];
  const int rounds = 600;
  double cost = 0;
  for (int r = 0; r < rounds; r++)
    cost += train(points, count, centres, k, dims);
  printf("%.2f\n", cost);
  free(points);
  free(centres);
  return 0;
}
