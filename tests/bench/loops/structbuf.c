/* Bounds and pointers read from structs on every iteration: s->len, s->buf[i]. */
#include <stdio.h>
#include <stdlib.h>

struct series {
  size_t len;
  int *buf;
};

struct series *series_new(size_t len, int step) {
  struct series *s = malloc(sizeof *s);
  if (!s || !(s->buf = malloc(len * sizeof *s->buf)))
    exit(1);
  s->len = len;
  for (size_t i = 0; i < s->len; i++)
    s->buf[i] = (int)(i * step % 1999) - 900;
  return s;
}

void series_free(struct series *s) {
  free(s->buf);
  free(s);
}

void series_add(struct series *s, const struct series *other) {
  for (size_t i = 0; i < s->len && i < other->len; i++)
    s->buf[i] += other->buf[i];
}

void series_damp(struct series *s) {
  for (size_t i = 0; i < s->len; i++)
    s->buf[i] -= s->buf[i] / 8;
}

long series_total(const struct series *s) {
  long total = 0;
  for (size_t i = 0; i < s->len; i++)
    total += s->buf[i];
  return total;
}

int main(int argc, char **argv) {
  size_t len = argc > 1 ? strtoul(argv[1], NULL, 10) : 10000;
  struct series *level = series_new(len, 31), *input = series_new(len - len / 10, 57);
  const int rounds = 25000;
  long sum = 0;
  for (int r = 0; r < rounds; r++) {
    series_add(level, input);
    series_damp(level);
    sum += series_total(level) % 1000;
  }
  printf("%ld\n", sum);
  series_free(level);
  series_free(input);
  return 0;
}
