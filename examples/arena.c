/* Serves requests from an arena that is reset after each, and which declares its objects. */
#include <memsafe_api.h>
#include <stdio.h>
#include <string.h>

static char memory[256];
static size_t used;

static char *arena_copy(const char *text) {
  size_t size = strlen(text) + 1;
  if (size > sizeof memory - used)
    return NULL;
  used += size;
  return strcpy(memsafe_object_begin(memory + used - size, size), text);
}

static void arena_reset(void) {
  memsafe_objects_end(memory, used);
  used = 0;
}

int main(int argc, char **argv) {
  const char *user = "nobody";
  for (int i = 1; i < argc; i++) {
    char *request = arena_copy(argv[i]);
    if (request && strncmp(request, "user=", 5) == 0)
      user = request + 5;
    if (request)
      printf("%s: %s\n", user, request); /* BUG */
    arena_reset();
  }
  return 0;
}
