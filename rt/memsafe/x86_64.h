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
 * place, and `accesses` is 0 except for a span. */
typedef struct MEMSAFE_UNALIGNED memsafe_slow_site {
  int handler, file, accesses, size;
  memsafe_u64 where;
} memsafe_slow_site;

#define MEMSAFE_RELATIVE(site, field) ((const char *)&(site)->field + (site)->field)

/* `operands` are the handle and the address, as the slow path pushed them. */
MEMSAFE_COLD void memsafe_slow_check(const memsafe_slow_site *site, memsafe_u64 *operands) {
  memsafe_handle h = operands[0];
  memsafe_address at = operands[1];
  const char *file = MEMSAFE_RELATIVE(site, file);
  if (site->accesses ? !memsafe_allows_each(at - (memsafe_address)site->size, h,
                                            MEMSAFE_RELATIVE(site, accesses), file, site->where)
                     : !memsafe_allows(at, h, (memsafe_size)site->size, file, site->where))
    memsafe_stop();
}

/* The second operand is an address whose region has no chunk yet. */
MEMSAFE_COLD void memsafe_slow_chunk(const memsafe_slow_site *site, memsafe_u64 *operands) {
  (void)site;
  memsafe_make_chunk(operands[1]);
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

/* An operand that is an address, and the way to name it. GCC can fold it into the instruction. */
#if defined(__clang__)
#define MEMSAFE_PLACE_OPERAND(at) "r"(at)
#define MEMSAFE_PLACE_TEXT(n) "(%" #n ")"
/* Clang does not assume that assembly returns, so no access moves above it. */
#define MEMSAFE_CHECKING(text, outputs, inputs) __asm__ __volatile__(text : outputs : inputs : "cc")
#else
#define MEMSAFE_PLACE_OPERAND(at) "p"((const char *)(at))
#define MEMSAFE_PLACE_TEXT(n) "%a" #n
/* GCC does, unless there is a label to go to. */
#define MEMSAFE_CHECKING(text, outputs, inputs)                                                    \
  __label__ memsafe_never;                                                                         \
  __asm__ __volatile__ goto(text : outputs : inputs : "cc" : memsafe_never);                       \
  if (0) { memsafe_never: __builtin_trap(); }
#endif

#define MEMSAFE_SLOW_PATH(first, second, back, data)                                               \
  "lea -128(%%rsp),%%rsp; push " first "; push " second "\n"                                       \
  "call memsafe_slow_path_1; .byte 0xe9; .long " back "-.-4," data "\n.previous"

#define MEMSAFE_SCRATCH "=&r"(memsafe_record_at), "=&r"(memsafe_key)
#define MEMSAFE_OPERANDS(at, h, size, accesses, where, length)                                     \
  "r"((memsafe_handle)(h)), MEMSAFE_PLACE_OPERAND(at), "m"(MEMSAFE_PROCESS.table),                 \
  "i"(memsafe_slow_check), "i"(__FILE__), "i"(accesses), "n"(size), "n"(where), "n"(length)

#define MEMSAFE_FAST(test, at, h, length, size, relative, accesses, where)                         \
  (__extension__({                                                                                 \
    memsafe_u64 memsafe_record_at, memsafe_key;                                                    \
    { MEMSAFE_CHECKING("mov %k2,%k0; shl $3,%0; add %4,%0; " test "\n9:\n"                         \
                       ".subsection 1\n8: lea " MEMSAFE_PLACE_TEXT(3) ",%1; "                      \
                       MEMSAFE_SLOW_PATH("%1", "%2", "9b", "%c5-.,%c6-.," relative ",%c8; .quad %c9"), \
                       MEMSAFE_SCRATCH, MEMSAFE_OPERANDS(at, h, size, accesses, where, length)); } \
    (void)0;                                                                                       \
  }))

#define MEMSAFE_IN_BOUNDS                                                                          \
  "lea " MEMSAFE_PLACE_TEXT(3) ",%1; add %2,%1; cmp (%0),%1; jb 8f; add %10,%1; cmp 8(%0),%1; ja 8f"

#define MEMSAFE_CHECK(at, size, h, where)                                                          \
  MEMSAFE_FAST(MEMSAFE_IN_BOUNDS, at, h, size, size, "0", 0, where)
#define MEMSAFE_CHECK_SPAN(at, from, to, h, accesses, where)                                       \
  MEMSAFE_FAST(MEMSAFE_IN_BOUNDS, (at) + (memsafe_address)(from), h, (to) - (from), from, "%c7-.", \
               accesses, where)
#define MEMSAFE_CHECK_LIVE(at, size, h, where)                                                     \
  MEMSAFE_FAST("cmp 16(%0),%2; jne 8f", at, h, 0, size, "0", 0, where)

/* The directory, as an operand in memory, also makes it follow the stores of entries. */
MEMSAFE_INLINE memsafe_handle memsafe_fast_load(memsafe_address slot, memsafe_address value) {
  memsafe_handle h;
  memsafe_address entry;
  __asm__("lea %3,%0; mov %2,%1; shr $24,%1; mov (%0,%1,8),%1; test %1,%1; jz 8f\n"
          "mov 8(%1,%2,2),%0; mov (%1,%2,2),%1; xor %0,%1; cmp %1,%4; jne 8f\n9:\n"
          ".subsection 1\n8: lea -128(%%rsp),%%rsp; push %4; call memsafe_adopt_1\n"
          "pop %0; lea 128(%%rsp),%%rsp; jmp 9b\n.previous"
          : "=&r"(h), "=&r"(entry)
          : "r"(slot), "m"(*(const char(*)[sizeof MEMSAFE_DIRECTORY])MEMSAFE_DIRECTORY), "r"(value)
          : "cc");
  return h;
}

MEMSAFE_INLINE memsafe_entry *memsafe_fast_entry(memsafe_address slot) {
  memsafe_entry *entry;
  memsafe_address directory;
  __asm__ __volatile__("7: lea %3,%1; mov %2,%0; shr $24,%0; mov (%1,%0,8),%0; test %0,%0; jz 8f\n"
                       "lea (%0,%2,2),%0\n.subsection 1\n8: "
                       MEMSAFE_SLOW_PATH("%2", "%2", "7b", "%c4-.")
                       : "=&r"(entry), "=&r"(directory)
                       : "r"(slot), "m"(MEMSAFE_DIRECTORY[0]), "i"(memsafe_slow_chunk)
                       : "cc");
  return entry;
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
  __asm__ __volatile__("cmp %1,%2; jne 8f\n9:\n"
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
#undef MEMSAFE_STORE_AT
#define MEMSAFE_STORE_AT memsafe_fast_store
#undef MEMSAFE_COPY_ENTRY
#define MEMSAFE_COPY_ENTRY memsafe_fast_copy
#undef MEMSAFE_FORGET_BYTES
#define MEMSAFE_FORGET_BYTES memsafe_fast_forget

#endif
#endif
