/* An argument of eight characters leaves no room for the terminator. */
/* expect: out-of-bounds */
/* verify: */
#include "inputs.h"

int main(int argc, char **argv) {
  char name[8];
  if (argc == 3 && argv[2][0] == '"' && strlen(argv[2]) <= sizeof name)
    strcpy(name, argv[2]); /* FAULT */
  return 0;
}
