#include <stddef.h>

void *__real_malloc(size_t), *__real_calloc(size_t, size_t), *__real_realloc(void *, size_t);
void __real_free(void *);

int calls, refuses;

void *__wrap_malloc(size_t size) { return calls++, refuses ? NULL : __real_malloc(size); }
void *__wrap_calloc(size_t count, size_t size) { return calls++, __real_calloc(count, size); }
void *__wrap_realloc(void *p, size_t size) { return calls++, __real_realloc(p, size); }
void __wrap_free(void *p) { calls++, __real_free(p); }
