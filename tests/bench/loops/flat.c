/* Transposition and matrix product on flat storage: a[i*n + j], size_t and unsigned counters. */
#include <stdio.h>
#include <stdlib.h>

void transpose(float *out, const float *in, unsigned rows, unsigned cols) {
  for (unsigned i = 0; i < rows; i++)
    for (unsigned j = 0; j < cols; j++)
      out[j * rows + i] = in[i * cols + j];
}

void add_product(float *restrict c, const float *a, const float *b, size_t n, size_t m) {
  for (size_t i = 0; i < n; i++)
    for (size_t k = 0; k < m; k++)
      for (size_t j = 0; j < n; j++)
        c[i * n + j] += a[i * m + k] * b[k * n + j];
}

int main(int argc, char **argv) {
  size_t n = argc > 1 ? strtoul(argv[1], NULL, 10) : 240, m = n / 8 + 1;
  float *a = malloc(n * m * sizeof *a);
  float *at = malloc(n * m * sizeof *at);
  float *c = calloc(n * n, sizeof *c);
  if (!a || !at || !c)
    return 1;
  for (size_t i = 0; i < n * m; i++)
    a[i] = (float)(i % 7) - 3;
  const unsigned rounds = 440;
  for (unsigned r = 0; r < rounds; r++) {
    a[r % (n * m)] += 1;
    transpose(at, a, (unsigned)n, (unsigned)m);
    add_product(c, a, at, n, m);
  }
  double sum = 0;
  for (size_t i = n * n; i-- > 0;)
    sum += c[i];
  printf("%.0f\n", sum);
  free(a);
  free(at);
  free(c);
  return 0;
}
