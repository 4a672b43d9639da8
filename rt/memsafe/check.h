/* check.h: the checks of single accesses. */
#ifndef MEMSAFE_CHECK_H
#define MEMSAFE_CHECK_H
#include "report.h"

/* Takes a second look at an access that failed the fast test. Returns 1 if it may go ahead, else
 * reports it. It changes nothing that the program can read, and saying so with `pure` lets the
 * compiler keep values in registers across checks. */
MEMSAFE_COLD MEMSAFE_PURE int memsafe_allows(memsafe_address at, memsafe_handle h,
                                             memsafe_size size, const char *file,
                                             memsafe_u64 where) {
  if (memsafe_room(at, h) >= size)
    return 1;
  h = memsafe_renew(h, at);
  if (memsafe_room(at, h) >= size)
    return 1;
  memsafe_report_access(memsafe_site_of(file, where), at, size, h);
  return 0;
}

MEMSAFE_COLD MEMSAFE_NORETURN void memsafe_outside(memsafe_address offset, memsafe_size size,
                                                   memsafe_size extent, const char *file,
                                                   memsafe_u64 where) {
  memsafe_report_outside(memsafe_site_of(file, where), offset, size, extent, "array or variable");
  memsafe_stop();
}

/* For a `size` that is the size of a type, and so cannot wrap. */
MEMSAFE_INLINE void memsafe_check(memsafe_address at, memsafe_size size, memsafe_handle h,
                                  const char *file, memsafe_u64 where) {
  const memsafe_record *r = MEMSAFE_RECORD(h);
  if (MEMSAFE_UNLIKELY(at + h < r->lo || at + h + size > r->hi) &&
      !memsafe_allows(at, h, size, file, where))
    memsafe_stop();
}

/* For bytes that an earlier check found within bounds, which never shrink under one handle. */
MEMSAFE_INLINE void memsafe_check_live(memsafe_address at, memsafe_size size, memsafe_handle h,
                                       const char *file, memsafe_u64 where) {
  if (MEMSAFE_UNLIKELY(MEMSAFE_RECORD(h)->id != h) && !memsafe_allows(at, h, size, file, where))
    memsafe_stop();
}

MEMSAFE_INLINE int memsafe_holds(memsafe_address at, memsafe_size size, memsafe_handle h) {
  const memsafe_record *r = MEMSAFE_RECORD(h);
  return at + h >= r->lo && at + h <= r->hi && size <= r->hi - (at + h);
}

MEMSAFE_INLINE void memsafe_check_bytes(memsafe_address at, memsafe_size size, memsafe_handle h,
                                        const char *file, memsafe_u64 where) {
  if (MEMSAFE_UNLIKELY(!memsafe_holds(at, size, h)) && !memsafe_allows(at, h, size, file, where))
    memsafe_stop();
}

/* Below `lo` the offset wraps, so one test covers both ends. */
MEMSAFE_INLINE void memsafe_check_inside(memsafe_address at, memsafe_size size, memsafe_address lo,
                                         memsafe_size extent, const char *file, memsafe_u64 where) {
  if (MEMSAFE_UNLIKELY(size > extent || at - lo > extent - size) && size)
    memsafe_outside(at - lo, size, extent, file, where);
}

/* Checks `accesses` one by one. Each is written as its direction, its offset from `at`, its size,
 * the lines below the first and its column: "r0:8@0:5 w8:4@1:12". */
MEMSAFE_COLD MEMSAFE_PURE int memsafe_allows_each(memsafe_address at, memsafe_handle h,
                                                  const char *accesses, const char *file,
                                                  memsafe_u64 where) {
  while (*accesses) {
    memsafe_u64 direction = *accesses == 'w';
    memsafe_i64 field[4];
    int i;
    for (i = 0; i < 4; i++) {
      int negative = *++accesses == '-';
      for (accesses += negative, field[i] = 0; *accesses >= '0' && *accesses <= '9'; accesses++)
        field[i] = field[i] * 10 + (*accesses - '0');
      field[i] = negative ? -field[i] : field[i];
    }
    accesses += *accesses == ' ';
    if (!memsafe_allows(
            at + (memsafe_address)field[0], h, (memsafe_size)field[1], file,
            MEMSAFE_PLACE((memsafe_i64)(memsafe_u32)(where >> 9) + field[2], field[3], direction)))
      return 0;
  }
  return 1;
}

MEMSAFE_INLINE void memsafe_check_span(memsafe_address at, memsafe_i64 from, memsafe_i64 to,
                                       memsafe_handle h, const char *accesses, const char *file,
                                       memsafe_u64 where) {
  const memsafe_record *r = MEMSAFE_RECORD(h);
  if (MEMSAFE_UNLIKELY(at + h + (memsafe_u64)from < r->lo || at + h + (memsafe_u64)to > r->hi) &&
      !memsafe_allows_each(at, h, accesses, file, where))
    memsafe_stop();
}

#ifndef MEMSAFE_ASSEMBLY
#define MEMSAFE_CHECK(at, size, h, where) memsafe_check(at, size, h, __FILE__, where)
#define MEMSAFE_CHECK_LIVE(at, size, h, where) memsafe_check_live(at, size, h, __FILE__, where)
#define MEMSAFE_CHECK_SPAN(at, from, to, h, accesses, where)                                       \
  memsafe_check_span(at, from, to, h, accesses, __FILE__, where)
#endif

#define MEMSAFE_ON(check, x, h, at, direction)                                                     \
  check(MEMSAFE_ADDRESS(&(x)), sizeof(x), h, MEMSAFE_WHERE(at, direction))
#define MEMSAFE_ON_BYTES(p, size, h, at, direction)                                                \
  memsafe_check_bytes(MEMSAFE_ADDRESS(p), (memsafe_size)(size), h, __FILE__,                       \
                      MEMSAFE_WHERE(at, direction))
#define MEMSAFE_ON_INSIDE(p, size, object, at, direction)                                          \
  memsafe_check_inside(MEMSAFE_ADDRESS(p), (memsafe_size)(size), MEMSAFE_ADDRESS(&(object)),       \
                       sizeof(object), __FILE__, MEMSAFE_WHERE(at, direction))

/* The lvalue `x` is about to be accessed, and must lie in the live object of handle `h`. */
#define MEMSAFE_READ(x, h, at) MEMSAFE_ON(MEMSAFE_CHECK, x, h, at, memsafe_reads)
#define MEMSAFE_WRITE(x, h, at) MEMSAFE_ON(MEMSAFE_CHECK, x, h, at, memsafe_writes)
/* The same, where only the object's life is in doubt. */
#define MEMSAFE_READ_LIVE(x, h, at) MEMSAFE_ON(MEMSAFE_CHECK_LIVE, x, h, at, memsafe_reads)
#define MEMSAFE_WRITE_LIVE(x, h, at) MEMSAFE_ON(MEMSAFE_CHECK_LIVE, x, h, at, memsafe_writes)
#define MEMSAFE_READ_BYTES_LIVE(p, size, h, at)                                                    \
  memsafe_check_live(MEMSAFE_ADDRESS(p), size, h, __FILE__, MEMSAFE_WHERE(at, memsafe_reads))
#define MEMSAFE_WRITE_BYTES_LIVE(p, size, h, at)                                                   \
  memsafe_check_live(MEMSAFE_ADDRESS(p), size, h, __FILE__, MEMSAFE_WHERE(at, memsafe_writes))
/* It must lie in the array or variable `object`. */
#define MEMSAFE_READ_IN(x, object, at) MEMSAFE_ON_INSIDE(&(x), sizeof(x), object, at, memsafe_reads)
#define MEMSAFE_WRITE_IN(x, object, at)                                                            \
  MEMSAFE_ON_INSIDE(&(x), sizeof(x), object, at, memsafe_writes)
/* The same for `size` bytes at the pointer `p`. */
#define MEMSAFE_READ_BYTES(p, size, h, at) MEMSAFE_ON_BYTES(p, size, h, at, memsafe_reads)
#define MEMSAFE_WRITE_BYTES(p, size, h, at) MEMSAFE_ON_BYTES(p, size, h, at, memsafe_writes)
#define MEMSAFE_READ_BYTES_IN(p, size, object, at)                                                 \
  MEMSAFE_ON_INSIDE(p, size, object, at, memsafe_reads)
#define MEMSAFE_WRITE_BYTES_IN(p, size, object, at)                                                \
  MEMSAFE_ON_INSIDE(p, size, object, at, memsafe_writes)
/* Several accesses, which span the bytes `from` up to `to` counted from the pointer `p`. */
#define MEMSAFE_SPAN(p, from, to, h, accesses, at)                                                 \
  MEMSAFE_CHECK_SPAN(MEMSAFE_ADDRESS(p), from, to, h, accesses, MEMSAFE_WHERE(at, 0))
/* `size` bytes at `p` must lie in the `extent` bytes at `start`. */
#define MEMSAFE_WRITE_FROM(p, size, start, extent, at)                                             \
  memsafe_check_inside(MEMSAFE_ADDRESS(p), (memsafe_size)(size), MEMSAFE_ADDRESS(start), extent,   \
                       __FILE__, MEMSAFE_WHERE(at, memsafe_writes))
#define MEMSAFE_READ_FROM(p, size, start, extent, at)                                              \
  memsafe_check_inside(MEMSAFE_ADDRESS(p), (memsafe_size)(size), MEMSAFE_ADDRESS(start), extent,   \
                       __FILE__, MEMSAFE_WHERE(at, memsafe_reads))
/* Where the bytes of a bit-field of `record` start. */
#define MEMSAFE_BITS(record, offset) (MEMSAFE_ADDRESS(&(record)) + (offset))

/* Runs `actions` after the declarator before it, as one more declarator. */
#define MEMSAFE_THEN(name, actions) name MEMSAFE_UNUSED = (actions, (void *)0)

/* The same as a declaration of its own, which C89 allows where it allows no statement. */
#define MEMSAFE_DO(name, actions) char *MEMSAFE_THEN(name, actions)
/* The same, the first time only. */
#define MEMSAFE_ONCE(name, actions)                                                                \
  static int name##_done;                                                                          \
  MEMSAFE_DO(name,                                                                                 \
             MEMSAFE_ACQUIRE(name##_done) ? (void)0 : (actions, MEMSAFE_RELEASE(name##_done, 1)))

/* The file was rewritten for a type of this size. */
#define MEMSAFE_ASSUME_SIZE(type, size)                                                            \
  extern char                                                                                      \
      memsafe_a_type_has_another_size_so_rewrite_this_file_again[sizeof(type) == (size) ? 1 : -1]

#endif
