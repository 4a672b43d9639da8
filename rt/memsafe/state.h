/* state.h: handles, records, and the state that all files of a process share. */
#ifndef MEMSAFE_STATE_H
#define MEMSAFE_STATE_H
#include "platform.h"

/* A handle names the object that a pointer may reach.
 *
 *   bits  0-31  the record's place in the table, in units of 8 bytes
 *   bits 32-34  the kind of object
 *   bit     35  set if the handle is for a part of the object
 *   bits 36-63  the generation
 */
typedef memsafe_u64 memsafe_handle;

#define MEMSAFE_NULL ((memsafe_handle)0)    /* What zeroed shadow memory reads as. */
#define MEMSAFE_UNKNOWN ((memsafe_handle)4) /* Everything but the first page. */
#define MEMSAFE_INVALID ((memsafe_handle)8) /* Never initialised, or a small integer. */

enum memsafe_kind {
  memsafe_kind_special,
  memsafe_kind_heap,
  memsafe_kind_stack,
  memsafe_kind_static,
  memsafe_kind_mapping,
  memsafe_kind_model /* The checking stand-in for a libc function whose address was taken. */
};

#define MEMSAFE_KIND_BITS(kind) ((memsafe_handle)(kind) << 32)
#define MEMSAFE_KIND_OF(handle) ((unsigned)((handle) >> 32) & 7u)
#define MEMSAFE_PART ((memsafe_handle)1 << 35)
#define MEMSAFE_FIRST_PAGE 4096u

/* Consecutive generations lie further apart than any two addresses. The low term makes the
 * sequence run 2^28 steps before it repeats. */
#define MEMSAFE_GENERATION (((memsafe_handle)1 << 48) + ((memsafe_handle)1 << 36))

/* The bounds are stored with the object's handle added. A check adds the pointer's handle to the
 * address, so a handle of another generation lands far outside: one comparison of bounds covers
 * space and time. */
typedef struct memsafe_record {
  memsafe_u64 lo, hi; /* hi is 0 while the record is not in use. */
  memsafe_handle id;  /* The handle of this life, or else of the next. */
  memsafe_u32 link;   /* The next record of whichever list this one is on. */
  memsafe_u32 flags;  /* For a part, the place of the whole object's record instead. */
} memsafe_record;

enum memsafe_flag {
  memsafe_has_parts = 1,      /* Some part of the object has a record of its own. */
  memsafe_known_outside = 2,  /* Plain code allocated the object or has been given its address. */
  memsafe_resized = 4,        /* It took over from a larger object at the same address. */
  memsafe_holds_pointers = 8, /* A local whose shadow entries are cleared when it ends. */
  memsafe_kept = 16,          /* A block that has ended and waits in a cache. */
  /* A block that realloc has moved. `link` has the digest of its last handle, and the bits of
   * `flags` from 8 up that of its first. */
  memsafe_relocated = 32,
  /* A block whose origin is in `link` and the bits of `flags` from 8 up, or aside; see history.h.
   */
  memsafe_has_origin = 64,
  memsafe_origin_is_aside = 128
};

enum {
  memsafe_record_step = sizeof(memsafe_record) / 8,
  memsafe_special_records = 3,
  memsafe_slot_count = 24,
  memsafe_vararg_count = 32,
  memsafe_suspect_count = 8,
  memsafe_thread_result_count = 31
};
typedef char memsafe_record_is_32_bytes[sizeof(memsafe_record) == 32 ? 1 : -1];

/* The handle of a pointer in memory or in transit. `check` is the pointer XOR the handle, so the
 * entry stops matching when plain code changes the pointer, or when two writers tear it. */
typedef struct MEMSAFE_UNALIGNED memsafe_entry {
  memsafe_u64 check;
  memsafe_handle handle;
} memsafe_entry;

/* A place in the user's source. `where` packs line, column and memsafe_writes; see MEMSAFE_WHERE.
 */
typedef struct memsafe_site {
  const char *file;
  memsafe_u64 where;
} memsafe_site;

typedef struct memsafe_allocator {
  void *(*allocate)(memsafe_size);
  void *(*allocate_zeroed)(memsafe_size, memsafe_size);
  void *(*resize)(void *, memsafe_size);
  void (*release)(void *);
} memsafe_allocator;

struct memsafe_process {
  char *table;                 /* The records; `specials` until the first object needs one. */
  int saves_vectors;           /* How: 0 not yet known, 1 by fxsave, 2 by xsave. */
  memsafe_allocator unwatched; /* What the watch forwards to; null if there is no watch. */
  memsafe_u64 table_used;      /* In units of 8 bytes, like table_size. */
  memsafe_u64 table_size;      /* Set before `table`. */
  char *table_reserved;        /* Decides between threads that race to make the table. */
  memsafe_u32 spare;           /* Batches of free records that threads have handed back. */
  int mixed;                   /* Plain code may have stored pointers where we keep entries. */
  int coroutines;              /* One thread's stack may hold several call chains. */
  int executable_data;         /* The program has asked for memory to be executable. */
  memsafe_u64 thread_results[memsafe_thread_result_count][2]; /* Entries; see threads.h. */
  memsafe_record specials[memsafe_special_records];
};

struct memsafe_thread {
  memsafe_u32 free_heap, free_heap_count;
  /* volatile orders the list operations against a signal handler that has locals of its own. */
  volatile memsafe_u32 free_stack, live_stack;
  memsafe_address callee; /* Whom `slots` are for; cleared by the callee that takes them. */
  memsafe_u32 passed;     /* One bit for each slot in use. */
  memsafe_u32 vararg_top;
  memsafe_entry result;
  memsafe_handle discarded; /* Where a handle that nobody wants is returned. */
  memsafe_entry slots[memsafe_slot_count];
  memsafe_entry varargs[memsafe_vararg_count];
  memsafe_site model_site; /* The indirect call that reached a stand-in. */
  memsafe_handle tokens;   /* The string that strtok is working through. */
  memsafe_address last_token;
  memsafe_handle last_owner;
  memsafe_handle suspects[memsafe_suspect_count]; /* See memsafe_expose. */
  memsafe_u32 suspect_top;
  memsafe_u32 refills, next_scan; /* See memsafe_refill_stack. */
  void *volatile escaped_frame;
  int registered;
  memsafe_address stack_lo, stack_hi;
};

#if defined(MEMSAFE_TASK)
#define MEMSAFE_REGION_BITS 10
#define MEMSAFE_ADDRESS_BITS (__SIZEOF_POINTER__ == 4 ? 32 : 48)
#elif __SIZEOF_POINTER__ == 4
#define MEMSAFE_REGION_BITS 20
#define MEMSAFE_ADDRESS_BITS 32
#elif defined(__x86_64__)
#define MEMSAFE_REGION_BITS 24
#define MEMSAFE_ADDRESS_BITS 47
#else
#define MEMSAFE_REGION_BITS 24
#define MEMSAFE_ADDRESS_BITS 48
#endif
#define MEMSAFE_REGIONS ((memsafe_size)1 << (MEMSAFE_ADDRESS_BITS - MEMSAFE_REGION_BITS))

/* tcc's objects keep a state of their own, since it cannot refer to thread-local storage. */
#if defined(__GNUC__)
#define MEMSAFE_PROCESS memsafe_process_1
#define MEMSAFE_THREAD memsafe_thread_1
#else
#define MEMSAFE_PROCESS memsafe_unthreaded_process_1
#define MEMSAFE_THREAD memsafe_unthreaded_thread_1
#endif

extern struct memsafe_process MEMSAFE_PROCESS;
extern MEMSAFE_THREAD_LOCAL struct memsafe_thread MEMSAFE_THREAD;

/* Every file defines the state weakly. Where weak symbols are not to be had, build all files with
 * MEMSAFE_NO_WEAK and one of them with MEMSAFE_IMPLEMENTATION as well. */
#if !defined(MEMSAFE_NO_WEAK)
#define MEMSAFE_SHARED MEMSAFE_WEAK
#elif defined(MEMSAFE_IMPLEMENTATION)
#define MEMSAFE_SHARED
#endif

#ifdef MEMSAFE_SHARED
MEMSAFE_SHARED MEMSAFE_USED struct memsafe_process MEMSAFE_PROCESS = {
    (char *)MEMSAFE_PROCESS.specials,
    0,
    {0, 0, 0, 0},
    (memsafe_u64)memsafe_special_records *memsafe_record_step,
    0,
    0,
    0,
    0,
    0,
    0,
    {{0}},
    {{~(memsafe_u64)0, 0, ~MEMSAFE_NULL, 0, 0},
     {MEMSAFE_FIRST_PAGE + MEMSAFE_UNKNOWN, ~(memsafe_u64)0, MEMSAFE_UNKNOWN, 0, 0},
     {~(memsafe_u64)0, 0, ~MEMSAFE_INVALID, 0, 0}}};
MEMSAFE_SHARED MEMSAFE_THREAD_LOCAL struct memsafe_thread MEMSAFE_THREAD;
#endif

/* One word for each region of the address space; see shadow.h. */
#if defined(MEMSAFE_TASK)
struct memsafe_region {
  memsafe_address number, word;
  struct memsafe_region *next;
};
MEMSAFE_ZEROED(struct memsafe_region *, memsafe_regions_1, [1]);

MEMSAFE_OUTLINE memsafe_address *memsafe_listed_word(memsafe_address number) {
  struct memsafe_region **link = memsafe_regions_1;
  while (*link && (*link)->number != number)
    link = &(*link)->next;
  if (!*link && !(*link = (struct memsafe_region *)memsafe_reserve(sizeof **link)))
    memsafe_out_of_memory("the shadow directory");
  (*link)->number = number;
  return &(*link)->word;
}
#define MEMSAFE_WORD_OF(at) (*memsafe_listed_word((at) >> MEMSAFE_REGION_BITS))
#elif defined(__GNUC__)
MEMSAFE_ZEROED(memsafe_address, memsafe_directory_1, [MEMSAFE_REGIONS]);
#define MEMSAFE_DIRECTORY memsafe_directory_1
#else
MEMSAFE_WEAK memsafe_address *memsafe_unthreaded_directory_1 = 0;
MEMSAFE_COLD memsafe_address *memsafe_make_directory(void) {
  void *space = memsafe_reserve(MEMSAFE_REGIONS * sizeof(memsafe_address));
  if (!space)
    memsafe_out_of_memory("the shadow directory");
  return memsafe_unthreaded_directory_1 = (memsafe_address *)space;
}
#define MEMSAFE_DIRECTORY                                                                          \
  (memsafe_unthreaded_directory_1 ? memsafe_unthreaded_directory_1 : memsafe_make_directory())
#endif

#ifndef MEMSAFE_WORD_OF
#define MEMSAFE_WORD_OF(at) MEMSAFE_DIRECTORY[(at) >> MEMSAFE_REGION_BITS]
#endif

#define MEMSAFE_RECORD(handle)                                                                     \
  ((memsafe_record *)(void *)(MEMSAFE_SETTLED(MEMSAFE_PROCESS.table) +                             \
                              (memsafe_size)(memsafe_u32)(handle) * 8))

MEMSAFE_INLINE int memsafe_is_live(memsafe_handle h) { return MEMSAFE_RECORD(h)->id == h; }

/* The bounds of a live object. */
MEMSAFE_INLINE memsafe_address memsafe_lo(memsafe_handle h) {
  return (memsafe_address)(MEMSAFE_RECORD(h)->lo - h);
}
MEMSAFE_INLINE memsafe_address memsafe_hi(memsafe_handle h) {
  return (memsafe_address)(MEMSAFE_RECORD(h)->hi - h);
}

/* The number of bytes that may be accessed from `at` on. */
MEMSAFE_INLINE memsafe_size memsafe_room(memsafe_address at, memsafe_handle h) {
  const memsafe_record *r = MEMSAFE_RECORD(h);
  if (r->id != h || at + h - r->lo > r->hi - r->lo)
    return 0;
  return (memsafe_size)(r->hi - h) - at;
}

#endif
