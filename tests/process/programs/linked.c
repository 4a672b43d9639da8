/* Hands a block from maker.c to reader.c. */
#include "test.h"

int *make_cells(int count);
void drop_cells(int *cells);
int read_cell(const int *cells, int index);
int read_first(int *const *holder);

int main(int argc, char **argv) {
  int *cells = make_cells(3);
  plant(argc, argv);
  cells[0] = 5, cells[2] = 7;
  assert(read_cell(cells, 2 + planted("out-of-bounds")) == 7);
  if (planted("use-after-free"))
    drop_cells(cells);
  assert(read_first(&cells) == 5);
  drop_cells(cells);
  return 0;
}
