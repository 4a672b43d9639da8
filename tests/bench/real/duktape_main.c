/* Runs one JavaScript file under Duktape and prints the value of its last statement. */
#include <stdio.h>
#include <stdlib.h>

#include "duktape.h"

static char *read_file(const char *path, size_t *size) {
  FILE *file = fopen(path, "rb");
  if (!file)
    return NULL;
  long length = fseek(file, 0, SEEK_END) == 0 ? ftell(file) : -1;
  char *text = length >= 0 ? malloc((size_t)length + 1) : NULL;
  if (text) {
    rewind(file);
    *size = fread(text, 1, (size_t)length, file);
  }
  fclose(file);
  return text;
}

int main(int argc, char **argv) {
  if (argc != 2) {
    fprintf(stderr, "usage: %s SCRIPT\n", argv[0]);
    return 2;
  }
  size_t size = 0;
  char *source = read_file(argv[1], &size);
  if (!source) {
    perror(argv[1]);
    return 2;
  }
  duk_context *ctx = duk_create_heap_default();
  if (!ctx)
    return 1;
  int failed = duk_peval_lstring(ctx, source, size) != 0;
  fprintf(failed ? stderr : stdout, "%s\n", duk_safe_to_string(ctx, -1));
  duk_destroy_heap(ctx);
  free(source);
  return failed;
}
