/* Fixed-point finite impulse response filter: an index made of two counters.
 * Tags: affine */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

void fir(int16_t *out, const int16_t *in, int count, const int16_t *coeff, int taps) {
  for (int i = 0; i + taps <= count; ++i) {
    int32_t acc = 0;
    for (int k = 0; k < taps; ++k)
      acc += coeff[k] * in[i + k];
    out[i] = (int16_t)(acc / 4096);
  }
}

int main(int argc, char **argv) {
  int count = argc > 1 ? atoi(argv[1]) : 20000;
  int taps = argc > 2 ? atoi(argv[2]) : 48;
  int16_t *in = malloc(count * sizeof *in);
  int16_t *out = calloc(count, sizeof *out);
  int16_t *coeff = malloc(taps * sizeof *coeff);
  if (!in || !out || !coeff)
    return 1;
  for (int i = 0; i < count; ++i)
    in[i] = (int16_t)(i * 37 % 2001 - 1000);
  for (int k = 0; k < taps; ++k)
    coeff[k] = (int16_t)(k * (taps - k) % 200);
  const int rounds = 850;
  uint32_t sum = 0;
  for (int r = 0; r < rounds; ++r) {
    in[r % count] ^= 0x55;
    fir(out, in, count, coeff, taps);
    sum = sum * 31 + (uint32_t)out[r % count];
  }
  printf("%lu\n", (unsigned long)sum);
  free(in);
  free(out);
  free(coeff);
  return 0;
}
