/* allocation.h: the models of malloc and its family. */
#ifndef MEMSAFE_ALLOCATION_H
#define MEMSAFE_ALLOCATION_H
#include "heap.h"

extern void *memsafe_libc_malloc(memsafe_size) __asm__("malloc");
extern void *memsafe_libc_calloc(memsafe_size, memsafe_size) __asm__("calloc");
extern void *memsafe_libc_realloc(void *, memsafe_size) __asm__("realloc");
extern void memsafe_libc_free(void *) __asm__("free");
extern void *memsafe_libc_memset(void *, int, memsafe_size) __asm__("memset");

MEMSAFE_REPORTS void memsafe_report_free(memsafe_address at, memsafe_handle h, memsafe_site site) {
  memsafe_report r;
  int heap = MEMSAFE_KIND_OF(h) == memsafe_kind_heap;
  if (!memsafe_open_report(&r, site, !heap || memsafe_is_live(h) ? "invalid-free" : "double-free"))
    return;
  if (!heap)
    memsafe_say(&r, "%p is %s%s, not a heap block\n", (void *)at,
                h <= MEMSAFE_INVALID ? "an invalid pointer" : "in a ",
                h <= MEMSAFE_INVALID ? "" : memsafe_describe(h & ~MEMSAFE_PART));
  else if (memsafe_is_live(h))
    memsafe_say(&r, "%p is at offset %ld of a %lu-byte heap block\n", (void *)at,
                (long)(at - memsafe_lo(h)), (unsigned long)(memsafe_hi(h) - memsafe_lo(h)));
  else
    memsafe_say(&r, "the heap block at %p has already been freed\n", (void *)at);
  memsafe_say_object(&r, h);
  memsafe_close_report(&r);
}

/* Whether `at`, which is not the start of h's live block, may be freed after all. If the program
 * goes on after the report, the call is left out. */
MEMSAFE_COLD int memsafe_may_free(memsafe_address at, memsafe_handle h, memsafe_site site) {
  h = memsafe_renew(h, at);
  if (memsafe_is_live(h))
    h = memsafe_whole(h);
  if (h == MEMSAFE_UNKNOWN ||
      (MEMSAFE_KIND_OF(h) == memsafe_kind_heap && memsafe_is_live(h) && memsafe_lo(h) == at))
    return 1;
  memsafe_report_free(at, h, site);
  return 0;
}

MEMSAFE_INLINE int memsafe_starts_block(memsafe_address at, memsafe_handle h) {
  const memsafe_record *r = MEMSAFE_RECORD(h);
  return (h & (MEMSAFE_KIND_BITS(7) | MEMSAFE_PART)) == MEMSAFE_KIND_BITS(memsafe_kind_heap) &&
         r->id == h && r->lo == at + h;
}

/* The models call past the watch, which would give the block a second record. */
#define MEMSAFE_PAST_WATCH(member, function)                                                       \
  (MEMSAFE_PROCESS.unwatched.member ? MEMSAFE_PROCESS.unwatched.member : (function))

/* `ld --wrap=malloc` cannot redirect a call that goes past the watch, so the models do it. */
extern void *memsafe_wrap_allocate(memsafe_size) __asm__("__wrap_malloc") MEMSAFE_WEAK;
extern void *memsafe_wrap_allocate_zeroed(memsafe_size,
                                          memsafe_size) __asm__("__wrap_calloc") MEMSAFE_WEAK;
extern void *memsafe_wrap_resize(void *, memsafe_size) __asm__("__wrap_realloc") MEMSAFE_WEAK;
extern void memsafe_wrap_release(void *) __asm__("__wrap_free") MEMSAFE_WEAK;
#if defined(__GNUC__) && !defined(MEMSAFE_TASK) && !defined(MEMSAFE_NO_WEAK)
#define MEMSAFE_NEXT(member, function, instrumented)                                               \
  ((instrumented) && memsafe_wrap_##member ? memsafe_wrap_##member                                 \
                                           : MEMSAFE_PAST_WATCH(member, function))
#else
#define MEMSAFE_NEXT(member, function, instrumented) MEMSAFE_PAST_WATCH(member, function)
#endif

/* Starts the next life of the kept block of `r`. */
MEMSAFE_INLINE void *memsafe_reuse(memsafe_record *r, memsafe_size size, memsafe_u32 flags,
                                   const char *origin, memsafe_handle *result) {
  memsafe_address at = memsafe_kept_address(r);
  r->flags = flags;
  if (origin)
    memsafe_set_block_origin(r, origin, flags);
  memsafe_open(r, at, size);
  *result = r->id;
  return (void *)at;
}

MEMSAFE_OUTLINE void *memsafe_allocate_anew(memsafe_size size, memsafe_handle *result,
                                            const char *origin, memsafe_u32 flags) {
  void *p;
  memsafe_cache_missed(size);
  p = MEMSAFE_NEXT(allocate, memsafe_libc_malloc, !flags)(size);
  *result = memsafe_begin_heap_block(MEMSAFE_ADDRESS(p), size, flags, origin);
  return p;
}

MEMSAFE_INLINE void *memsafe_allocate(memsafe_size size, memsafe_handle *result, const char *origin,
                                      memsafe_u32 flags) {
  memsafe_record *r = memsafe_take_kept(size);
  return r ? memsafe_reuse(r, size, flags, origin, result)
           : memsafe_allocate_anew(size, result, origin, flags);
}

MEMSAFE_INLINE void *memsafe_allocate_zeroed(memsafe_size count, memsafe_size size,
                                             memsafe_handle *result, const char *origin,
                                             memsafe_u32 flags) {
  memsafe_record *r = (count | size) <= 0xffff ? memsafe_take_kept(count * size) : 0;
  void *p;
  if (r)
    return memsafe_libc_memset(memsafe_reuse(r, count * size, flags, origin, result), 0,
                               count * size);
  memsafe_cache_missed(count * size);
  p = MEMSAFE_NEXT(allocate_zeroed, memsafe_libc_calloc, !flags)(count, size);
  *result = memsafe_allocated_at(MEMSAFE_ADDRESS(p), count * size, flags, origin);
  return p;
}

MEMSAFE_OUTLINE MEMSAFE_FRESH((1)) void *memsafe_malloc_at(memsafe_size size,
                                                           memsafe_handle *result,
                                                           const char *origin) {
  return memsafe_allocate(size, result, origin, 0);
}

MEMSAFE_OUTLINE MEMSAFE_FRESH((1, 2)) void *memsafe_calloc_at(memsafe_size count, memsafe_size size,
                                                              memsafe_handle *result,
                                                              const char *origin) {
  return memsafe_allocate_zeroed(count, size, result, origin, 0);
}

/* For a block that is never freed and that no check consults. Only a search for leaks needs it. */
MEMSAFE_OUTLINE MEMSAFE_FRESH((1)) void *memsafe_malloc_unrecorded(memsafe_size size,
                                                                   const char *origin) {
  return MEMSAFE_SETTINGS.leaks ? memsafe_malloc_at(size, &MEMSAFE_THREAD.discarded, origin)
                                : MEMSAFE_NEXT(allocate, memsafe_libc_malloc, 1)(size);
}

MEMSAFE_OUTLINE MEMSAFE_FRESH((1, 2)) void *memsafe_calloc_unrecorded(memsafe_size count,
                                                                      memsafe_size size,
                                                                      const char *origin) {
  return MEMSAFE_SETTINGS.leaks
             ? memsafe_calloc_at(count, size, &MEMSAFE_THREAD.discarded, origin)
             : MEMSAFE_NEXT(allocate_zeroed, memsafe_libc_calloc, 1)(count, size);
}

/* Reports the block at `at` if it waits in a cache. The allocator could not tell that it is free.
 */
MEMSAFE_OUTLINE int memsafe_is_freed_again(memsafe_address at, memsafe_site site) {
  const memsafe_record *r = memsafe_owner_of(at);
  if (r->hi || MEMSAFE_SETTLED(r->flags) != memsafe_kept || memsafe_kept_address(r) != at)
    return 0;
  if (!site.file)
    site = memsafe_site_of("<uninstrumented>", MEMSAFE_PLACE(1, 1, 0));
  memsafe_report_free(at, r->id - MEMSAFE_GENERATION, site);
  return 1;
}

/* Opens the cache, or empties it, if it has no room for the next block of `size` bytes. */
MEMSAFE_INLINE void memsafe_make_room(memsafe_size size) {
  struct memsafe_cache *c = &MEMSAFE_CACHE;
  if (size > memsafe_largest_kept || !MEMSAFE_MAY_CACHE[0] || c->closed ||
      memsafe_has_room_for(size))
    return;
  if (!MEMSAFE_THREAD.registered)
    memsafe_register_thread();
  c->overflowed = c->limit != 0;
  if (!c->limit)
    c->limit = memsafe_least_limit;
  memsafe_empty_cache();
}

/* Frees the block at `p`, whose record is `r`, or null if it has none. */
MEMSAFE_OUTLINE void memsafe_release(void *p, memsafe_record *r, memsafe_site site) {
  if (r) {
    memsafe_note_ending(r, memsafe_block_origin(r), site);
    /* libc frees blocks of its own after a thread's last chance to close the cache. */
    if (site.file || r->flags & memsafe_has_origin)
      memsafe_make_room((memsafe_size)(r->hi - r->lo));
    memsafe_end_block(r);
  } else if (memsafe_is_freed_again(MEMSAFE_ADDRESS(p), site)) {
    return;
  }
  MEMSAFE_NEXT(release, memsafe_libc_free, site.file)(p);
}

/* The same, but keeps a small block if it can. */
MEMSAFE_INLINE void memsafe_deallocate(void *p, memsafe_record *r, memsafe_site site) {
  memsafe_address at = MEMSAFE_ADDRESS(p);
  memsafe_size size = r ? (memsafe_size)(r->hi - r->lo) : MEMSAFE_NO_LIMIT;
  if (!memsafe_has_room_for(size) || memsafe_in_region(at, size) < size ||
      MEMSAFE_KIND_OF(r->id) != memsafe_kind_heap) {
    memsafe_release(p, r, site);
    return;
  }
  memsafe_note_ending(r, memsafe_block_origin(r), site);
  memsafe_end_small_block(r, at, size);
  memsafe_keep(r, size);
}

/* For a pointer that may not be the start of a block. */
MEMSAFE_OUTLINE void memsafe_free_any(void *p, memsafe_handle h, memsafe_site site) {
  if (p && (h == MEMSAFE_UNKNOWN || memsafe_may_free(MEMSAFE_ADDRESS(p), h, site)))
    memsafe_deallocate(p, memsafe_block_at(MEMSAFE_ADDRESS(p)), site);
}

MEMSAFE_OUTLINE void memsafe_free(void *p, memsafe_handle h, memsafe_site site) {
  if (MEMSAFE_LIKELY(memsafe_starts_block(MEMSAFE_ADDRESS(p), h)))
    memsafe_deallocate(p, MEMSAFE_RECORD(h), site);
  else
    memsafe_free_any(p, h, site);
}

MEMSAFE_OUTLINE void *memsafe_realloc_at(void *p, memsafe_size size, memsafe_handle h,
                                         memsafe_handle *result, memsafe_site site,
                                         const char *origin) {
  memsafe_address at = MEMSAFE_ADDRESS(p);
  if (p && !memsafe_starts_block(at, h) &&
      (h == MEMSAFE_UNKNOWN ? memsafe_is_freed_again(at, site) : !memsafe_may_free(at, h, site))) {
    *result = MEMSAFE_NULL;
    return 0;
  }
  return p ? memsafe_resize(MEMSAFE_NEXT(resize, memsafe_libc_realloc, 1), p, size, 0, result, site,
                            origin)
           : memsafe_malloc_at(size, result, origin);
}

MEMSAFE_OUTLINE void *memsafe_reallocarray_at(void *p, memsafe_size count, memsafe_size size,
                                              memsafe_handle h, memsafe_handle *result,
                                              memsafe_site site, const char *origin) {
  int overflows = size && count > MEMSAFE_NO_LIMIT / size;
  return memsafe_realloc_at(p, overflows ? MEMSAFE_NO_LIMIT : count * size, h, result, site,
                            origin);
}

#endif
