/* A doubly linked list of any length is freed from its far end. */
/* expect: ok */
/* verify: --leaks */
#include "inputs.h"

struct node { struct node *next, *previous; int *data; };

int main(void) {
  struct node *list = NULL, *last = NULL;
  do {
    struct node *n = calloc(1, sizeof *n);
    n->data = malloc(sizeof(int));
    *(list ? &list->previous : &last) = n;
    n->next = list;
    list = n;
  } while (__VERIFIER_nondet_int());
  while (last) {
    struct node *n = last;
    last = n->previous;
    free(n->data);
    free(n);
  }
  return 0;
}
