/* heap.h: the records of heap blocks, and the models of malloc and its family. */
#ifndef MEMSAFE_HEAP_H
#define MEMSAFE_HEAP_H
#include "check.h"

extern void *memsafe_libc_malloc(memsafe_size) __asm__("malloc");
extern void *memsafe_libc_calloc(memsafe_size, memsafe_size) __asm__("calloc");
extern void *memsafe_libc_realloc(void *, memsafe_size) __asm__("realloc");
extern void memsafe_libc_free(void *) __asm__("free");

MEMSAFE_COLD void memsafe_refill_heap(void) {
  struct memsafe_thread *t = &MEMSAFE_THREAD;
  /* Registering may allocate, and the watch then needs a record. */
  while (!t->free_heap) {
    t->free_heap = memsafe_refill(memsafe_kind_heap, &t->free_heap_count);
    if (!t->registered)
      memsafe_register_thread();
  }
}

/* Hands the free records back, for threads that free what others allocate. */
MEMSAFE_COLD void memsafe_shed_records(void) {
  struct memsafe_thread *t = &MEMSAFE_THREAD;
  memsafe_give_batch(t->free_heap);
  t->free_heap = t->free_heap_count = 0;
}

MEMSAFE_INLINE void memsafe_recycle(memsafe_record *r) {
  enum { most_kept = 8192 };
  struct memsafe_thread *t = &MEMSAFE_THREAD;
  if (MEMSAFE_UNLIKELY(r->flags & memsafe_has_parts))
    memsafe_end_parts(r->id);
  memsafe_close(r);
  if (MEMSAFE_UNLIKELY(t->free_heap_count >= most_kept))
    memsafe_shed_records();
  if (MEMSAFE_UNLIKELY(!t->registered))
    memsafe_register_thread();
  r->link = t->free_heap;
  t->free_heap = (memsafe_u32)r->id;
  t->free_heap_count++;
}

MEMSAFE_INLINE memsafe_u32 *memsafe_owner(memsafe_address at) {
  return memsafe_plane(memsafe_need_delta(at), MEMSAFE_OWNER_PLANE, at);
}

/* The record of the block that starts at `at`, or null. */
MEMSAFE_INLINE memsafe_record *memsafe_block_at(memsafe_address at) {
  memsafe_address delta = memsafe_is_address(at) ? MEMSAFE_DELTA(at) : 0;
  memsafe_u32 place = delta ? *memsafe_plane(delta, MEMSAFE_OWNER_PLANE, at) : 0;
  memsafe_record *r = MEMSAFE_RECORD(place);
  return place && r->hi && r->lo == at + r->id ? r : 0;
}

/* Returns a free record, and makes it the owner of `at`. */
MEMSAFE_OUTLINE memsafe_record *memsafe_new_owner(memsafe_address at) {
  struct memsafe_thread *t = &MEMSAFE_THREAD;
  memsafe_record *r = memsafe_block_at(at);
  if (r) /* It was freed without our seeing it. */
    memsafe_recycle(r);
  if (MEMSAFE_UNLIKELY(!t->free_heap))
    memsafe_refill_heap();
  *memsafe_owner(at) = t->free_heap;
  r = MEMSAFE_RECORD(t->free_heap);
  t->free_heap = r->link;
  t->free_heap_count--;
  return r;
}

MEMSAFE_INLINE memsafe_handle memsafe_begin_block(memsafe_address at, memsafe_size size,
                                                  enum memsafe_kind kind, memsafe_u32 flags) {
  memsafe_u32 place = MEMSAFE_SETTLED(*memsafe_owner(at));
  memsafe_record *r = MEMSAFE_RECORD(place);
  if (!place || r->hi || at % MEMSAFE_GRANULE)
    r = memsafe_new_owner(at);
  r->id = memsafe_with_kind(r->id, MEMSAFE_KIND_BITS(kind));
  r->flags = flags;
  memsafe_open(r, at, size);
  return r->id;
}

/* A small block leaves its record to the next one at its address. The records then keep the order
 * of the heap, where a free list would shuffle them a little more with every use. */
MEMSAFE_INLINE void memsafe_end_block(memsafe_record *r) {
  enum { small = 256 };
  memsafe_address at = (memsafe_address)(r->lo - r->id), delta = MEMSAFE_DELTA(at);
  memsafe_size size = (memsafe_size)(r->hi - r->lo);
  memsafe_u32 *owner = memsafe_plane(delta, MEMSAFE_OWNER_PLANE, at);
  int owns = MEMSAFE_SETTLED(*owner) == (memsafe_u32)r->id;
  if (MEMSAFE_LIKELY(size <= small && memsafe_in_region(at, size) == size && owns &&
                     at % MEMSAFE_GRANULE == 0 && size > MEMSAFE_GRANULE / 2)) {
    memsafe_clear_entries(MEMSAFE_ENTRY(delta, at), size / MEMSAFE_WORD);
    if (MEMSAFE_UNLIKELY(r->flags & memsafe_has_parts))
      memsafe_end_parts(r->id);
    memsafe_close(r);
    MEMSAFE_RELEASE(*owner, (memsafe_u32)r->id);
    return;
  }
  memsafe_forget_range(at, size);
  if (owns)
    MEMSAFE_RELEASE(*owner, 0);
  memsafe_recycle(r);
}

MEMSAFE_INLINE memsafe_handle memsafe_begin_heap_block(memsafe_address at, memsafe_size size,
                                                       memsafe_u32 flags, const char *origin) {
  memsafe_handle h = at ? memsafe_begin_block(at, size, memsafe_kind_heap, flags) : MEMSAFE_NULL;
  if (at && origin)
    memsafe_set_block_origin(MEMSAFE_RECORD(h), origin, flags);
  return h;
}

/* Gives a record to a block that libc has just allocated, for the call at `origin` if that is set.
 */
MEMSAFE_OUTLINE memsafe_handle memsafe_allocated_at(memsafe_address at, memsafe_size size,
                                                    memsafe_u32 flags, const char *origin) {
  return memsafe_begin_heap_block(at, size, flags, origin);
}

MEMSAFE_INLINE memsafe_handle memsafe_allocated(memsafe_address at, memsafe_size size,
                                                memsafe_u32 flags) {
  return memsafe_allocated_at(at, size, flags, 0);
}

MEMSAFE_OUTLINE void memsafe_freeing(memsafe_address at, memsafe_site site) {
  memsafe_record *r = memsafe_block_at(at);
  if (r) {
    memsafe_note_ending(r, memsafe_block_origin(r), site);
    memsafe_end_block(r);
  }
}

/* The flags that pass the digest of a block's first handle on from `r` to its next record. */
MEMSAFE_INLINE memsafe_u32 memsafe_ancestry(const memsafe_record *r) {
  return (r->flags >> 8 && !(r->flags & memsafe_has_origin) ? r->flags >> 8 : memsafe_digest(r->id))
         << 8;
}

/* The block of `r` now has `size` bytes at the same address. Bounds never shrink under one handle,
 * because a check may rely on an earlier one. */
MEMSAFE_OUTLINE memsafe_handle memsafe_resize_in_place(memsafe_record *r, memsafe_size size) {
  memsafe_handle h = r->id;
  memsafe_address at = memsafe_lo(h);
  memsafe_u32 flags = (r->flags & memsafe_known_outside) | memsafe_resized | memsafe_ancestry(r);
  if (size >= r->hi - r->lo) {
    r->hi = r->lo + size;
    *memsafe_owner(at) = (memsafe_u32)h;
    return h;
  }
  *memsafe_owner(at) = 0;
  memsafe_recycle(r);
  return memsafe_begin_block(at, size, (enum memsafe_kind)MEMSAFE_KIND_OF(h), flags);
}

/* The block of `r`, which no longer owns its address, has moved to `size` bytes at `to`. */
MEMSAFE_OUTLINE memsafe_handle memsafe_moved(memsafe_record *r, memsafe_address to,
                                             memsafe_size size, memsafe_u32 flags) {
  memsafe_address from = memsafe_lo(r->id);
  memsafe_handle before = r->id, h;
  memsafe_u32 ancestry = memsafe_ancestry(r);
  memsafe_size old = (memsafe_size)(r->hi - r->lo);
  enum memsafe_kind kind = (enum memsafe_kind)MEMSAFE_KIND_OF(r->id);
  if (to && MEMSAFE_DELTA(from))
    memsafe_copy_words(to, from, to, 0, old < size ? old : size);
  if (to - from >= old && from - to >= size) /* Allocators may slide a block over itself. */
    memsafe_forget_range(from, old);
  memsafe_recycle(r);
  if (!to)
    return MEMSAFE_NULL;
  h = memsafe_begin_block(to, size, kind, flags | memsafe_relocated | ancestry);
  MEMSAFE_RECORD(h)->link = memsafe_digest(before);
  return h;
}

MEMSAFE_OUTLINE void *memsafe_resize(void *(*resize)(void *, memsafe_size), void *p,
                                     memsafe_size size, memsafe_u32 flags, memsafe_handle *result,
                                     memsafe_site site, const char *origin) {
  memsafe_address from = MEMSAFE_ADDRESS(p), to;
  memsafe_record *r = p ? memsafe_block_at(from) : 0;
  memsafe_handle before = r ? r->id : 0;
  void *q;
  if (r) { /* Another thread may get this address before resize returns. */
    *memsafe_owner(from) = 0;
    memsafe_note_ending(r, memsafe_block_origin(r), site);
  }
  q = resize(p, size);
  to = MEMSAFE_ADDRESS(q);
  if (!r) {
    *result = memsafe_allocated_at(to, size, flags, origin);
  } else if (to == from) {
    r->flags |= flags;
    *result = memsafe_resize_in_place(r, size);
  } else if (to || !size) {
    *result = memsafe_moved(r, to, size, flags);
  } else {
    *memsafe_owner(from) = (memsafe_u32)r->id;
    *result = MEMSAFE_NULL;
  }
  if (r && origin && *result && *result != before) {
    MEMSAFE_RECORD(*result)->flags |= memsafe_origin_is_aside;
    memsafe_set_origin_aside(*result, origin);
  }
  return q;
}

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

MEMSAFE_OUTLINE MEMSAFE_FRESH((1)) void *memsafe_malloc_at(memsafe_size size,
                                                           memsafe_handle *result,
                                                           const char *origin) {
  void *p = MEMSAFE_PAST_WATCH(allocate, memsafe_libc_malloc)(size);
  *result = memsafe_begin_heap_block(MEMSAFE_ADDRESS(p), size, 0, origin);
  return p;
}

MEMSAFE_OUTLINE MEMSAFE_FRESH((1, 2)) void *memsafe_calloc_at(memsafe_size count, memsafe_size size,
                                                              memsafe_handle *result,
                                                              const char *origin) {
  void *p = MEMSAFE_PAST_WATCH(allocate_zeroed, memsafe_libc_calloc)(count, size);
  *result = memsafe_allocated_at(MEMSAFE_ADDRESS(p), count * size, 0, origin);
  return p;
}

/* For a block that is never freed and that no check consults. Only a search for leaks needs it. */
MEMSAFE_OUTLINE MEMSAFE_FRESH((1)) void *memsafe_malloc_unrecorded(memsafe_size size,
                                                                   const char *origin) {
  return MEMSAFE_SETTINGS.leaks ? memsafe_malloc_at(size, &MEMSAFE_THREAD.discarded, origin)
                                : MEMSAFE_PAST_WATCH(allocate, memsafe_libc_malloc)(size);
}

MEMSAFE_OUTLINE MEMSAFE_FRESH((1, 2)) void *memsafe_calloc_unrecorded(memsafe_size count,
                                                                      memsafe_size size,
                                                                      const char *origin) {
  return MEMSAFE_SETTINGS.leaks
             ? memsafe_calloc_at(count, size, &MEMSAFE_THREAD.discarded, origin)
             : MEMSAFE_PAST_WATCH(allocate_zeroed, memsafe_libc_calloc)(count, size);
}

MEMSAFE_OUTLINE void memsafe_free(void *p, memsafe_handle h, memsafe_site site) {
  if (MEMSAFE_LIKELY(memsafe_starts_block(MEMSAFE_ADDRESS(p), h))) {
    memsafe_record *r = MEMSAFE_RECORD(h);
    memsafe_note_ending(r, memsafe_block_origin(r), site);
    memsafe_end_block(r);
  } else if (!p || (h != MEMSAFE_UNKNOWN && !memsafe_may_free(MEMSAFE_ADDRESS(p), h, site))) {
    return;
  } else {
    memsafe_freeing(MEMSAFE_ADDRESS(p), site);
  }
  MEMSAFE_PAST_WATCH(release, memsafe_libc_free)(p);
}

MEMSAFE_OUTLINE void *memsafe_realloc_at(void *p, memsafe_size size, memsafe_handle h,
                                         memsafe_handle *result, memsafe_site site,
                                         const char *origin) {
  if (p && h != MEMSAFE_UNKNOWN && !memsafe_starts_block(MEMSAFE_ADDRESS(p), h) &&
      !memsafe_may_free(MEMSAFE_ADDRESS(p), h, site)) {
    *result = MEMSAFE_NULL;
    return 0;
  }
  return p ? memsafe_resize(MEMSAFE_PAST_WATCH(resize, memsafe_libc_realloc), p, size, 0, result,
                            site, origin)
           : memsafe_malloc_at(size, result, origin);
}

MEMSAFE_OUTLINE void *memsafe_reallocarray_at(void *p, memsafe_size count, memsafe_size size,
                                              memsafe_handle h, memsafe_handle *result,
                                              memsafe_site site, const char *origin) {
  int overflows = size && count > MEMSAFE_NO_LIMIT / size;
  return memsafe_realloc_at(p, overflows ? MEMSAFE_NO_LIMIT : count * size, h, result, site,
                            origin);
}

/* The program has asked how large the block really is, and may use all of it. */
MEMSAFE_OUTLINE void memsafe_use_slack(memsafe_address at, memsafe_size size) {
  memsafe_record *r = at ? memsafe_block_at(at) : 0;
  if (r && size > r->hi - r->lo)
    r->hi = r->lo + size;
}

/* libc has stored a block of `size` bytes, new or resized, in the pointer at `slot`. */
MEMSAFE_OUTLINE void memsafe_allocated_into_at(memsafe_address slot, memsafe_size size,
                                               const char *origin) {
  memsafe_address at = memsafe_word_at(slot);
  memsafe_store(slot, at, memsafe_allocated_at(at, size, 0, origin));
}

/* getline may have replaced or grown the block in `slot`, which now has `size` bytes. */
MEMSAFE_OUTLINE void memsafe_regrown_at(memsafe_address slot, memsafe_size size,
                                        const char *origin) {
  memsafe_address at = memsafe_word_at(slot);
  memsafe_record *r = at ? memsafe_block_at(at) : 0;
  memsafe_handle h = memsafe_load(slot, at);
  if (r) {
    memsafe_use_slack(at, size);
    h = r->id;
  } else if (at && (h == MEMSAFE_UNKNOWN || !memsafe_room(at, h))) {
    h = memsafe_allocated_at(at, size, 0, origin);
  }
  if (r && !(r->flags & (memsafe_has_origin | memsafe_origin_is_aside))) {
    r->flags |= memsafe_origin_is_aside;
    memsafe_set_origin_aside(h, origin);
  }
  memsafe_store(slot, at, h);
}

#define MEMSAFE_ALLOCATED(p, size)                                                                 \
  memsafe_allocated_at(MEMSAFE_ADDRESS(p), (memsafe_size)(size), 0, MEMSAFE_HERE)

#endif
