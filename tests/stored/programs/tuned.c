#include "ledger.h"
#include <stdlib.h>

int main(int argc, char **argv) {
  struct entry *only = calloc(1, sizeof *only);
#ifdef EAGER
  if (argc > 1)
    free(only);
#endif
  return (int)balance(only) + (argc < 1 || !argv);
}
