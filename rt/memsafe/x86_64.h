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

/* `operands` are the handle and the address plus the handle, as the slow path pushed them. */
MEMSAFE_COLD void memsafe_slow_check(const memsafe_slow_site *site, memsafe_u64 *operands) {
  memsafe_handle h = operands[0];
  memsafe_address at = operands[1] - h;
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

#if defined(__clang__)
#define MEMSAFE_ASM __asm__
/* Clang does not assume that assembly returns, so no access moves above it. */
#define MEMSAFE_CHECKING(text, operands) __asm__ __volatile__(text : : operands : "cc")
#else
#define MEMSAFE_ASM __asm__ __inline__
/* GCC does, unless there is a label to go to. */
#define MEMSAFE_CHECKING(text, operands)                                                           \
  __label__ memsafe_never;                                                                         \
  __asm__ __inline__ goto(text : : operands : "cc" : memsafe_never);                               \
  if (0) { memsafe_never: __builtin_trap(); }
#endif

#define MEMSAFE_SLOW_PATH(first, second, back, data)                                               \
  ".subsection 1\n8: lea -128(%%rsp),%%rsp; push " first "; push " second "\n"                     \
  "call memsafe_slow_path_1; .byte 0xe9; .long " back "-.-4," data "\n.previous"

#define MEMSAFE_OPERANDS(from, to, size, accesses, where)                                          \
  "r"(MEMSAFE_PROCESS.table), "r"((memsafe_u64)(memsafe_u32)memsafe_checked), "r"(memsafe_checked),\
  "r"(memsafe_key + (memsafe_u64)(from)), to, "i"(memsafe_slow_check), "i"(__FILE__),              \
  "i"(accesses), "n"(size), "n"((memsafe_u32)(where)), "n"((memsafe_u32)((where) >> 32))

#define MEMSAFE_FAST(test, at, h, from, to, size, relative, accesses, where)                       \
  (__extension__({                                                                                 \
    memsafe_handle memsafe_checked = (h);                                                          \
    memsafe_u64 memsafe_key = (at) + memsafe_checked;                                              \
    { MEMSAFE_CHECKING(test "\n9:\n" MEMSAFE_SLOW_PATH("%3", "%2", "9b",                           \
                           "%c5-.,%c6-.," relative ",%c8,%c9,%c10"),                               \
                       MEMSAFE_OPERANDS(from, to, size, accesses, where)); }                       \
    (void)0;                                                                                       \
  }))

#define MEMSAFE_IN_BOUNDS "cmp (%0,%1,8),%3; jb 8f; cmp 8(%0,%1,8),%4; ja 8f"

#define MEMSAFE_CHECK(at, size, h, where)                                                          \
  MEMSAFE_FAST(MEMSAFE_IN_BOUNDS, at, h, 0, "r"(memsafe_key + (size)), size, "0", 0, where)
#define MEMSAFE_CHECK_SPAN(at, from, to, h, accesses, where)                                       \
  MEMSAFE_FAST(MEMSAFE_IN_BOUNDS, at, h, from, "r"(memsafe_key + (memsafe_u64)(to)), from,         \
               "%c7-.", accesses, where)
#define MEMSAFE_CHECK_LIVE(at, size, h, where)                                                     \
  MEMSAFE_FAST("cmp 16(%0,%1,8),%2; jne 8f", at, h, 0, "n"(0), size, "0", 0, where)

/* The operand in memory makes it follow the stores of entries. */
MEMSAFE_INLINE memsafe_handle memsafe_fast_load(memsafe_address slot, memsafe_address value) {
  memsafe_handle h;
  memsafe_address scratch = slot >> MEMSAFE_REGION_BITS;
  MEMSAFE_ASM("mov (%2,%1,8),%1; test %1,%1; jz 8f\n"
              "mov 8(%1,%3,2),%0; mov (%1,%3,2),%1; xor %0,%1; cmp %1,%4; jne 8f\n9:\n"
              ".subsection 1\n8: lea -128(%%rsp),%%rsp; push %4; call memsafe_adopt_1\n"
              "pop %0; lea 128(%%rsp),%%rsp; jmp 9b\n.previous"
              : "=&r"(h), "+&r"(scratch)
              : "r"(MEMSAFE_DIRECTORY), "r"(slot), "r"(value),
                "m"(*(const char(*)[sizeof MEMSAFE_DIRECTORY])MEMSAFE_DIRECTORY)
              : "cc");
  return h;
}

MEMSAFE_INLINE memsafe_entry *memsafe_fast_entry(memsafe_address slot) {
  memsafe_address delta;
  MEMSAFE_ASM __volatile__("7: mov (%1,%2,8),%0; test %0,%0; jz 8f\n"
                           MEMSAFE_SLOW_PATH("%3", "%3", "7b", "%c4-.")
                           : "=&r"(delta)
                           : "r"(MEMSAFE_DIRECTORY), "r"(slot >> MEMSAFE_REGION_BITS), "r"(slot),
                             "i"(memsafe_slow_chunk)
                           : "cc");
  return MEMSAFE_ENTRY(delta, slot);
}
/* clang-format on */

MEMSAFE_INLINE void memsafe_fast_store(memsafe_address slot, memsafe_address value,
                                       memsafe_handle h) {
  memsafe_entry *e = memsafe_fast_entry(slot);
  e->check = value ^ h;
  e->handle = h;
}

#undef MEMSAFE_LOADED
#define MEMSAFE_LOADED(slot, value)                                                                \
  memsafe_fast_load(MEMSAFE_ADDRESS(&(slot)), MEMSAFE_ADDRESS(value))
#undef MEMSAFE_STORE_AT
#define MEMSAFE_STORE_AT memsafe_fast_store
#undef MEMSAFE_COPY_ENTRY
#define MEMSAFE_COPY_ENTRY(to, from) ((void)(*memsafe_fast_entry(to) = *memsafe_fast_entry(from)))

#endif
#endif
