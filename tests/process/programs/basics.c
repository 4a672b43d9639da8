/* Heap, stack, pointers in memory, libc and longjmp: one of each, for every way of building. */
#include "test.h"
#include <errno.h>
#include <setjmp.h>

struct node {
  struct node *next;
  char name[8];
  int value;
};

static jmp_buf recovery;
static int *volatile remembered;

static void bail_out(void) {
  int local = 1;
  remembered = &local;
  longjmp(recovery, *remembered);
}

static int by_value(const void *x, const void *y) {
  return (*(struct node *const *)x)->value - (*(struct node *const *)y)->value;
}

static int total(const int *numbers, int count) {
  int sum = 0;
  for (int i = 0; i < count; i++)
    sum += numbers[i]; /* planted out-of-bounds */
  return sum;
}

int main(int argc, char **argv) {
  struct node **nodes = NULL;
  int numbers[4] = {1, 2, 3, 4};
  plant(argc, argv);
  errno = 0;
  assert(total(numbers, 4 + planted("out-of-bounds")) == 10 && errno == 0);

  for (int i = 0; i < 100; i++) {
    nodes = realloc(nodes, (i + 1) * sizeof *nodes);
    nodes[i] = malloc(sizeof **nodes);
    nodes[i]->next = i ? nodes[i - 1] : NULL;
    nodes[i]->value = 99 - i;
    snprintf(nodes[i]->name, sizeof nodes[i]->name, "n%d", i);
  }
  qsort(nodes, 100, sizeof *nodes, by_value);
  assert(strcmp(nodes[0]->next->name, "n98") == 0);
  if (planted("null-dereference"))
    return nodes[99]->next->value; /* planted null-dereference */
  for (int i = 1; i < 100; i++)
    free(nodes[i]);
  if (planted("use-after-free"))
    return nodes[0]->next->value; /* planted use-after-free */
  free(nodes[planted("double-free")]); /* planted double-free */
  free(nodes);

  if (!setjmp(recovery))
    bail_out();
  return planted("use-after-scope") ? *remembered : 0; /* planted use-after-scope */
}
