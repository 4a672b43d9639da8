/* Loops over long arrays. The guard of each must hold, so that none of its checks runs. */
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>

#define EACH(i, n) for (size_t i = 0; i < (n); i++)

struct buffer { size_t length; int *data; };

void up(int *v, int n) { for (int i = 0; i < n; i++) v[i] += i & 3; }
void down(int *v, size_t n) { while (n--) v[n]++; }
void down_to_zero(int *v, int n) { for (int i = n - 1; i >= 0; i--) v[i]++; }
void down_unsigned(int *v, unsigned n) { for (unsigned i = n; i > 0; i--) v[i - 1]++; }
void copy(int *d, const int *s, size_t n) { while (n--) *d++ = *s++; }
void copy_back(int *d, const int *s, size_t n) { d += n, s += n; while (n--) *--d = *--s; }
void walk(int *p, int *end) { for (; p != end; p++) ++*p; }
void walk_less(int *p, int *end) { while (p < end) *p++ ^= 1; }
void walk_back(int *begin, int *p) { while (p > begin) *--p ^= 2; }
void walk_back_to(int *begin, int *p) { while (p != begin) *--p ^= 4; }
void walk_back_from(int *v, size_t n) { for (int *p = v + n - 1; p > v; p--) *p += p[-1] & 1; }
void reverse(int *lo, int *hi) { for (; lo < hi; lo++, hi--) { int t = *lo; *lo = *hi; *hi = t; } }
void counted(int *v, long n) { do *v++ ^= 8; while (--n); }
void pairs(int *v, size_t n) { for (size_t i = 0; i + 1 < n; i += 2) v[i] ^= v[i + 1]; }
void blocks(int *v, size_t n) { for (; n >= 4; n -= 4, v += 4) v[0] ^= v[3]; }
void halves(int *v, unsigned n) { for (unsigned i = 0; i < n; i++) v[i / 2] ^= 1; }
void flat(int *m, size_t rows, size_t n) { EACH(i, rows) EACH(j, n) m[i * n + j] ^= 3; }
void columns(int *m, int rows, int n) {
  for (int j = 0; j < n; j++) for (int i = 0; i < rows; i++) m[i * n + j] /= j + 1;
}
void member(struct buffer *b) { EACH(i, b->length) b->data[i]++; }
int find(const int *v, int n, int key) {
  for (int i = 0; i < n; i++) if (v[i] == key) return i;
  return -1;
}
void count(int *table, const unsigned char *s, size_t n) { EACH(i, n) table[s[i]]++; }
void masked(int *table, const int *v, size_t n) { EACH(i, n) table[v[i] & 255]++; }
static void bump(int *v, size_t i) { v[i]++; }
void calls(int *v, size_t n) { EACH(i, n) bump(v, i); }
void after_branches(int *v, int n, int how) {
  if (how) EACH(i, 3) v[0] += how; else EACH(i, 2) v[0]--;
  for (int i = 0; i < n; i++) v[i]++;
}
/* The guard of the nest asks for 256 weights and fails. */
void weighted(int *m, size_t rows, size_t n, const int *weights, const unsigned char *kinds) {
  EACH(i, rows) {
    int weight = weights[kinds[i]];
    EACH(j, n) m[i * n + j] += weight;
  }
}
/* No check needs the handle of `b`, but the guard does, to read the pointer. */
static void tail(struct buffer *b, int k, int n) {
  int i, *p;
  for (i = k, p = b->data + k; i < n; i++, p++) ++*p;
}

int main(int argc, char **argv) {
  int n = 300000 * argc, *v = calloc(n, sizeof *v), *w = calloc(n, sizeof *w), table[256] = {0};
  struct buffer b = {n, v};
  if (!v || !w || !argv)
    return 1;
  up(v, n), down(v, n), down_to_zero(v, n), down_unsigned(v, n), copy(w, v, n), copy_back(v, w, n);
  walk(v, v + n), walk_less(v, v + n), walk_back(v, v + n), walk_back_to(v, v + n);
  walk_back_from(v, n), reverse(v, v + n - 1), counted(v, n), pairs(v, n), blocks(v, n);
  halves(v, n), flat(v, 3, n / 3), columns(v, n / 3 / argc, 3 * argc), member(&b), calls(v, n);
  count(table, (unsigned char *)v, n), masked(table, v, n);
  after_branches(v, n, argc), weighted(v, 3, n / 3, (int[]){1, 2}, (unsigned char[]){1, 0, 1});
  tail(&(struct buffer){n, w}, argc, n);
  printf("%d\n", find(v, n, -1) + table[0]);
  return 0;
}
