/* Arguments of any length are read only up to their ends. */
/* expect: ok */
/* verify: */
#include "inputs.h"

int main(int argc, char **argv) {
  char name[8];
  if (argc > 1 && strlen(argv[1]) < sizeof name)
    strcpy(name, argv[1]);
  printf("%s\n", argv[0]);
  return 0;
}
