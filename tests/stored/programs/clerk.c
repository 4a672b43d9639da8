#include "ledger.h"
#include <stdlib.h>

int main(int argc, char **argv) {
  char fault = argc > 1 ? argv[1][0] : 0;
  struct entry *only = calloc(1, sizeof *only);
  long *amounts = calloc(argc + 2, sizeof *amounts);
  long sum = balance(only) + column(amounts, argc + 1 + (fault == 'o'));
  if (fault == 'u')
    free(only);
  return (int)(sum + only->amount); /* planted use-after-free */
}
