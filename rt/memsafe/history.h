/* history.h: where objects were made and where they ended, for reports.
 *
 * An origin is a string literal, kept in spare bits of the object's record. The ends of heap blocks
 * go into a table in which newer ones replace older. Whatever is looked up must match the handle in
 * full, so a report may know nothing of an old object but never takes it for a newer one. */
#ifndef MEMSAFE_HISTORY_H
#define MEMSAFE_HISTORY_H
#include "settings.h"

#define MEMSAFE_QUOTE(x) #x
#define MEMSAFE_QUOTED(x) MEMSAFE_QUOTE(x)
#ifdef MEMSAFE_TRAP
#define MEMSAFE_ORIGIN(name) ((const char *)0)
#else
/* A mark by which to know it, the object's name, a NUL, and the place. */
#define MEMSAFE_ORIGIN(name) "\036\037" name "\0" __FILE__ ":" MEMSAFE_QUOTED(__LINE__)
#endif
#define MEMSAFE_HERE MEMSAFE_ORIGIN("")

extern int memsafe_libc_access(int, const char *, int, int) __asm__("faccessat");

/* The library that held a literal may have been unloaded. Changes errno. */
MEMSAFE_COLD int memsafe_is_readable(const char *text) {
  enum { bad_address = 14, working_directory = -100 };
  return text && (!memsafe_libc_access(working_directory, text, 0, 0) ||
                  *memsafe_libc_errno() != bad_address);
}

/* `origin` if it is one. */
MEMSAFE_COLD const char *memsafe_valid_origin(memsafe_u64 origin) {
  const char *text = (const char *)(memsafe_address)origin;
  return MEMSAFE_ADDRESS(text) == origin && memsafe_is_readable(text) && text[0] == '\036' &&
                 text[1] == '\037'
             ? text
             : 0;
}

MEMSAFE_INLINE const char *memsafe_name_in(const char *origin) { return origin + 2; }
MEMSAFE_INLINE const char *memsafe_place_in(const char *origin) {
  return origin + memsafe_libc_strnlen(origin, MEMSAFE_NO_LIMIT / 2) + 1;
}

/* A record with no bits to spare has its origin in a table on the side. */
MEMSAFE_OUTLINE void memsafe_set_origin_aside(memsafe_handle h, const char *origin) {
  const char **table = MEMSAFE_ACQUIRE(MEMSAFE_SETTINGS.origins);
  if (MEMSAFE_UNLIKELY(!table) && origin) {
    memsafe_size size = (memsafe_size)MEMSAFE_ACQUIRE(MEMSAFE_PROCESS.table_size) /
                        memsafe_record_step * sizeof *table;
    table = (const char **)memsafe_reserve(size);
    if (table && !MEMSAFE_SWAP_IF(MEMSAFE_SETTINGS.origins, (const char **)0, table))
      memsafe_libc_munmap((void *)table, size);
    table = MEMSAFE_ACQUIRE(MEMSAFE_SETTINGS.origins);
  }
  if (table)
    MEMSAFE_RELEASE(table[(memsafe_u32)h / memsafe_record_step], origin);
}

MEMSAFE_INLINE memsafe_u64 memsafe_origin_aside(memsafe_handle h) {
  const char **table = MEMSAFE_ACQUIRE(MEMSAFE_SETTINGS.origins);
  return table ? MEMSAFE_ADDRESS(MEMSAFE_ACQUIRE(table[(memsafe_u32)h / memsafe_record_step])) : 0;
}

MEMSAFE_INLINE void memsafe_set_block_origin(memsafe_record *r, const char *origin,
                                             memsafe_u32 flags) {
  r->link = (memsafe_u32)MEMSAFE_ADDRESS(origin);
  r->flags =
      flags | memsafe_has_origin | (memsafe_u32)((memsafe_u64)MEMSAFE_ADDRESS(origin) >> 32) << 8;
}

MEMSAFE_INLINE memsafe_u64 memsafe_block_origin(const memsafe_record *r) {
  if (MEMSAFE_LIKELY(r->flags & memsafe_has_origin))
    return (memsafe_u64)(r->flags >> 8) << 32 | r->link;
  return r->flags & memsafe_origin_is_aside ? memsafe_origin_aside(r->id) : 0;
}

/* A local has room for 24 bits of its origin. The rest is that of `near`, another literal. */
#define MEMSAFE_LOCAL_ORIGIN(name) ((memsafe_u32)MEMSAFE_ADDRESS(MEMSAFE_ORIGIN(name)) << 8)

MEMSAFE_COLD const char *memsafe_local_origin(const memsafe_record *r, const char *near) {
  memsafe_address low = r->flags >> 8, half = (memsafe_address)1 << 23;
  return memsafe_valid_origin(MEMSAFE_ADDRESS(near) - half +
                              (low - MEMSAFE_ADDRESS(near) + half) % (2 * half));
}

/* Consecutive lives of one record that began and ended alike. `first` and `last` are their handles
 * XOR the other words, so an entry that two threads tear matches nothing. */
typedef struct memsafe_ending {
  memsafe_u64 first, last, origin, file, line_and_size;
} memsafe_ending;

/* Threads spread over lanes, so that they seldom write the same cache line. */
#if defined(__GNUC__)
enum { memsafe_lane_bits = 4 };
#define MEMSAFE_ENDINGS memsafe_endings_1
#else
enum { memsafe_lane_bits = 0 };
#define MEMSAFE_ENDINGS memsafe_unthreaded_endings_1
#endif
enum { memsafe_lane_length = 256, memsafe_ending_count = memsafe_lane_length << memsafe_lane_bits };

MEMSAFE_ZEROED(memsafe_ending, MEMSAFE_ENDINGS, [memsafe_ending_count]);

/* The object of `r` is about to end at `site`, whose file is null for plain code. */
MEMSAFE_INLINE void memsafe_note_ending(const memsafe_record *r, memsafe_u64 origin,
                                        memsafe_site site) {
#ifndef MEMSAFE_TRAP
  memsafe_u32 lane = (memsafe_u32)(MEMSAFE_ADDRESS(&MEMSAFE_THREAD) >> 12) * 0x9e3779b1u >> 1 >>
                     (31 - memsafe_lane_bits);
  memsafe_u32 place = (memsafe_u32)r->id / memsafe_record_step + (memsafe_u32)(site.where >> 9);
  memsafe_ending *e = &MEMSAFE_ENDINGS[lane * memsafe_lane_length + place % memsafe_lane_length];
  memsafe_u64 file = MEMSAFE_ADDRESS(site.file);
  memsafe_u64 line_and_size = (site.where >> 9 & 0xffffff) | (r->hi - r->lo) << 24;
  memsafe_u64 rest = origin ^ file ^ line_and_size;
  if (MEMSAFE_SETTLED(e->last) != ((r->id - MEMSAFE_GENERATION) ^ rest)) {
    MEMSAFE_PUBLISH(e->first, r->id ^ rest);
    MEMSAFE_PUBLISH(e->origin, origin);
    MEMSAFE_PUBLISH(e->file, file);
    MEMSAFE_PUBLISH(e->line_and_size, line_and_size);
  }
  MEMSAFE_PUBLISH(e->last, r->id ^ rest);
#else
  (void)r, (void)origin, (void)site;
#endif
}

/* How many lives of a record lie from one handle to another; more than any if they do not share it.
 */
MEMSAFE_COLD memsafe_u64 memsafe_lives_between(memsafe_handle from, memsafe_handle to) {
  enum { inverse_of_step = 1 - (1 << 12) + (1 << 24) }; /* That of 4097, modulo 2^28. */
  return (to - from) << 28 ? ~(memsafe_u64)0 : ((to - from) >> 36) * inverse_of_step % (1 << 28);
}

MEMSAFE_COLD int memsafe_find_ending(memsafe_handle h, memsafe_ending *found) {
  memsafe_size at;
  for (at = 0; at < memsafe_ending_count; at++) {
    memsafe_u64 rest, first, span;
    found->origin = MEMSAFE_SETTLED(MEMSAFE_ENDINGS[at].origin);
    found->file = MEMSAFE_SETTLED(MEMSAFE_ENDINGS[at].file);
    found->line_and_size = MEMSAFE_SETTLED(MEMSAFE_ENDINGS[at].line_and_size);
    rest = found->origin ^ found->file ^ found->line_and_size;
    first = MEMSAFE_SETTLED(MEMSAFE_ENDINGS[at].first) ^ rest;
    span = memsafe_lives_between(first, MEMSAFE_SETTLED(MEMSAFE_ENDINGS[at].last) ^ rest);
    if (~span && memsafe_lives_between(first, h) <= span)
      return 1;
  }
  return 0;
}

/* Whether the dead handle is known to be that of an object that a pool had declared. */
MEMSAFE_COLD int memsafe_is_pooled(memsafe_handle h) {
  memsafe_ending ending;
  return h & MEMSAFE_PART && memsafe_find_ending(h, &ending);
}

#endif
