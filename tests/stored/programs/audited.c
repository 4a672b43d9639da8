/* audited.1.json is a report on this file, and audited.1.supp names its lines. */
#include <stdlib.h>

int sum(const int *v, int n, const int *at) {
  int total = 0;
  for (int i = 0; i < n; i++)
    total += v[i] + v[at[i]];
  return total;
}

int main(int argc, char **argv) {
  char name[4] = "abc", *block = calloc(2, 1);
  volatile char seen = name[argc + 3];
  seen = block[argc + 1];
  free(block);
  if (argc > 1)
    seen = *block;
  return !argv && seen;
}
