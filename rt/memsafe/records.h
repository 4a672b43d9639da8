/* records.h: hands out records and takes them back, without locks.
 *
 * A thread takes records from its own free lists. Batches move between threads through
 * MEMSAFE_PROCESS.spare, so a thread that only frees, or one that ends, strands none. */
#ifndef MEMSAFE_RECORDS_H
#define MEMSAFE_RECORDS_H
#include "cache.h"

enum { memsafe_batch = 128 };

extern int memsafe_libc_key_create(unsigned *,
                                   void (*)(void *)) __asm__("pthread_key_create") MEMSAFE_WEAK;
extern int memsafe_libc_key_delete(unsigned) __asm__("pthread_key_delete") MEMSAFE_WEAK;
extern int memsafe_libc_setspecific(unsigned,
                                    const void *) __asm__("pthread_setspecific") MEMSAFE_WEAK;
extern int memsafe_libc_atexit(void (*)(void *), void *, void *) __asm__("__cxa_atexit");

/* As much address space as handles can name, or a modest share of what the limit allows. */
MEMSAFE_COLD memsafe_size memsafe_wanted_table_size(void) {
#ifdef MEMSAFE_TASK
  return (memsafe_size)1 << 25;
#else
  enum { address_space = 9 };
  memsafe_u64 limits[2] = {0, 0};
  memsafe_u64 size = (memsafe_u64)1 << (sizeof(void *) == 4 ? 28 : 35);
  if (memsafe_libc_getrlimit(address_space, limits) == 0 && (memsafe_size)limits[0] / 8 < size)
    size = (memsafe_size)limits[0] / 8 & ~(memsafe_u64)0xffff;
  return (memsafe_size)size;
#endif
}

MEMSAFE_COLD void memsafe_make_table(void) {
  memsafe_size size = memsafe_wanted_table_size();
  char *table;
  while (!(table = (char *)memsafe_reserve(size))) {
    size /= 2;
    if (size < 65536)
      memsafe_out_of_memory("object records");
  }
  memsafe_libc_memmove(table, MEMSAFE_PROCESS.specials, sizeof MEMSAFE_PROCESS.specials);
  memsafe_libc_memmove(table + sizeof MEMSAFE_PROCESS.specials, &size, sizeof size);
  if (!MEMSAFE_SWAP_IF(MEMSAFE_PROCESS.table_reserved, (char *)0, table))
    memsafe_libc_munmap(table, size);
  /* The losers publish the winner's table too, so that nobody waits for anybody. */
  table = MEMSAFE_ACQUIRE(MEMSAFE_PROCESS.table_reserved);
  memsafe_libc_memmove(&size, table + sizeof MEMSAFE_PROCESS.specials, sizeof size);
  MEMSAFE_RELEASE(MEMSAFE_PROCESS.table_size, size / 8);
  MEMSAFE_RELEASE(MEMSAFE_PROCESS.table, table);
}

/* Returns a list of `count` records that have never been used. */
MEMSAFE_COLD memsafe_u32 memsafe_fresh_records(memsafe_u32 count) {
  memsafe_u64 first, at, units = (memsafe_u64)count * memsafe_record_step;
  if (MEMSAFE_ACQUIRE(MEMSAFE_PROCESS.table) == (char *)MEMSAFE_PROCESS.specials)
    memsafe_make_table();
  /* The record after the special ones holds the table's size. */
  first = MEMSAFE_FETCH_ADD(MEMSAFE_PROCESS.table_used, units) + memsafe_record_step;
  if (first + units > MEMSAFE_ACQUIRE(MEMSAFE_PROCESS.table_size))
    memsafe_out_of_memory("object records");
  if (first <= MEMSAFE_LARGE_TABLE / 8 && first + units > MEMSAFE_LARGE_TABLE / 8)
    memsafe_expect_dense(MEMSAFE_ADDRESS(MEMSAFE_RECORD(first)),
                         (memsafe_size)(MEMSAFE_ACQUIRE(MEMSAFE_PROCESS.table_size) - first) * 8);
  for (at = first; at < first + units; at += memsafe_record_step) {
    memsafe_u64 next = at + memsafe_record_step;
    MEMSAFE_RECORD(at)->id = at + MEMSAFE_GENERATION;
    MEMSAFE_RECORD(at)->link = next < first + units ? (memsafe_u32)next : 0;
  }
  return (memsafe_u32)first;
}

/* The first record of a spare batch names the next batch in `lo`. */
MEMSAFE_COLD void memsafe_give_batches(memsafe_u32 first) {
  memsafe_u32 last = first, head;
  while (MEMSAFE_RECORD(last)->lo)
    last = (memsafe_u32)MEMSAFE_RECORD(last)->lo;
  do {
    head = MEMSAFE_ACQUIRE(MEMSAFE_PROCESS.spare);
    MEMSAFE_RECORD(last)->lo = head;
  } while (!MEMSAFE_SWAP_IF(MEMSAFE_PROCESS.spare, head, first));
}

MEMSAFE_COLD void memsafe_give_batch(memsafe_u32 list) {
  if (list) {
    MEMSAFE_RECORD(list)->lo = 0;
    memsafe_give_batches(list);
  }
}

/* Takes all batches and returns the rest, since popping one alone would be open to ABA. */
MEMSAFE_COLD memsafe_u32 memsafe_take_batch(void) {
  memsafe_u32 first, rest;
  do
    first = MEMSAFE_ACQUIRE(MEMSAFE_PROCESS.spare);
  while (first && !MEMSAFE_SWAP_IF(MEMSAFE_PROCESS.spare, first, 0));
  if (!first)
    return memsafe_fresh_records(memsafe_batch);
  rest = (memsafe_u32)MEMSAFE_RECORD(first)->lo;
  if (rest && !MEMSAFE_SWAP_IF(MEMSAFE_PROCESS.spare, 0, rest))
    memsafe_give_batches(rest);
  return first;
}

MEMSAFE_INLINE memsafe_handle memsafe_with_kind(memsafe_handle h, memsafe_handle kind_bits) {
  return (h & ~(MEMSAFE_KIND_BITS(7) | MEMSAFE_PART)) | kind_bits;
}

MEMSAFE_INLINE void memsafe_open(memsafe_record *r, memsafe_address at, memsafe_size size) {
  r->lo = at + r->id;
  r->hi = at + r->id + size;
}

MEMSAFE_INLINE void memsafe_close(memsafe_record *r) {
  r->hi = 0;
  r->id += MEMSAFE_GENERATION;
}

/* Ends the records of the parts of `h` that lie in [lo, hi). They stay on their granules' lists,
 * ready for reuse. With a `site`, a pool ends them and reports will say so. */
MEMSAFE_INLINE void memsafe_end_parts_within(memsafe_handle h, memsafe_address lo,
                                             memsafe_address hi, const memsafe_site *site) {
  memsafe_address at = lo & ~(memsafe_address)(MEMSAFE_GRANULE - 1);
  while (at < hi) {
    memsafe_address delta = MEMSAFE_DELTA(at), end = at + memsafe_in_region(at, hi - at);
    memsafe_u32 *head = delta ? memsafe_plane(delta, MEMSAFE_PART_PLANE, at) : 0;
    for (; head && at < end; at += MEMSAFE_GRANULE, head++) {
      memsafe_u32 part;
      for (part = MEMSAFE_ACQUIRE(*head); part; part = MEMSAFE_RECORD(part)->link) {
        memsafe_record *r = MEMSAFE_RECORD(part);
        if (MEMSAFE_ACQUIRE(r->flags) != (memsafe_u32)h)
          continue;
        /* The member that a pool lives in is not one of its objects. */
        if (site && (!(r->id & MEMSAFE_PART) || memsafe_lo(r->id) < lo || memsafe_hi(r->id) > hi ||
                     (r->hi - r->lo == hi - lo && !memsafe_origin_aside(r->id))))
          continue;
        if (site)
          memsafe_note_ending(r, memsafe_origin_aside(r->id), *site);
        if (memsafe_origin_aside(r->id))
          memsafe_set_origin_aside(r->id, 0);
        memsafe_close(r);
        MEMSAFE_RELEASE(r->flags, 0);
      }
    }
    at = end;
  }
}

MEMSAFE_OUTLINE void memsafe_end_parts(memsafe_handle h) {
  memsafe_end_parts_within(h, memsafe_lo(h), memsafe_hi(h), 0);
}

/* Ends the local that `*link`, a link of the thread's list of live ones, leads to. */
MEMSAFE_OUTLINE void memsafe_end_listed_local(volatile memsafe_u32 *link) {
  memsafe_u32 place = *link;
  memsafe_record *r = MEMSAFE_RECORD(place);
  *link = r->link;
  if (r->flags & memsafe_has_parts)
    memsafe_end_parts(r->id);
  if (r->flags & memsafe_holds_pointers)
    memsafe_forget_range(memsafe_lo(r->id), (memsafe_size)(r->hi - r->lo));
  memsafe_close(r);
  *(volatile memsafe_u32 *)&r->link = MEMSAFE_THREAD.free_stack;
  MEMSAFE_THREAD.free_stack = place;
}

MEMSAFE_COLD void memsafe_thread_exit(void *unused) {
  struct memsafe_thread *t = &MEMSAFE_THREAD;
  (void)unused;
  /* A coroutine's locals may go on living on another thread. */
  while (t->live_stack && !MEMSAFE_SETTLED(MEMSAFE_PROCESS.coroutines))
    memsafe_end_listed_local(&t->live_stack);
  memsafe_close_cache();
  memsafe_give_batch(t->free_heap);
  memsafe_give_batch(t->free_stack);
  t->free_heap = t->free_heap_count = 0;
  t->free_stack = 0;
  t->registered = 0;
}

#if defined(__GNUC__) && !defined(MEMSAFE_TASK)
/* One key for each executable or shared library, deleted before its destructor is unmapped. */
extern unsigned memsafe_exit_key_1;
__attribute__((__weak__, __visibility__("hidden"))) unsigned memsafe_exit_key_1;
extern void *memsafe_dso_handle __asm__("__dso_handle")
    __attribute__((__weak__, __visibility__("hidden")));

#define MEMSAFE_THIS_LIBRARY (&memsafe_dso_handle ? memsafe_dso_handle : 0)

MEMSAFE_COLD void memsafe_delete_exit_key(void *unused) {
  (void)unused;
  memsafe_libc_key_delete(MEMSAFE_ACQUIRE(memsafe_exit_key_1) - 1);
}

MEMSAFE_COLD void memsafe_register_thread(void) {
  unsigned key;
  MEMSAFE_THREAD.registered = 1;
  if (!memsafe_libc_key_create || !memsafe_libc_key_delete || !memsafe_libc_setspecific)
    return;
  if (!MEMSAFE_ACQUIRE(memsafe_exit_key_1)) {
    if (memsafe_libc_key_create(&key, memsafe_thread_exit) != 0)
      return;
    if (!MEMSAFE_SWAP_IF(memsafe_exit_key_1, 0, key + 1))
      memsafe_libc_key_delete(key);
#if defined(__PIC__) && !defined(__PIE__)
    else if (&memsafe_dso_handle)
      memsafe_libc_atexit(memsafe_delete_exit_key, 0, memsafe_dso_handle);
#endif
  }
  memsafe_libc_setspecific(MEMSAFE_ACQUIRE(memsafe_exit_key_1) - 1, &MEMSAFE_THREAD);
}
#else
#define MEMSAFE_THIS_LIBRARY 0
MEMSAFE_COLD void memsafe_register_thread(void) { MEMSAFE_THREAD.registered = 1; }
#endif

/* Returns a list of free records for objects of `kind`, and its length. */
MEMSAFE_COLD memsafe_u32 memsafe_refill(enum memsafe_kind kind, memsafe_u32 *count) {
  memsafe_u32 first = memsafe_take_batch(), at;
  for (*count = 0, at = first; at; at = MEMSAFE_RECORD(at)->link, ++*count)
    MEMSAFE_RECORD(at)->id = memsafe_with_kind(MEMSAFE_RECORD(at)->id, MEMSAFE_KIND_BITS(kind));
  return first;
}

#endif
