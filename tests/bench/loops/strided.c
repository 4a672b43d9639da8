/* Colour conversion and a Haar step: constant strides, division of the counter.
 * Tags: affine */
#include <stdio.h>
#include <stdlib.h>

void to_grey(int *grey, const unsigned char *rgb, int pixels) {
  for (int i = 0; i < pixels; i++)
    grey[i] = (77 * rgb[3 * i] + 150 * rgb[3 * i + 1] + 29 * rgb[3 * i + 2]) >> 8;
}

void haar(int *low, int *high, const int *in, int n) {
  for (int i = 0; i + 1 < n; i += 2) {
    low[i / 2] = in[i] + in[i + 1];
    high[i / 2] = in[i] - in[i + 1];
  }
}

int main(int argc, char **argv) {
  int pixels = argc > 1 ? atoi(argv[1]) : 40000;
  unsigned char *rgb = malloc(3 * pixels);
  int *grey = malloc(pixels * sizeof(int));
  int *bands = calloc(pixels, sizeof(int));
  if (!rgb || !grey || !bands)
    return 1;
  for (int i = 0; i < 3 * pixels; i++)
    rgb[i] = (unsigned char)(i * 13 + i / 97);
  const int rounds = 7500;
  unsigned sum = 0;
  for (int r = 0; r < rounds; r++) {
    rgb[r % pixels] += 3;
    to_grey(grey, rgb, pixels);
    haar(bands, bands + pixels / 2, grey, pixels);
    sum = sum * 33 + bands[r * 11 % pixels];
  }
  printf("%u\n", sum);
  free(rgb);
  free(grey);
  free(bands);
  return 0;
}
