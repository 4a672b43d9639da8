/* A library with objects of its own, which also shares blocks with a plain program. */
#include <stdlib.h>

static int *own;

int *plugin_block(int count) { return calloc(count, sizeof(int)); }

int plugin_sum(int *const *holder, int count) {
  int sum = 0;
  for (int i = 0; i < count; i++)
    sum += (*holder)[i];
  return sum;
}

int plugin_work(int overflow, int stale) {
  int one = 1, *holder = &one, result;
  own = calloc(4, sizeof *own);
  own[3 + overflow] = plugin_sum(&holder, 1); /* planted out-of-bounds */
  if (stale)
    free(own);
  result = own[3]; /* planted use-after-free */
  free(own);
  return result;
}
