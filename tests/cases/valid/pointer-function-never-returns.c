/* A function that is declared to return a pointer has no return statement. */
/* expect: ok */
#include <stdio.h>
#include <stdlib.h>

static char *give_up(const char *why) {
  puts(why);
  exit(0);
}

int main(int argc, char **argv) {
  char *text = argc > 1 ? argv[1] : give_up("no argument");
  return text[0];
}
