/* Each marked line has an error that every run which gets there commits. */
#include <stdlib.h>
#include <string.h>

int table[8];
struct user { char name[4]; int id; };

void off_by_one(void) {
  for (int i = 0; i <= 8; i++)
    table[i] = 0; /* out-of-bounds */
}
void sized_by_name(int n) {
  int *v = n > 0 ? malloc(n * sizeof *v) : NULL;
  free(v);
  if (n <= 0)
    return;
  v = malloc(n * sizeof *v);
  for (int i = 0; i <= n; i++)
    v[i] = 0; /* out-of-bounds */
}
void member(struct user *u) { strcpy(u->name, "four"); } /* out-of-bounds */
int after_free(int *p) {
  free(p);
  return *p; /* use-after-free */
}
static void drop(void *p) { free(p); }
void twice(char *p) {
  drop(p);
  free(p); /* double-free */
}
int *local(void) {
  int x = 1;
  return &x; /* use-after-scope */
}
void not_heap(void) { free(table); } /* invalid-free */
int null(void) {
  int *p = NULL;
  return *p; /* null-dereference */
}
