/* A line that starts with a key is copied into a member that is too short. */
/* expect: out-of-bounds */
/* verify: */
#include "inputs.h"

int main(void) {
  struct { char key[3]; int rest; } entry;
  char line[6];
  if (fgets(line, sizeof line, stdin) && !strncmp(line, "k=", 2))
    strcpy(entry.key, line + 2); /* FAULT */
  return 0;
}
