/* x86_64.h: the three commonest operations, as inline assembly that hides its own slow path.
 *
 * In C each of them is a branch to a call that returns. Thousands of those take the optimiser many
 * times longer than the program itself, and make it keep values out of the registers that a call
 * destroys. Here the compiler sees one instruction; the slow path lies behind the section's code
 * and saves every register itself. Define MEMSAFE_PORTABLE to use the C versions. */
#ifndef MEMSAFE_X86_64_H
#define MEMSAFE_X86_64_H
#include "check.h"

#ifdef MEMSAFE_ASSEMBLY

/* What follows the call and the jump back in a slow path. The first three are relative to their own
 * place. */
typedef struct MEMSAFE_UNALIGNED memsafe_slow_site {
  int handler, file, text, size;
  memsafe_u64 where;
  unsigned char distance; /* Back to the `lea` that starts the slow path of a check. */
} memsafe_slow_site;

#define MEMSAFE_RELATIVE(site, field) ((const char *)&(site)->field + (site)->field)

/* `operands` are the handle and its sum with the address, as the slow path pushed them. Clang may
 * write the address of thread-local storage with the prefix %fs, which `lea` ignores. */
MEMSAFE_INLINE memsafe_address memsafe_slow_address(const memsafe_slow_site *site,
                                                    const memsafe_u64 *operands) {
  const unsigned char *last = (const unsigned char *)site + sizeof *site - 1;
  memsafe_address base = 0;
  if (*(last - *last) == 0x64)
    __asm__ __volatile__("mov %%fs:0,%0" : "=r"(base));
  return base + operands[1] - operands[0];
}

MEMSAFE_COLD void memsafe_slow_check(const memsafe_slow_site *site, const memsafe_u64 *operands) {
  if (!memsafe_allows(memsafe_slow_address(site, operands), operands[0], (memsafe_size)site->size,
                      MEMSAFE_RELATIVE(site, text), MEMSAFE_RELATIVE(site, file), site->where))
    MEMSAFE_HALT();
}

/* Here `size` is where the span starts. */
MEMSAFE_COLD void memsafe_slow_span(const memsafe_slow_site *site, const memsafe_u64 *operands) {
  if (!memsafe_allows_each(memsafe_slow_address(site, operands) - (memsafe_address)site->size,
                           operands[0], MEMSAFE_RELATIVE(site, text), MEMSAFE_RELATIVE(site, file),
                           site->where))
    MEMSAFE_HALT();
}

/* The operands are the place of a word of the directory that is still 0. */
MEMSAFE_COLD void memsafe_slow_chunk(const memsafe_slow_site *site, const memsafe_u64 *operands) {
  (void)site;
  memsafe_make_chunk((operands[0] - MEMSAFE_ADDRESS(MEMSAFE_DIRECTORY)) / MEMSAFE_WORD
                     << MEMSAFE_REGION_BITS);
}

/* clang-format off */
__asm__(
    ".ifndef memsafe_slow_path_1\n"
    ".pushsection .text.memsafe_slow_path_1,\"axG\",@progbits,memsafe_slow_path_1,comdat\n"
    ".weak memsafe_slow_path_1, memsafe_adopt_1\n"
    ".hidden memsafe_slow_path_1, memsafe_adopt_1\n"
    ".type memsafe_slow_path_1,@function\n"
    /* Calls the site's handler with all registers kept. To an unwinder it looks as if the checked
     * code had called it, from above its red zone and the two operands. */
    "memsafe_slow_path_1:\n"
    ".cfi_startproc\n"
    "push %rax; push %rbp; mov %rsp,%rbp\n"
    "push %rbx; push %rcx; push %rdx; push %rsi; push %rdi\n"
    "push %r8; push %r9; push %r10; push %r11\n"
    "mov 16(%rbp),%rdi; movslq 1(%rdi),%rax; add $5,%rdi; add %rdi,%rax; push %rax\n"
    ".cfi_def_cfa %rbp,168; .cfi_offset %rbp,-168; .cfi_offset %rbx,-176; .cfi_offset %rip,-248\n"
    "sub $2816,%rsp; and $-64,%rsp\n"
    "mov memsafe_process_1@GOTPCREL(%rip),%rsi; mov 8(%rsi),%ebx; test %ebx,%ebx; jnz 1f\n"
    "mov $1,%eax; cpuid; shr $27,%ecx; and $1,%ecx; lea 1(%rcx),%ebx; mov %ebx,8(%rsi)\n"
    "1: cmp $1,%ebx; jne 2f; fxsave (%rsp); jmp 3f\n"
    "2: xor %edx,%edx; mov $8,%ecx\n"
    "4: mov %rdx,504(%rsp,%rcx,8); dec %ecx; jnz 4b\n"
    "mov $0xe7,%eax; xsave (%rsp)\n"
    "3: lea 24(%rbp),%rsi; movslq (%rdi),%rax; add %rdi,%rax; call *%rax\n"
    "cmp $1,%ebx; jne 5f; fxrstor (%rsp); jmp 6f\n"
    "5: xor %edx,%edx; mov $0xe7,%eax; xrstor (%rsp)\n"
    "6: lea -72(%rbp),%rsp; pop %r11; pop %r10; pop %r9; pop %r8\n"
    "pop %rdi; pop %rsi; pop %rdx; pop %rcx; pop %rbx; pop %rbp; pop %rax\n"
    "ret $144\n"
    ".cfi_endproc\n"
    ".size memsafe_slow_path_1,.-memsafe_slow_path_1\n"
    /* memsafe_adopt on the word above the return address, in place. */
    ".type memsafe_adopt_1,@function\n"
    "memsafe_adopt_1:\n"
    "push %rax; push %rcx; push %rdx; mov 32(%rsp),%rax\n"
    "xor %edx,%edx; test %rax,%rax; jz 2f\n"
    "mov $8,%edx; cmp $4096,%rax; jb 2f\n"
    "mov %rax,%rcx; shr $24,%rcx; cmp $0x800000,%rcx; jae 1f\n"
    "mov memsafe_directory_1@GOTPCREL(%rip),%rdx; mov (%rdx,%rcx,8),%rdx; test %rdx,%rdx; jz 1f\n"
    "shl $25,%rcx; add %rcx,%rdx; mov %eax,%ecx; and $0xffffff,%ecx; shr $4,%ecx\n"
    "mov 0x2000040(%rdx,%rcx,4),%ecx\n"
    "mov memsafe_process_1@GOTPCREL(%rip),%rdx; cmpq $0,40(%rdx); je 1f\n"
    "mov (%rdx),%rdx; lea (%rdx,%rcx,8),%rcx; mov 16(%rcx),%rdx\n"
    "add %rdx,%rax; cmp (%rcx),%rax; jne 1f\n"
    "mov 20(%rcx),%eax; and $7,%eax; cmp $1,%eax; je 2f\n"
    "1: mov $4,%edx\n"
    "2: mov %rdx,32(%rsp); pop %rdx; pop %rcx; pop %rax; ret\n"
    ".size memsafe_adopt_1,.-memsafe_adopt_1\n"
    ".popsection\n"
    ".endif");

typedef char memsafe_assembly_knows_the_layout[
    __builtin_offsetof(struct memsafe_process, saves_vectors) == 8 &&
    __builtin_offsetof(struct memsafe_process, unwatched.release) == 40 &&
    MEMSAFE_OWNER_PLANE == 0x2000040 && memsafe_kind_heap == 1 ? 1 : -1];

/* An operand that is an address, which the compiler folds into the instruction, and its name. */
#if defined(__clang__)
#define MEMSAFE_PLACE_OPERAND(at) "m"(*(const char *)(at))
#define MEMSAFE_PLACE_TEXT "%3"
/* Clang 19 can crash on a statement with two operands in memory, and "+m" counts as two. */
#define MEMSAFE_UPDATED(word) "=m"(word)
/* Clang does not assume that assembly returns, so no access moves above it. */
#define MEMSAFE_CHECKING(text, outputs, inputs) __asm__ __volatile__(text : outputs : inputs : "cc")
#else
#define MEMSAFE_PLACE_OPERAND(at) "p"((const char *)(at))
#define MEMSAFE_PLACE_TEXT "%a3"
#define MEMSAFE_UPDATED(word) "+m"(word)
/* GCC does, unless there is a label to go to. */
#define MEMSAFE_CHECKING(text, outputs, inputs)                                                    \
  __label__ memsafe_never;                                                                         \
  __asm__ __volatile__ __inline__ goto(text : outputs : inputs : "cc" : memsafe_never);                       \
  if (0) { memsafe_never: __builtin_trap(); }
#endif

#define MEMSAFE_SLOW_PATH(first, second, back, data)                                               \
  "lea -128(%%rsp),%%rsp; push " first "; push " second "\n"                                       \
  "call memsafe_slow_path_1; .byte 0xe9; .long " back "-.-4," data "\n.previous"

/* The table and the record's place are operands, so that the compiler can keep them for the next. */
#define MEMSAFE_OPERANDS(key, handler, text, size, where, length)                                  \
  "r"((memsafe_u64)(memsafe_u32)memsafe_its), "r"(memsafe_its), MEMSAFE_PLACE_OPERAND(key),        \
  "r"(MEMSAFE_PROCESS.table), "i"(handler), "i"(MEMSAFE_FILE), "i"(text), "n"(size), "n"(where),   \
  "n"(length)

/* `fix` makes the key, the address plus the handle, out of the operand. */
#define MEMSAFE_FAST(test, fix, key, h, length, handler, text, size, where)                        \
  (__extension__({                                                                                 \
    memsafe_u64 memsafe_key, memsafe_its = (h);                                                    \
    { MEMSAFE_CHECKING(test "\n9:\n.subsection 1\n8: lea " MEMSAFE_PLACE_TEXT ",%0; " fix          \
                       MEMSAFE_SLOW_PATH("%0", "%2", "9b",                                         \
                                         "%c5-.,%c6-.,%c7-.,%c8; .quad %P9; .byte .-8b"),          \
                       "=&r"(memsafe_key),                                                         \
                       MEMSAFE_OPERANDS(key, handler, text, size, where, length)); }               \
    (void)0;                                                                                       \
  }))

#define MEMSAFE_IN_BOUNDS                                                                          \
  "lea " MEMSAFE_PLACE_TEXT ",%0; cmp (%4,%1,8),%0; jb 8f; add %10,%0; cmp 8(%4,%1,8),%0; ja 8f"

#define MEMSAFE_CHECK(at, size, h, text, where)                                                    \
  MEMSAFE_FAST(MEMSAFE_IN_BOUNDS, "", (at) + memsafe_its, h, size, memsafe_slow_check, text, size, \
               where)
#define MEMSAFE_CHECK_SPAN(at, from, to, h, accesses, where)                                       \
  MEMSAFE_FAST(MEMSAFE_IN_BOUNDS, "", (at) + memsafe_its + (memsafe_address)(from), h,             \
               (to) - (from), memsafe_slow_span, accesses, from, where)
#define MEMSAFE_CHECK_LIVE(at, size, h, text, where)                                               \
  MEMSAFE_FAST("cmp 16(%4,%1,8),%2; jne 8f", "add %2,%0; ", at, h, 0, memsafe_slow_check, text,    \
               size, where)

/* Without a chunk the entry's address is no address, but then it is not read. */
#define MEMSAFE_LOOK_UP(on_miss)                                                                   \
  memsafe_address delta = MEMSAFE_DELTA(slot);                                                     \
  const memsafe_entry *e = MEMSAFE_ENTRY(delta, slot);                                             \
  memsafe_handle h;                                                                                \
  __asm__ __inline__("test %1,%1; jz 8f; mov %2,%0; xor %3,%0; cmp %0,%H2; jne 8f\n9:\n"           \
          ".subsection 1\n8: " on_miss "lea -128(%%rsp),%%rsp; push %3; call memsafe_adopt_1\n"    \
          "pop %0; lea 128(%%rsp),%%rsp; jmp 9b\n.previous"                                        \
          : "=&r"(h) : "r"(delta), "o"(*e), "r"(value) : "cc");                                    \
  return h

MEMSAFE_INLINE memsafe_handle memsafe_fast_load(memsafe_address slot, memsafe_address value) {
  MEMSAFE_LOOK_UP("");
}

MEMSAFE_INLINE memsafe_handle memsafe_fast_load_function(memsafe_address slot,
                                                         memsafe_address value) {
  MEMSAFE_LOOK_UP("mov $4,%k0; cmp $4096,%3; jae 9b; ");
}

MEMSAFE_INLINE memsafe_entry *memsafe_fast_entry(memsafe_address slot) {
  memsafe_address delta;
  __asm__ __volatile__ __inline__("7: mov %1,%0; test %0,%0; jz 8f\n.subsection 1\n8: lea %1,%0; "
                       MEMSAFE_SLOW_PATH("%0", "%0", "7b", "%c2-.")
                       : "=&r"(delta), MEMSAFE_UPDATED(MEMSAFE_DIRECTORY[slot >> MEMSAFE_REGION_BITS])
                       : "i"(memsafe_slow_chunk) : "cc");
  return MEMSAFE_ENTRY(delta, slot);
}
/* clang-format on */

MEMSAFE_INLINE void memsafe_fast_store(memsafe_address slot, memsafe_address value,
                                       memsafe_handle h) {
  memsafe_entry *e = memsafe_fast_entry(slot);
  e->check = value ^ h;
  e->handle = h;
}

/* Word by word: one wide load could not take its halves from the two stores that made them. */
MEMSAFE_INLINE void memsafe_fast_copy(memsafe_address to, memsafe_address from) {
  const memsafe_entry *source = memsafe_fast_entry(from);
  memsafe_u64 check = source->check, h = source->handle;
  memsafe_entry *e = memsafe_fast_entry(to);
  __asm__("" : "+r"(h));
  e->check = check;
  e->handle = h;
}

/* A few entries fit in the slack at the end of a chunk, even if the region ends among them. */
MEMSAFE_INLINE void memsafe_fast_forget(memsafe_address at, memsafe_size size) {
  if (__builtin_constant_p(size) && size <= 4 * MEMSAFE_WORD)
    __builtin_memset(memsafe_fast_entry(at), 0, size * MEMSAFE_SCALE);
  else
    memsafe_forget_range(at, size);
}

/* The result of a miss is settled in the same way for a parameter and for a returned pointer. */
MEMSAFE_INLINE memsafe_handle memsafe_fast_match(memsafe_u64 stored, memsafe_handle h,
                                                 memsafe_address value) {
  /* clang-format off */
  __asm__ __volatile__ __inline__("cmp %1,%2; jne 8f\n9:\n"
          ".subsection 1\n8: lea -128(%%rsp),%%rsp; push %2; call memsafe_adopt_1\n"
          "pop %0; lea 128(%%rsp),%%rsp; jmp 9b\n.previous"
          : "+r"(h) : "r"(stored), "r"(value) : "cc");
  /* clang-format on */
  return h;
}

#undef MEMSAFE_MATCH
#define MEMSAFE_MATCH memsafe_fast_match
#undef MEMSAFE_LOADED
#define MEMSAFE_LOADED(slot, value)                                                                \
  memsafe_fast_load(MEMSAFE_ADDRESS(&(slot)), MEMSAFE_ADDRESS(value))
#undef MEMSAFE_FUNCTION_AT
#define MEMSAFE_FUNCTION_AT memsafe_fast_load_function
#undef MEMSAFE_STORE_AT
#define MEMSAFE_STORE_AT memsafe_fast_store
#undef MEMSAFE_COPY_ENTRY
#define MEMSAFE_COPY_ENTRY memsafe_fast_copy
#undef MEMSAFE_FORGET_BYTES
#define MEMSAFE_FORGET_BYTES memsafe_fast_forget

#endif
#endif
