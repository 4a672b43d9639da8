/* memsafe_api.h: what a program can tell memsafe about itself.
 *
 * The functions do nothing in a plain build; the rewriter replaces the calls. Copy this file into
 * your project, so that it builds without memsafe. */
#ifndef MEMSAFE_API_H
#define MEMSAFE_API_H

/* A pool or arena hands out `size` bytes at `p`. Use the result, which may reach only those. */
static __inline__ void *memsafe_object_begin(void *p, __SIZE_TYPE__ size) {
  (void)size;
  return p;
}

/* It takes the object back. Use the result for any bookkeeping in the object's memory. */
static __inline__ void *memsafe_object_end(void *p) { return p; }

/* It takes back all objects in the `size` bytes at `start`. */
static __inline__ void memsafe_objects_end(void *start, __SIZE_TYPE__ size) {
  (void)start;
  (void)size;
}

/* `handler` gets each report in place of standard error; null removes it. The program goes on if it
 * returns non-zero. Like a signal handler, it should share only volatile variables. */
static __inline__ void memsafe_set_handler(int (*handler)(const char *kind, const char *file,
                                                          unsigned line, unsigned column,
                                                          const char *report)) {
  (void)handler;
}

#endif
