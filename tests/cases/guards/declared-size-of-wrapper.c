/* Wrappers of calloc whose alloc_size promises less than they allocate. */
/* faults: out-of-bounds out-of-bounds */
/* only: gcc clang */
#include <stdio.h>
#include <stdlib.h>

__attribute__((alloc_size(1), noinline)) static char *roomy(size_t size, size_t capacity) {
  (void)size;
  return calloc(capacity, 1);
}

__attribute__((alloc_size(1), noinline)) static char *padded(size_t size) {
  (void)size;
  return calloc(32, 1);
}

int main(int argc, char **argv) {
  int fault = argc - 1;
  char *name = padded(10), *text = roomy(10, 32);
  name[fault == 1 ? 10 : 9] = !argv; /* FAULT 1 */
  text[fault == 2 ? 10 : 9] = 1; /* FAULT 2 */
  printf("%d %d\n", name[9], text[9]);
  return 0;
}
