/* Hands a block from libmaker.so to libreader.so, after the library that made it is closed. */
#include "test.h"
#include <dlfcn.h>

int main(int argc, char **argv) {
  plant(argc, argv);
  for (int round = 20; round >= 0; round--) {
    void *maker = dlopen("./libmaker.so", RTLD_NOW | RTLD_LOCAL), *reader;
    assert(maker);
    int *cells = ((int *(*)(int))dlsym(maker, "make_cells"))(3);
    assert(dlclose(maker) == 0);
    cells[0] = 5, cells[2] = 7;

    reader = dlopen("./libreader.so", RTLD_NOW | RTLD_LOCAL);
    assert(reader);
    int (*read_cell)(const int *, int) = (int (*)(const int *, int))dlsym(reader, "read_cell");
    int (*read_first)(int *const *) = (int (*)(int *const *))dlsym(reader, "read_first");
    assert(read_cell(cells, 2 + (!round && planted("out-of-bounds"))) == 7);
    if (!round && planted("use-after-free"))
      free(cells);
    assert(read_first(&cells) == 5);
    free(cells);
    assert(dlclose(reader) == 0);
  }
  return 0;
}
