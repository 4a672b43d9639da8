/* Offsets beyond 32 bits, in a block whose pages are hardly touched. */
#include "test.h"

int main(int argc, char **argv) {
  const size_t gib = (size_t)1 << 30, size = 4 * gib + 4096;
  char *block = malloc(size), *volatile far;
  if (!block)
    return 77;
  plant(argc, argv);
  for (size_t at = 4095; at < size; at += gib)
    block[at] = 1;
  char **slot = (char **)(block + 4 * gib);
  *slot = block + size - 1;
  far = *slot;
  int value = far[planted("out-of-bounds")]; /* planted out-of-bounds */
  assert(value == 1);
  free(block);
  assert(resident_kib() < 64 * 1024);
  return planted("use-after-free") ? *far : 0; /* planted use-after-free */
}
