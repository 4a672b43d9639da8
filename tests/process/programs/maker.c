/* A library that allocates and frees. */
#include <stdlib.h>

#pragma GCC visibility push(default)
int *make_cells(int count) { return calloc(count, sizeof(int)); }
void drop_cells(int *cells) { free(cells); }
#pragma GCC visibility pop
