/* primitives.h: what the executor itself provides to the models. */
#ifndef MEMSAFE_MODELS_PRIMITIVES_H
#define MEMSAFE_MODELS_PRIMITIVES_H
#include <stdarg.h>
#include <stddef.h>

void *malloc(size_t);
void *calloc(size_t, size_t);
void *__memsafe_aligned(size_t size, size_t alignment);
void free(void *);
/* Fails as free would. */
size_t __memsafe_block_size(void *);
/* The bytes from `text` to the end of an unchanged argument of main, or else 0. */
size_t __memsafe_argument_left(const char *text);
/* Any number. No error that depends on it is reported, as a replay could not supply it. */
int __memsafe_guess(void);
int __memsafe_argument_count(void);
/* A byte of standard input, or -1. */
int __memsafe_input_byte(void);
int __memsafe_format_real(char *to, size_t size, const char *format, double value);
__attribute__((noreturn)) void __memsafe_stop(void);
__attribute__((noreturn)) void __memsafe_give_up(const char *what);

static int error_number;
int *__errno_location(void) { return &error_number; }
enum { out_of_range = 34, end_of_file = -1 };

#endif
