/* check.h: the checks of accesses and the guards of loops. */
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

MEMSAFE_COLD MEMSAFE_PURE int memsafe_allows_outside(memsafe_address at, memsafe_size size,
                                                     memsafe_address lo, memsafe_size extent,
                                                     const char *file, memsafe_u64 where) {
  if (!size)
    return 1;
  memsafe_report_outside(memsafe_site_of(file, where), at, size, lo, extent, "array or variable");
  return 0;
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
  if (MEMSAFE_UNLIKELY(size > extent || at - lo > extent - size) &&
      !memsafe_allows_outside(at, size, lo, extent, file, where))
    memsafe_stop();
}

#define MEMSAFE_ON(check, x, h, at, direction)                                                     \
  check(MEMSAFE_ADDRESS(&(x)), sizeof(x), h, __FILE__, MEMSAFE_WHERE(at, direction))
#define MEMSAFE_ON_BYTES(p, size, h, at, direction)                                                \
  memsafe_check_bytes(MEMSAFE_ADDRESS(p), (memsafe_size)(size), h, __FILE__,                       \
                      MEMSAFE_WHERE(at, direction))
#define MEMSAFE_ON_INSIDE(p, size, object, at, direction)                                          \
  memsafe_check_inside(MEMSAFE_ADDRESS(p), (memsafe_size)(size), MEMSAFE_ADDRESS(&(object)),       \
                       sizeof(object), __FILE__, MEMSAFE_WHERE(at, direction))

/* The lvalue `x` is about to be accessed, and must lie in the live object of handle `h`. */
#define MEMSAFE_READ(x, h, at) MEMSAFE_ON(memsafe_check, x, h, at, memsafe_reads)
#define MEMSAFE_WRITE(x, h, at) MEMSAFE_ON(memsafe_check, x, h, at, memsafe_writes)
/* The same, where only the object's life is in doubt. */
#define MEMSAFE_READ_LIVE(x, h, at) MEMSAFE_ON(memsafe_check_live, x, h, at, memsafe_reads)
#define MEMSAFE_WRITE_LIVE(x, h, at) MEMSAFE_ON(memsafe_check_live, x, h, at, memsafe_writes)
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
/* Where the bytes of a bit-field of `record` start. */
#define MEMSAFE_BITS(record, offset) (MEMSAFE_ADDRESS(&(record)) + (offset))

/* Guards compute in 64 bits from operands below 2^40. A product that leaves that range becomes a
 * value that no object covers and that no sum of a guard's other terms can bring back. */
#define MEMSAFE_FAR ((memsafe_i64)1 << 56)
#define MEMSAFE_WIDE(x) ((memsafe_i64)(x))
#define MEMSAFE_SMALL(x) ((memsafe_u64)(x) + ((memsafe_u64)1 << 40) < (memsafe_u64)1 << 41)
#define MEMSAFE_SMALL_UNSIGNED(x) ((memsafe_u64)(x) < (memsafe_u64)1 << 40)

MEMSAFE_INLINE memsafe_i64 memsafe_min(memsafe_i64 a, memsafe_i64 b) { return a < b ? a : b; }
MEMSAFE_INLINE memsafe_i64 memsafe_max(memsafe_i64 a, memsafe_i64 b) { return a > b ? a : b; }
MEMSAFE_INLINE memsafe_i64 memsafe_floor_div(memsafe_i64 a, memsafe_i64 b) {
  return (a < 0 ? a - b + 1 : a) / b;
}

MEMSAFE_INLINE int memsafe_product_is_small(memsafe_i64 a, memsafe_i64 b) {
  memsafe_u64 x = (memsafe_u64)(a < 0 ? -a : a), y = (memsafe_u64)(b < 0 ? -b : b);
  return ((x | y) >> 31) == 0 ? x * y < (memsafe_u64)1 << 52 : !x || y < ((memsafe_u64)1 << 52) / x;
}

/* The least and the greatest value of `factor * x` for x in [lo, hi]. */
MEMSAFE_INLINE memsafe_i64 memsafe_least(memsafe_i64 factor, memsafe_i64 lo, memsafe_i64 hi) {
  memsafe_i64 x = factor < 0 ? hi : lo;
  return memsafe_product_is_small(factor, x) ? factor * x : -MEMSAFE_FAR;
}
MEMSAFE_INLINE memsafe_i64 memsafe_greatest(memsafe_i64 factor, memsafe_i64 lo, memsafe_i64 hi) {
  memsafe_i64 x = factor < 0 ? lo : hi;
  return memsafe_product_is_small(factor, x) ? factor * x : MEMSAFE_FAR;
}

MEMSAFE_INLINE int memsafe_covers(memsafe_address p, memsafe_i64 from, memsafe_i64 to,
                                  memsafe_handle h) {
  const memsafe_record *r = MEMSAFE_RECORD(h);
  memsafe_u64 first = p + h + (memsafe_u64)from, end = p + h + (memsafe_u64)to;
  return r->id == h && first >= r->lo && first <= end && end <= r->hi &&
         to - from < MEMSAFE_FAR / 2;
}

/* The bytes from `from` up to `to`, counted from the pointer `p`, are valid. */
#define MEMSAFE_COVERS(p, from, to, h) memsafe_covers(MEMSAFE_ADDRESS(p), from, to, h)
/* Chooses between a loop without checks and its checked copy. */
#define MEMSAFE_GUARD(condition) MEMSAFE_LIKELY(condition)

/* Runs `actions` after the declarator before it, as one more declarator. */
#define MEMSAFE_THEN(name, actions) name MEMSAFE_UNUSED = (actions, (void *)0)

/* The file was rewritten for a type of this size. */
#define MEMSAFE_ASSUME(name, condition) extern char name[(condition) ? 1 : -1] MEMSAFE_UNUSED

#endif
