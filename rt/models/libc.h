/* libc.h: the C library as --verify runs it. It is compiled along with the program, whose own
 * definitions take precedence, so each access here is checked like any other. */
#ifndef MEMSAFE_MODELS_LIBC_H
#define MEMSAFE_MODELS_LIBC_H
#include "format.h"
#include "numbers.h"
#include "process.h"
#include "streams.h"
#include "strings.h"
#endif
