/* Uses much of the runtime. The files made from it stand for those that users have committed, so
 * neither it nor they may change. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct item { char name[8]; int *cells; struct item *next; };
static int table[4], *tables[] = {table};

static int total(const int *v, int n) {
  int sum = 0;
  for (int i = 0; i < n; i++)
    sum += v[i]; /* planted out-of-bounds */
  return sum;
}

int length(const char *s) {
  int n = 0;
  while (s[n])
    n++;
  return n;
}

static char first(int count, ...) {
  va_list rest;
  va_start(rest, count);
  char *s = va_arg(rest, char *);
  va_end(rest);
  return *s; /* planted use-after-scope */
}

struct item *make(const char *name) {
  struct item *it = calloc(1, sizeof *it), copy;
  it->cells = realloc(malloc(sizeof(int)), 3 * sizeof(int));
  memset(it->cells, 0, 3 * sizeof(int));
  snprintf(it->name, sizeof it->name, "%s", name);
  copy = *it;
  memcpy(it, &copy, sizeof copy);
  return it;
}

int main(int argc, char **argv) {
  char *fault = strdup(argc > 1 ? argv[1] : ""), *text = fault;
  struct item *it = make("name");
  int (*measure)(const char *) = length, sum = measure(it->name) + tables[0][argc];
  sum += total(it->cells, 3 + !strcmp(fault, "out-of-bounds"));
  if (!strcmp(fault, "use-after-scope")) {
    char local[] = "x";
    text = local;
  }
  sum += first(1, text);
  free(it->cells);
  if (!strcmp(fault, "use-after-free"))
    sum += it->cells[0]; /* planted use-after-free */
  if (!strcmp(fault, "double-free"))
    free(it->cells); /* planted double-free */
  free(it);
  free(fault);
  return sum != 4;
}
