/* Only a list of nine nodes or more goes wrong, far inside what a summary hides. */
/* expect: use-after-free */
/* verify: */
#include "inputs.h"

struct node { struct node *next, *previous; int *data; };

int main(void) {
  struct node *list = NULL, *last = NULL;
  int length = 0;
  do {
    struct node *n = calloc(1, sizeof *n);
    n->data = malloc(sizeof(int));
    *(list ? &list->previous : &last) = n;
    n->next = list;
    list = n;
    length += length < 9;
  } while (__VERIFIER_nondet_int());
  if (length == 9)
    free(list->next->next->next->next->data);
  for (; last; last = last->previous)
    *last->data = 0; /* FAULT */
  return 0;
}
