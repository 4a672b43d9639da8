/* heap.h: the records of heap blocks. */
#ifndef MEMSAFE_HEAP_H
#define MEMSAFE_HEAP_H
#include "check.h"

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

/* The record that the granule of `at` names, in use or not; that of null if there is none. */
MEMSAFE_INLINE memsafe_record *memsafe_owner_of(memsafe_address at) {
  memsafe_address delta = memsafe_is_address(at) ? MEMSAFE_DELTA(at) : 0;
  return MEMSAFE_RECORD(delta ? *memsafe_plane(delta, MEMSAFE_OWNER_PLANE, at) : 0);
}

/* The record of the block that starts at `at`, or null. */
MEMSAFE_INLINE memsafe_record *memsafe_block_at(memsafe_address at) {
  memsafe_record *r = memsafe_owner_of(at);
  return r->hi && r->lo == at + r->id ? r : 0;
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

/* For a block that lies within one region. */
MEMSAFE_INLINE void memsafe_end_small_block(memsafe_record *r, memsafe_address at,
                                            memsafe_size size) {
  memsafe_clear_entries(MEMSAFE_ENTRY(MEMSAFE_DELTA(at), at), size / MEMSAFE_WORD);
  if (MEMSAFE_UNLIKELY(r->flags & memsafe_has_parts))
    memsafe_end_parts(r->id);
  memsafe_close(r);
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
    memsafe_end_small_block(r, at, size);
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
