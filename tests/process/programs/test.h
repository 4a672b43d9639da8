/* test.h: a test program is correct, unless its argument names a kind of error to commit. */
#ifndef TEST_H
#define TEST_H
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *planted_kind = "";

static inline void plant(int argc, char **argv) {
  if (argc > 1)
    planted_kind = argv[1];
}

static inline int planted(const char *kind) { return strcmp(planted_kind, kind) == 0; }

static inline long resident_kib(void) {
  char line[256];
  long kib = 0;
  FILE *status = fopen("/proc/self/status", "r");
  assert(status);
  while (fgets(line, sizeof line, status))
    sscanf(line, "VmRSS: %ld", &kib);
  fclose(status);
  assert(kib > 0);
  return kib;
}

#endif
