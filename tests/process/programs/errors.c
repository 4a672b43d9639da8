/* Commits the errors that its arguments name, and then says that it has got through. */
#include <memsafe_api.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct user { char name[8]; long id; };
struct user *volatile kept;
void *volatile sink;

static int note(const char *kind, const char *file, unsigned line, unsigned column,
                const char *report) {
  printf("%s %s %u %u %d\n", kind, file, line, column, strstr(report, "access: ") != NULL);
  return 1;
}

int at(const char *text, int index) { return text[index]; }

__attribute__((noinline)) static void lose(void) {
  for (int i = 0; i < 3; i++)
    sink = malloc(100);
  sink = NULL;
}

int main(int argc, char **argv) {
  int sum = 0;
  for (int i = 1; i < argc; i++) {
    struct user *old = calloc(1, sizeof *old);
    kept = old;
    if (!strcmp(argv[i], "handler"))
      memsafe_set_handler(note);
    if (!strcmp(argv[i], "member"))
      sum += at(old->name, 8);
    if (!strcmp(argv[i], "leak")) {
      lose();
      continue;
    }
    free(old);
    if (!strcmp(argv[i], "reused")) {
      for (int n = 0; n < 5000; n++) free(kept = malloc(sizeof *old));
      sum += old->name[1];
    }
    if (!strcmp(argv[i], "scope")) {
      char *p;
      {
        char local[4] = "abc";
        p = local;
      }
      sum += at(p, 0);
    }
  }
  sink = &sum;
  puts("through");
  return 0;
}
