/* cache.h: keeps a thread's small freed blocks for its next allocations.
 *
 * A kept block has ended and keeps its record, so handing it out again takes no search and no call
 * of libc. It is still an ordinary block of glibc's, which plain code may free or resize. The lists
 * run through the records, where no stray write of plain code can reach them. */
#ifndef MEMSAFE_CACHE_H
#define MEMSAFE_CACHE_H
#include "history.h"
#include "shadow.h"

/* glibc rounds a block and its header of one word up to granules, so a class is a count of them. */
#define MEMSAFE_CLASS_OF(size) (((size) + (MEMSAFE_WORD + MEMSAFE_GRANULE - 1)) / MEMSAFE_GRANULE)

enum {
  memsafe_largest_kept = 256,
  memsafe_least_limit = 1 << 10, /* Granules. The limit doubles while it is found too low. */
  memsafe_greatest_limit = 1 << 17
};

struct memsafe_cache {
  memsafe_u32 room, limit; /* In granules; both are 0 while the cache is not in use. */
  int overflowed, closed;
  memsafe_u32 first[MEMSAFE_CLASS_OF(memsafe_largest_kept) + 1];
};

#if defined(__GNUC__)
#define MEMSAFE_CACHE memsafe_cache_1
#define MEMSAFE_MAY_CACHE memsafe_may_cache_1
#else
#define MEMSAFE_CACHE memsafe_unthreaded_cache_1
#define MEMSAFE_MAY_CACHE memsafe_unthreaded_may_cache_1
#endif

extern MEMSAFE_THREAD_LOCAL struct memsafe_cache MEMSAFE_CACHE;
#ifdef MEMSAFE_SHARED
MEMSAFE_SHARED MEMSAFE_THREAD_LOCAL struct memsafe_cache MEMSAFE_CACHE;
#endif
/* The watch has found glibc's own allocator behind it. */
MEMSAFE_ZEROED(int, MEMSAFE_MAY_CACHE, [1]);

/* The record of a kept block still has the lower bound of its last life. */
MEMSAFE_INLINE memsafe_address memsafe_kept_address(const memsafe_record *r) {
  return (memsafe_address)(r->lo + MEMSAFE_GENERATION - r->id);
}

/* Hands every kept block to the allocator. The records stay at their addresses. */
MEMSAFE_OUTLINE void memsafe_empty_cache(void) {
  struct memsafe_cache *c = &MEMSAFE_CACHE;
  memsafe_u32 *first;
  for (first = c->first; first < c->first + sizeof c->first / sizeof *first; first++)
    while (*first) {
      memsafe_record *r = MEMSAFE_RECORD(*first);
      *first = r->link;
      r->flags = 0;
      MEMSAFE_PROCESS.unwatched.release((void *)memsafe_kept_address(r));
    }
  c->room = c->limit;
}

MEMSAFE_COLD void memsafe_close_cache(void) {
  MEMSAFE_CACHE.closed = 1;
  MEMSAFE_CACHE.limit = 0;
  memsafe_empty_cache();
}

MEMSAFE_INLINE int memsafe_has_room_for(memsafe_size size) {
  return size <= memsafe_largest_kept && MEMSAFE_CLASS_OF(size) <= MEMSAFE_CACHE.room;
}

/* The block of `r`, which had `size` bytes, has ended. */
MEMSAFE_INLINE void memsafe_keep(memsafe_record *r, memsafe_size size) {
  struct memsafe_cache *c = &MEMSAFE_CACHE;
  r->flags = memsafe_kept;
  r->link = c->first[MEMSAFE_CLASS_OF(size)];
  c->first[MEMSAFE_CLASS_OF(size)] = (memsafe_u32)r->id;
  c->room -= (memsafe_u32)MEMSAFE_CLASS_OF(size);
}

/* The record of a kept block that can hold `size` bytes, or null. */
MEMSAFE_INLINE memsafe_record *memsafe_take_kept(memsafe_size size) {
  struct memsafe_cache *c = &MEMSAFE_CACHE;
  memsafe_record *r;
  if (size > memsafe_largest_kept || !c->first[MEMSAFE_CLASS_OF(size)])
    return 0;
  r = MEMSAFE_RECORD(c->first[MEMSAFE_CLASS_OF(size)]);
  c->first[MEMSAFE_CLASS_OF(size)] = r->link;
  c->room += (memsafe_u32)MEMSAFE_CLASS_OF(size);
  return r;
}

/* The allocator is about to be asked for `size` bytes. Kept blocks must not stop it from joining
 * their neighbours into a large one. */
MEMSAFE_INLINE void memsafe_cache_missed(memsafe_size size) {
  enum { large = 1 << 16 };
  struct memsafe_cache *c = &MEMSAFE_CACHE;
  if (MEMSAFE_UNLIKELY(size >= large) && c->room < c->limit)
    memsafe_empty_cache();
  if (MEMSAFE_UNLIKELY(c->overflowed) && size <= memsafe_largest_kept) {
    memsafe_u32 more = c->limit < memsafe_greatest_limit ? c->limit : 0;
    c->limit += more;
    c->room += more;
    c->overflowed = 0;
  }
}

#endif
