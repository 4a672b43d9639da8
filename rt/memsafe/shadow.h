/* shadow.h: the handles of pointers that are stored in memory.
 *
 * Each region of the address space that holds a pointer or an object has a chunk of three planes:
 * an entry for every pointer-sized word, and for every granule of 16 bytes the heap block that
 * starts there and the list of parts that start there. The directory holds, for each region, what
 * to add to a scaled address to reach its entry, or 0. Addresses are not rounded, so a misaligned
 * pointer has the entry that is the image of its own bytes. */
#ifndef MEMSAFE_SHADOW_H
#define MEMSAFE_SHADOW_H
#include "state.h"

#define MEMSAFE_WORD sizeof(void *)
#define MEMSAFE_SCALE (sizeof(memsafe_entry) / MEMSAFE_WORD)
#define MEMSAFE_REGION ((memsafe_size)1 << MEMSAFE_REGION_BITS)
#define MEMSAFE_LARGE_TABLE ((memsafe_size)1 << 21) /* Bytes of records. */
#define MEMSAFE_GRANULE 16u
#define MEMSAFE_PLANE_SIZE (MEMSAFE_REGION / MEMSAFE_GRANULE * sizeof(memsafe_u32))
#define MEMSAFE_OWNER_PLANE (MEMSAFE_REGION * MEMSAFE_SCALE + 64)
#define MEMSAFE_PART_PLANE (MEMSAFE_OWNER_PLANE + MEMSAFE_PLANE_SIZE)
#define MEMSAFE_DELTA(at) MEMSAFE_SETTLED(MEMSAFE_WORD_OF(at))
#define MEMSAFE_ENTRY(delta, at) ((memsafe_entry *)((delta) + (at) * MEMSAFE_SCALE))

MEMSAFE_COLD memsafe_address memsafe_make_chunk(memsafe_address at) {
  enum { skew = 64 }; /* Keeps the delta from ever being 0. */
  memsafe_size size = skew + MEMSAFE_PART_PLANE + MEMSAFE_PLANE_SIZE;
  void *chunk = memsafe_reserve(size);
  memsafe_address start = at & ~(MEMSAFE_REGION - 1);
  if (!chunk)
    memsafe_out_of_memory("pointer metadata");
  if (MEMSAFE_ACQUIRE(MEMSAFE_PROCESS.table_used) > MEMSAFE_LARGE_TABLE / 8)
    memsafe_expect_dense(MEMSAFE_ADDRESS(chunk), MEMSAFE_PART_PLANE);
  if (!MEMSAFE_SWAP_IF(MEMSAFE_WORD_OF(at), 0,
                       MEMSAFE_ADDRESS(chunk) + skew - start * MEMSAFE_SCALE))
    memsafe_libc_munmap(chunk, size);
  return MEMSAFE_DELTA(at);
}

MEMSAFE_INLINE memsafe_address memsafe_need_delta(memsafe_address at) {
  memsafe_address delta = MEMSAFE_DELTA(at);
  return MEMSAFE_LIKELY(delta) ? delta : memsafe_make_chunk(at);
}

/* The word that `plane` has for the granule of `at`. */
MEMSAFE_INLINE memsafe_u32 *memsafe_plane(memsafe_address delta, memsafe_size plane,
                                          memsafe_address at) {
  memsafe_address offset = at & (MEMSAFE_REGION - 1);
  return (memsafe_u32 *)(delta + (at - offset) * MEMSAFE_SCALE + plane) + offset / MEMSAFE_GRANULE;
}

/* Whether the directory covers `at`, which may be any integer. */
MEMSAFE_INLINE int memsafe_is_address(memsafe_address at) {
  return at >> MEMSAFE_REGION_BITS < MEMSAFE_REGIONS;
}

/* How many of the `size` bytes from `at` lie in the region of `at`. */
MEMSAFE_INLINE memsafe_size memsafe_in_region(memsafe_address at, memsafe_size size) {
  memsafe_size left = MEMSAFE_REGION - (at & (MEMSAFE_REGION - 1));
  return size < left ? size : left;
}

/* The handle for a pointer that arrives without one. Only the very start of a heap block tells
 * safely which object it belongs to: any other address may be one past the end of a neighbour, or
 * have strayed. Without the watch a block may have been freed behind our back. */
MEMSAFE_OUTLINE MEMSAFE_PURE memsafe_handle memsafe_adopt(memsafe_address value) {
  memsafe_address delta;
  memsafe_handle h;
  if (value < MEMSAFE_FIRST_PAGE)
    return value ? MEMSAFE_INVALID : MEMSAFE_NULL;
  if (!memsafe_is_address(value) || !MEMSAFE_PROCESS.unwatched.release)
    return MEMSAFE_UNKNOWN;
  delta = MEMSAFE_DELTA(value);
  if (!delta)
    return MEMSAFE_UNKNOWN;
  h = MEMSAFE_RECORD(MEMSAFE_SETTLED(*memsafe_plane(delta, MEMSAFE_OWNER_PLANE, value)))->id;
  return MEMSAFE_KIND_OF(h) == memsafe_kind_heap && memsafe_lo(h) == value ? h : MEMSAFE_UNKNOWN;
}

MEMSAFE_INLINE memsafe_handle memsafe_look_up(memsafe_address slot, memsafe_address value,
                                              int is_function) {
  memsafe_address delta = MEMSAFE_DELTA(slot);
  if (MEMSAFE_LIKELY(delta)) {
    const memsafe_entry *e = MEMSAFE_ENTRY(delta, slot);
    memsafe_handle h = e->handle;
    if (MEMSAFE_LIKELY((e->check ^ h) == value))
      return h;
  }
  return is_function && value >= MEMSAFE_FIRST_PAGE ? MEMSAFE_UNKNOWN : memsafe_adopt(value);
}

MEMSAFE_INLINE memsafe_handle memsafe_load(memsafe_address slot, memsafe_address value) {
  return memsafe_look_up(slot, value, 0);
}

/* The functions in a static table have no entries, and there is no block to look for. */
MEMSAFE_INLINE memsafe_handle memsafe_load_function(memsafe_address slot, memsafe_address value) {
  return memsafe_look_up(slot, value, 1);
}

MEMSAFE_INLINE void memsafe_store(memsafe_address slot, memsafe_address value, memsafe_handle h) {
  memsafe_entry *e = MEMSAFE_ENTRY(memsafe_need_delta(slot), slot);
  e->check = value ^ h;
  e->handle = h;
}

/* Writes only where there is something to clear, so untouched shadow pages cost no memory. */
MEMSAFE_INLINE void memsafe_forget(memsafe_address slot) {
  memsafe_address delta = MEMSAFE_DELTA(slot);
  if (delta) {
    memsafe_entry *e = MEMSAFE_ENTRY(delta, slot);
    if (e->check)
      e->check = e->handle = 0;
  }
}

MEMSAFE_INLINE void memsafe_copy_entry(memsafe_address to, memsafe_address from) {
  memsafe_address delta = MEMSAFE_DELTA(from);
  if (MEMSAFE_LIKELY(delta))
    *MEMSAFE_ENTRY(memsafe_need_delta(to), to) = *MEMSAFE_ENTRY(delta, from);
  else
    memsafe_forget(to);
}

MEMSAFE_INLINE void memsafe_clear_entries(memsafe_entry *e, memsafe_size count) {
  for (; count >= 4; count -= 4, e += 4)
    if (e[0].check | e[1].check | e[2].check | e[3].check) {
      e[0].check = e[0].handle = e[1].check = e[1].handle = 0;
      e[2].check = e[2].handle = e[3].check = e[3].handle = 0;
    }
  for (; count; count--, e++)
    if (e->check)
      e->check = e->handle = 0;
}

MEMSAFE_COLD void memsafe_drop_entries(memsafe_entry *e, memsafe_size count) {
  enum { dont_need = 4, page = 65536 }; /* A multiple of every page size. */
  memsafe_address lo = MEMSAFE_ADDRESS(e), hi = MEMSAFE_ADDRESS(e + count);
  memsafe_address first = (lo + page - 1) & ~(memsafe_address)(page - 1);
  memsafe_address last = hi & ~(memsafe_address)(page - 1);
  int saved = *memsafe_libc_errno();
  memsafe_clear_entries(e, (first - lo) / sizeof *e);
  memsafe_libc_madvise((void *)first, last - first, dont_need);
  memsafe_clear_entries((memsafe_entry *)last, (hi - last) / sizeof *e);
  *memsafe_libc_errno() = saved;
}

/* Pages that are given back must be faulted in again by the next array of pointers at that place.
 */
MEMSAFE_INLINE int memsafe_is_worth_dropping(const memsafe_entry *e, memsafe_size size) {
  enum { least = 1 << 17, least_with_pointers = 1 << 22 };
  return size >= least && (size >= least_with_pointers || !(e[0].check | e[1].check));
}

/* Clears the entries of memory that ends or starts a life. */
MEMSAFE_OUTLINE void memsafe_forget_range(memsafe_address at, memsafe_size size) {
  while (size) {
    memsafe_size part = memsafe_in_region(at, size);
    memsafe_address delta = MEMSAFE_DELTA(at);
    if (delta && memsafe_is_worth_dropping(MEMSAFE_ENTRY(delta, at), part))
      memsafe_drop_entries(MEMSAFE_ENTRY(delta, at), part / MEMSAFE_WORD);
    else if (delta)
      memsafe_clear_entries(MEMSAFE_ENTRY(delta, at), part / MEMSAFE_WORD);
    at += part;
    size -= part;
  }
}

/* Copies the entries of `size` bytes whatever they hold and however they are aligned. */
MEMSAFE_OUTLINE void memsafe_copy_all(memsafe_address to, memsafe_address from, memsafe_size size) {
  memsafe_address delta = MEMSAFE_DELTA(from);
  if (memsafe_in_region(from, size) < size || memsafe_in_region(to, size) < size) {
    memsafe_size words = size / MEMSAFE_WORD, i;
    for (i = 0; i < words; i++) {
      memsafe_size offset = (to < from ? i : words - 1 - i) * MEMSAFE_WORD;
      memsafe_copy_entry(to + offset, from + offset);
    }
  } else if (delta) {
    memsafe_libc_memmove(MEMSAFE_ENTRY(memsafe_need_delta(to), to), MEMSAFE_ENTRY(delta, from),
                         size * MEMSAFE_SCALE);
  } else {
    memsafe_forget_range(to, size);
  }
}

typedef struct MEMSAFE_UNALIGNED MEMSAFE_ANY_TYPE memsafe_any_word {
  memsafe_address value;
} memsafe_any_word;

MEMSAFE_INLINE memsafe_address memsafe_word_at(memsafe_address at) {
  return ((const memsafe_any_word *)at)->value;
}

MEMSAFE_INLINE int memsafe_looks_like_pointer(memsafe_address value) {
  return value >= MEMSAFE_FIRST_PAGE && memsafe_is_address(value);
}

/* Copies the entries of the words from `offset` on whose contents, readable at `data`, could be
 * pointers. Any other word keeps an entry that cannot match it. Text and pixels therefore move
 * without touching shadow memory. */
MEMSAFE_OUTLINE void memsafe_copy_words(memsafe_address to, memsafe_address from,
                                        memsafe_address data, memsafe_size offset,
                                        memsafe_size size) {
  memsafe_size words = (size - offset) / MEMSAFE_WORD, step = MEMSAFE_WORD;
  if (to > from && to - from < size) {
    offset += (words - 1) * MEMSAFE_WORD;
    step = 0 - step;
  }
  for (; words; words--, offset += step)
    if (memsafe_looks_like_pointer(memsafe_word_at(data + offset)))
      memsafe_copy_entry(to + offset, from + offset);
}

/* The metadata half of memmove, to be called before the bytes move. A pointer is found if it is
 * aligned at either end or is copied on its own. */
MEMSAFE_INLINE void memsafe_move(memsafe_address to, memsafe_address from, memsafe_size size) {
  if (size < MEMSAFE_WORD)
    return;
  if (size == MEMSAFE_WORD) {
    if (memsafe_looks_like_pointer(memsafe_word_at(from)))
      memsafe_copy_entry(to, from);
    return;
  }
  memsafe_copy_words(to, from, from, (0 - from) % MEMSAFE_WORD, size);
  if ((to - from) % MEMSAFE_WORD)
    memsafe_copy_words(to, from, from, (0 - to) % MEMSAFE_WORD, size);
}

/* The handle of the pointer that is stored in `slot`, and of one whose value is already read. */
#define MEMSAFE_LOAD(slot) MEMSAFE_LOADED(slot, slot)
#define MEMSAFE_LOADED(slot, value) memsafe_load(MEMSAFE_ADDRESS(&(slot)), MEMSAFE_ADDRESS(value))
#define MEMSAFE_LOAD_FUNCTION(slot)                                                                \
  MEMSAFE_FUNCTION_AT(MEMSAFE_ADDRESS(&(slot)), MEMSAFE_ADDRESS(slot))
#define MEMSAFE_FUNCTION_AT memsafe_load_function
/* The handle of a `pointer` that is null or belongs to the one object of the variable `h`. */
#define MEMSAFE_SOLE(pointer, h)                                                                   \
  (MEMSAFE_ADDRESS(pointer) >= MEMSAFE_FIRST_PAGE ? (h) : MEMSAFE_NULL)
/* An allocation that runs twice after all, as when main is called, leaves its pointers unbounded.
 */
#define MEMSAFE_SET_SOLE(variable, h) ((void)((variable) = (variable) ? MEMSAFE_UNKNOWN : (h)))
/* `h` if it was passed for `value`, which is what `stored` says. */
#define MEMSAFE_MATCH(stored, h, value)                                                            \
  (MEMSAFE_LIKELY((stored) == (value)) ? (h) : memsafe_adopt(value))
#define MEMSAFE_STORE_AT memsafe_store
#define MEMSAFE_COPY_ENTRY memsafe_copy_entry
#define MEMSAFE_STORE(slot, value, h)                                                              \
  MEMSAFE_STORE_AT(MEMSAFE_ADDRESS(&(slot)), MEMSAFE_ADDRESS(value), h)
#define MEMSAFE_ADOPT(value) memsafe_adopt(MEMSAFE_ADDRESS(value))

/* The pointer at byte `offset` of `x` has just been initialised. */
#define MEMSAFE_SLOT(x, offset) (MEMSAFE_ADDRESS(&(x)) + (offset))
#define MEMSAFE_SET(x, offset, h)                                                                  \
  MEMSAFE_STORE_AT(MEMSAFE_SLOT(x, offset), memsafe_word_at(MEMSAFE_SLOT(x, offset)), h)

/* The pointer at byte `offset` of an aggregate, or all of them, goes along with a copy of it. */
#define MEMSAFE_COPY_AT(to, from, offset)                                                          \
  MEMSAFE_COPY_ENTRY(MEMSAFE_ADDRESS(&(to)) + (offset), MEMSAFE_ADDRESS(&(from)) + (offset))
#define MEMSAFE_COPY(to, from)                                                                     \
  memsafe_copy_all(MEMSAFE_ADDRESS(&(to)), MEMSAFE_ADDRESS(&(from)), sizeof(to))
#define MEMSAFE_COPY_BYTES(to, from, size)                                                         \
  memsafe_copy_all(MEMSAFE_ADDRESS(to), MEMSAFE_ADDRESS(from), (memsafe_size)(size))
#define MEMSAFE_MOVE(to, from, size)                                                               \
  memsafe_move(MEMSAFE_ADDRESS(to), MEMSAFE_ADDRESS(from), (memsafe_size)(size))

/* The type of a variable that only holds the entries of an aggregate of `size` bytes. */
#define MEMSAFE_ENTRIES(size)                                                                      \
  struct {                                                                                         \
    char memsafe_bytes[size];                                                                      \
  }
/* The address of a copy of `value`, for a struct that no variable of ours can be assigned. */
#ifdef __GNUC__
/* NOLINTNEXTLINE(bugprone-macro-parentheses): a type cannot have them. */
#define MEMSAFE_BOX(type, value) MEMSAFE_ADDRESS(__extension__(type[1]){value})
#else
#define MEMSAFE_BOX(type, value) MEMSAFE_ADDRESS((type[1]){value})
#endif

/* `object` gets contents whose pointers come without handles. */
#define MEMSAFE_FORGET_BYTES memsafe_forget_range
#define MEMSAFE_FORGET(object) MEMSAFE_FORGET_BYTES(MEMSAFE_ADDRESS(&(object)), sizeof(object))
/* `piece` is written as an integer and may be a piece of a pointer. */
#define MEMSAFE_OVERWRITE(piece)                                                                   \
  (MEMSAFE_ADDRESS(&(piece)) % MEMSAFE_WORD ? (void)0 : memsafe_forget(MEMSAFE_ADDRESS(&(piece))))

#endif
