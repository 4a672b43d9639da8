/* process.h: the ends of a process, allocation, sorting and the conventions of SV-COMP. */
#ifndef MEMSAFE_MODELS_PROCESS_H
#define MEMSAFE_MODELS_PROCESS_H
#include "primitives.h"

void __memsafe_destructors(void);

/* The usual counts come first, and are known on their paths. */
int __memsafe_argc(void) {
  int count = __memsafe_argument_count();
  switch (count) {
  case 1: return 1;
  case 2: return 2;
  default: return count;
  }
}

enum { most_handlers = 32 };
static void (*handlers[most_handlers])(void);
static int handler_count;

int atexit(void (*handler)(void)) {
  if (handler_count == most_handlers)
    __memsafe_give_up("more than 32 handlers for atexit");
  handlers[handler_count++] = handler;
  return 0;
}

__attribute__((noreturn)) void __memsafe_exit(void) {
  while (handler_count)
    handlers[--handler_count]();
  __memsafe_destructors();
  __memsafe_stop();
}

void exit(int status) { __memsafe_exit(); }
void _exit(int status) { __memsafe_stop(); }
void _Exit(int status) { __memsafe_stop(); }
void abort(void) { __memsafe_stop(); }
void __assert_fail(void) { __memsafe_stop(); }
void __VERIFIER_error(void) { __memsafe_stop(); }
void reach_error(void) { __memsafe_stop(); }
void __VERIFIER_assert(int holds) {
  if (!holds)
    __memsafe_stop();
}

void srand(unsigned seed) {}
long clock(void) { return __memsafe_guess(); }
int getpid(void) { return __memsafe_guess(); }
long time(long *to) {
  long now = __memsafe_guess();
  return to ? *to = now : now;
}

void *realloc(void *old, size_t size) {
  size_t had = __memsafe_block_size(old);
  void *block = size || !old ? malloc(size) : NULL;
  if (block)
    __builtin_memcpy(block, old, had < size ? had : size);
  if (block || !size)
    free(old);
  return block;
}

void *reallocarray(void *old, size_t count, size_t size) {
  return __builtin_mul_overflow(count, size, &size) ? NULL : realloc(old, size);
}

void *aligned_alloc(size_t alignment, size_t size) { return __memsafe_aligned(size, alignment); }
void *memalign(size_t alignment, size_t size) { return __memsafe_aligned(size, alignment); }
int posix_memalign(void **to, size_t alignment, size_t size) {
  enum { no_memory = 12 };
  return (*to = __memsafe_aligned(size, alignment)) ? 0 : no_memory;
}

/* A merge sort, which like glibc's keeps equal elements in order. */
void qsort(void *base, size_t count, size_t size, int (*compare)(const void *, const void *)) {
  char *left = base, *middle = left + count / 2 * size, *right = middle, *end = left + count * size;
  if (count < 2)
    return;
  qsort(left, count / 2, size, compare);
  qsort(right, count - count / 2, size, compare);
  char merged[count * size];
  for (char *to = merged; to < merged + sizeof merged; to += size) {
    char **from = right == end || (left < middle && compare(left, right) <= 0) ? &left : &right;
    __builtin_memcpy(to, *from, size);
    *from += size;
  }
  __builtin_memcpy(base, merged, sizeof merged);
}

void *bsearch(const void *key, void *base, size_t count, size_t size,
              int (*compare)(const void *, const void *)) {
  for (size_t low = 0; low < count;) {
    size_t middle = (low + count) / 2;
    int order = compare(key, (char *)base + middle * size);
    if (!order)
      return (char *)base + middle * size;
    if (order < 0)
      count = middle;
    else
      low = middle + 1;
  }
  return NULL;
}

#endif
