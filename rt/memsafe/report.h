/* report.h: says what went wrong and where. */
#ifndef MEMSAFE_REPORT_H
#define MEMSAFE_REPORT_H
#include "plain.h"

enum { memsafe_reads = 0, memsafe_writes = 1 };

/* The last argument of a check is the column of the access. MEMSAFE_BELOW says that the access is
 * so many lines below the check, so that no line number is written into the file. The common case
 * packs into 32 bits: 1 for the direction, 8 of the column, 32 for the line, the column's rest. */
#define MEMSAFE_BELOW(lines, column) ((lines) * ((memsafe_i64)1 << 20) + (column))
#define MEMSAFE_PLACE(line, column, direction)                                                     \
  ((memsafe_u64)(direction) | ((memsafe_u64)(column) & 0xff) << 1 | (memsafe_u64)(line) << 9 |     \
   ((memsafe_u64)(column) & 0xfff00) << 33)
#define MEMSAFE_WHERE(at, direction) MEMSAFE_PLACE(__LINE__ + ((at) >> 20), at, direction)
#define MEMSAFE_SITE(at) memsafe_site_of(__FILE__, MEMSAFE_WHERE(at, memsafe_reads))

MEMSAFE_INLINE memsafe_site memsafe_site_of(const char *file, memsafe_u64 where) {
  memsafe_site site;
  site.file = file;
  site.where = where;
  return site;
}

MEMSAFE_INLINE memsafe_site memsafe_writing(memsafe_site site) {
  site.where |= memsafe_writes;
  return site;
}

MEMSAFE_COLD void memsafe_print_heading(memsafe_site site, const char *kind) {
  unsigned column = (unsigned)(site.where >> 1 & 0xff) | (unsigned)(site.where >> 33 & 0xfff00);
  memsafe_print("%s:%u:%u: memsafe: %s: ", site.file, (unsigned)(site.where >> 9), column, kind);
}

MEMSAFE_COLD const char *memsafe_describe(memsafe_handle h) {
  if (h & MEMSAFE_PART)
    return "member";
  switch (MEMSAFE_KIND_OF(h)) {
  case memsafe_kind_heap: return "heap block";
  case memsafe_kind_stack: return "local object";
  case memsafe_kind_static: return "static object";
  case memsafe_kind_mapping: return "mapping";
  default: return "object";
  }
}

MEMSAFE_COLD void memsafe_print_access(memsafe_site site, const char *kind, memsafe_size size) {
  memsafe_print_heading(site, kind);
  memsafe_print("%s of %lu byte%s", site.where & memsafe_writes ? "write" : "read",
                (unsigned long)size, size == 1 ? "" : "s");
}

MEMSAFE_COLD void memsafe_report_outside(memsafe_site site, memsafe_address offset,
                                         memsafe_size size, memsafe_size extent, const char *what) {
  memsafe_print_access(site, "out-of-bounds", size);
  memsafe_print(" at offset %ld of a %lu-byte %s\n", (long)offset, (unsigned long)extent, what);
}

/* Reports an access that `h` rejects. */
MEMSAFE_COLD void memsafe_report_access(memsafe_site site, memsafe_address at, memsafe_size size,
                                        memsafe_handle h) {
  if (h == MEMSAFE_NULL || (h == MEMSAFE_UNKNOWN && at < MEMSAFE_FIRST_PAGE)) {
    memsafe_print_access(site, "null-dereference", size);
    memsafe_print(" at offset %ld of a null pointer\n", (long)at);
  } else if (h <= MEMSAFE_INVALID) {
    memsafe_print_access(site, "invalid-pointer", size);
    memsafe_print(" through %p, which is uninitialised or was made from an integer\n", (void *)at);
  } else if (memsafe_is_live(h)) {
    memsafe_report_outside(site, at - memsafe_lo(h), size, memsafe_hi(h) - memsafe_lo(h),
                           memsafe_describe(h));
  } else {
    int local = MEMSAFE_KIND_OF(h) == memsafe_kind_stack;
    memsafe_print_access(site, local ? "use-after-scope" : "use-after-free", size);
    memsafe_print(" at %p, in a %s that has %s\n", (void *)at, memsafe_describe(h & ~MEMSAFE_PART),
                  local ? "gone out of scope" : "been freed");
  }
}

/* Ends the program after a report. */
MEMSAFE_COLD MEMSAFE_NORETURN void memsafe_stop(void) { memsafe_libc_abort(); }

#endif
