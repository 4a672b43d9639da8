/* memsafe.h: the runtime of programs rewritten by memsafe-rewrite. Header-only C89.
 *
 * It is the first thing a rewritten file reads, so it includes no libc header: the user's own
 * _GNU_SOURCE has not been seen yet. docs/runtime.md describes the data structures. */
#ifndef MEMSAFE_H
#define MEMSAFE_H

#if defined(__GNUC__)
#ifndef MEMSAFE_KEEP_WARNINGS
#pragma GCC system_header
#endif
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wattributes"
#pragma GCC diagnostic ignored "-Wunused-function"
#pragma GCC diagnostic ignored "-Wvariadic-macros"
#endif

/* clang-format off */
#include "memsafe/platform.h"
#include "memsafe/state.h"
#include "memsafe/settings.h"
#include "memsafe/history.h"
#include "memsafe/shadow.h"
#include "memsafe/cache.h"
#include "memsafe/records.h"
#include "memsafe/members.h"
#include "memsafe/plain.h"
#include "memsafe/delivery.h"
#include "memsafe/report.h"
#include "memsafe/profile.h"
#include "memsafe/overflow.h"
#include "memsafe/check.h"
#include "memsafe/x86_64.h"
#include "memsafe/guards.h"
#include "memsafe/stack.h"
#include "memsafe/heap.h"
#include "memsafe/allocation.h"
#include "memsafe/compatibility.h"
#include "memsafe/pools.h"
#include "memsafe/leaks.h"
#include "memsafe/watch.h"
#include "memsafe/mappings.h"
#include "memsafe/calls.h"
#include "memsafe/strings.h"
#include "memsafe/buffers.h"
#include "memsafe/printf.h"
#include "memsafe/scanf.h"
#include "memsafe/threads.h"
/* clang-format on */

#if defined(__GNUC__)
#pragma GCC diagnostic pop
#endif

#endif
