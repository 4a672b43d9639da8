/* platform.h: integer types, compiler features and the few libc functions that the runtime calls.
 */
#ifndef MEMSAFE_PLATFORM_H
#define MEMSAFE_PLATFORM_H

/* A task for a verifier has one thread, no assembly, and no metadata but what calloc gives. */
#ifdef MEMSAFE_TASK
#define MEMSAFE_TRAP
#define MEMSAFE_PORTABLE
#define MEMSAFE_NO_WATCH
#endif

#if defined(__GNUC__)
#define MEMSAFE_EXTENSION __extension__
#if defined(__OPTIMIZE__) || defined(__clang__) || defined(MEMSAFE_TASK)
#define MEMSAFE_INLINE static __inline__ __attribute__((__always_inline__, __unused__))
#define MEMSAFE_OUTLINE static __inline__ __attribute__((__noinline__, __unused__))
#else
/* At -O0, a call of optimised code is faster than an inlined copy and a third of the size. */
#define MEMSAFE_INLINE static __inline__ __attribute__((__optimize__("O2"), __unused__))
#define MEMSAFE_OUTLINE MEMSAFE_INLINE
#endif
/* GCC optimises for size all code that is sure to reach a call of a cold function. */
#define MEMSAFE_COLD static __inline__ __attribute__((__noinline__, __cold__, __unused__))
#define MEMSAFE_PURE __attribute__((__pure__))
#define MEMSAFE_FRESH(size) __attribute__((__malloc__, __alloc_size__ size))
#define MEMSAFE_NORETURN __attribute__((__noreturn__))
#define MEMSAFE_UNUSED __attribute__((__unused__))
#define MEMSAFE_WEAK __attribute__((__weak__, __visibility__("default")))
#define MEMSAFE_USED __attribute__((__used__))
#define MEMSAFE_UNALIGNED __attribute__((__packed__))
#define MEMSAFE_ANY_TYPE __attribute__((__may_alias__))
/* Before any constructor of the program's, whose priorities start at 101. */
#if defined(__clang__) || __GNUC__ < 9
#define MEMSAFE_CONSTRUCTOR __attribute__((__constructor__(100)))
#define MEMSAFE_DESTRUCTOR __attribute__((__destructor__(100)))
#else
#define MEMSAFE_DESTRUCTOR                                                                         \
  _Pragma("GCC diagnostic ignored \"-Wprio-ctor-dtor\"") __attribute__((__destructor__(100)))
#define MEMSAFE_CONSTRUCTOR                                                                        \
  _Pragma("GCC diagnostic ignored \"-Wprio-ctor-dtor\"") __attribute__((__constructor__(100)))
#endif
/* Shared by all files. It is a common symbol because the linker keeps the space of every weak one.
 */
#define MEMSAFE_ZEROED(type, name, bounds)                                                         \
  extern type name bounds;                                                                         \
  __attribute__((__common__, __used__, __visibility__("default"))) type name bounds
#define MEMSAFE_HALT() __builtin_trap()
#define MEMSAFE_LIKELY(c) __builtin_expect(!!(c), 1)
#define MEMSAFE_UNLIKELY(c) __builtin_expect(!!(c), 0)
#define MEMSAFE_THREAD_LOCAL __thread
#define MEMSAFE_ACQUIRE(x) __atomic_load_n(&(x), __ATOMIC_ACQUIRE)
#define MEMSAFE_RELEASE(x, v) __atomic_store_n(&(x), v, __ATOMIC_RELEASE)
#define MEMSAFE_SWAP_IF(x, old, v) __sync_bool_compare_and_swap(&(x), old, v)
#define MEMSAFE_FETCH_ADD(x, v) __sync_fetch_and_add(&(x), v)
#define MEMSAFE_SET_BITS(x, v) ((void)__sync_fetch_and_or(&(x), v))
/* Evaluates `first` and then `value` with no other operand in between. GCC would pull the left
 * side of a comma operator out in front of the neighbouring operands. */
#define MEMSAFE_SEQUENCE(first, value)                                                             \
  (__extension__({                                                                                 \
    first;                                                                                         \
    value;                                                                                         \
  }))
#else
/* tcc has neither threads nor atomics, and glibc defines __attribute__ away for it. */
#define MEMSAFE_EXTENSION
#define MEMSAFE_INLINE static __inline__
#define MEMSAFE_OUTLINE static __inline__
#define MEMSAFE_COLD static __inline__
#define MEMSAFE_PURE
#define MEMSAFE_FRESH(size)
#define MEMSAFE_NORETURN
#define MEMSAFE_UNUSED
#define MEMSAFE_WEAK __attribute((weak))
#define MEMSAFE_USED
#define MEMSAFE_UNALIGNED
#define MEMSAFE_ANY_TYPE
#define MEMSAFE_CONSTRUCTOR __attribute((constructor))
#define MEMSAFE_DESTRUCTOR __attribute((destructor))
#define MEMSAFE_ZEROED(type, name, bounds) MEMSAFE_WEAK type name bounds
#define MEMSAFE_HALT() memsafe_libc_abort()
#define MEMSAFE_LIKELY(c) (c)
#define MEMSAFE_UNLIKELY(c) (c)
#define MEMSAFE_THREAD_LOCAL
#define MEMSAFE_ACQUIRE(x) (x)
#define MEMSAFE_RELEASE(x, v) ((void)((x) = (v)))
#define MEMSAFE_SWAP_IF(x, old, v) ((x) == (old) ? ((x) = (v), 1) : 0)
#define MEMSAFE_FETCH_ADD(x, v) (((x) += (v)) - (v))
#define MEMSAFE_SET_BITS(x, v) ((void)((x) |= (v)))
#define MEMSAFE_SEQUENCE(first, value) (first, value)
#endif

#if defined(__SANITIZE_THREAD__)
#define MEMSAFE_UNDER_TSAN
#elif defined(__has_feature)
#if __has_feature(thread_sanitizer)
#define MEMSAFE_UNDER_TSAN
#endif
#endif

/* See x86_64.h. The sanitizers cannot follow assembly, only the small code model fits it, and its
 * operands name our state, which an OpenMP `default(none)` region may not. */
#if defined(__x86_64__) && defined(__LP64__) && defined(__ELF__) && defined(__OPTIMIZE__) &&       \
    (defined(__clang__) ? __clang_major__ >= 11 : __GNUC__ >= 11) && !defined(MEMSAFE_PORTABLE) && \
    !defined(MEMSAFE_UNDER_TSAN) && !defined(__code_model_large__) &&                              \
    !defined(__code_model_medium__) && !defined(_OPENMP) && !defined(MEMSAFE_PROFILE)
#define MEMSAFE_ASSEMBLY
#endif

/* Reads a word that is written once. A reader that could see either value is right with both, and
 * an atomic load would stop the compiler from reusing it. */
#ifdef MEMSAFE_UNDER_TSAN
#define MEMSAFE_SETTLED(x) MEMSAFE_ACQUIRE(x)
#define MEMSAFE_PUBLISH(x, v) MEMSAFE_RELEASE(x, v)
#else
#define MEMSAFE_SETTLED(x) (x)
#define MEMSAFE_PUBLISH(x, v) ((void)((x) = (v)))
#endif

/* A function that does nothing but report, which leaves one instruction of it in a build that
 * traps. */
#ifdef MEMSAFE_TRAP
#define MEMSAFE_REPORTS MEMSAFE_INLINE
#else
#define MEMSAFE_REPORTS MEMSAFE_COLD
#endif

MEMSAFE_EXTENSION typedef unsigned long long memsafe_u64;
MEMSAFE_EXTENSION typedef long long memsafe_i64;
typedef unsigned int memsafe_u32;
typedef __SIZE_TYPE__ memsafe_size;
typedef __SIZE_TYPE__ memsafe_address;
typedef __WCHAR_TYPE__ memsafe_wchar;
typedef void (*memsafe_function)(void);

/* The string that the program's own # made of these tokens, once their macros were expanded. */
#if defined(__STDC_VERSION__) && __STDC_VERSION__ >= 199901L
#define MEMSAFE_SPELL(...) MEMSAFE_SPELL_TOKENS(__VA_ARGS__)
#define MEMSAFE_SPELL_TOKENS(...) #__VA_ARGS__
#else
#define MEMSAFE_SPELL(tokens...) MEMSAFE_SPELL_TOKENS(tokens)
#define MEMSAFE_SPELL_TOKENS(tokens...) #tokens
#endif

#define MEMSAFE_NO_LIMIT (~(memsafe_size)0)
#define MEMSAFE_ADDRESS(p) ((memsafe_address)(p))

/* Declared under our own names, since the program may use libc's for something else. */
extern void memsafe_libc_abort(void) __asm__("abort") MEMSAFE_NORETURN;
extern int *memsafe_libc_errno(void) __asm__("__errno_location");
extern void *memsafe_libc_mmap(void *, memsafe_size, int, int, int, memsafe_i64) __asm__("mmap");
extern int memsafe_libc_munmap(void *, memsafe_size) __asm__("munmap");
extern int memsafe_libc_madvise(void *, memsafe_size, int) __asm__("madvise");
extern int memsafe_libc_getpagesize(void) __asm__("getpagesize");
extern int memsafe_libc_getrlimit(int, memsafe_u64 *) __asm__("getrlimit");
extern int memsafe_libc_vdprintf(int, const char *, __builtin_va_list) __asm__("vdprintf");
extern int memsafe_libc_snprintf(char *, memsafe_size, const char *, ...) __asm__("snprintf");
extern int memsafe_libc_vsnprintf(char *, memsafe_size, const char *,
                                  __builtin_va_list) __asm__("vsnprintf");
extern void *memsafe_libc_memmove(void *, const void *, memsafe_size) __asm__("memmove");
extern memsafe_size memsafe_libc_strnlen(const char *, memsafe_size) __asm__("strnlen");
extern memsafe_size memsafe_libc_usable_size(void *) __asm__("malloc_usable_size") MEMSAFE_WEAK;

#ifdef MEMSAFE_TASK
extern void reach_error(void);
extern void *memsafe_libc_zeroed(memsafe_size, memsafe_size) __asm__("calloc");

MEMSAFE_COLD MEMSAFE_NORETURN void memsafe_fail(void) {
  reach_error();
  memsafe_libc_abort();
}
#undef MEMSAFE_FRESH
#define MEMSAFE_FRESH(size)
#undef MEMSAFE_HALT
#define MEMSAFE_HALT() memsafe_fail()
#define memsafe_reserve(size) memsafe_libc_zeroed(size, 1)
#define memsafe_libc_munmap(p, size) ((void)(p))
#define memsafe_expect_dense(at, size) ((void)0)
#else
/* Returns zeroed address space that costs memory only where it is written, or null. Keeps errno. */
MEMSAFE_COLD void *memsafe_reserve(memsafe_size size) {
  enum { read_write = 3, private_anonymous_unreserved = 0x4022 };
  int saved = *memsafe_libc_errno();
  void *p = memsafe_libc_mmap(0, size, read_write, private_anonymous_unreserved, -1, 0);
  *memsafe_libc_errno() = saved;
  return MEMSAFE_ADDRESS(p) == ~(memsafe_address)0 ? 0 : p;
}

/* Large pages spare a program with a large heap most of its misses in the TLB. */
MEMSAFE_COLD void memsafe_expect_dense(memsafe_address at, memsafe_size size) {
  enum { huge_pages = 14, page = 65536 };
  int saved = *memsafe_libc_errno();
  memsafe_libc_madvise((void *)((at + page - 1) & ~(memsafe_address)(page - 1)), size - page,
                       huge_pages);
  *memsafe_libc_errno() = saved;
}
#endif

MEMSAFE_COLD void memsafe_print(const char *format, ...) {
  __builtin_va_list arguments;
  __builtin_va_start(arguments, format);
  memsafe_libc_vdprintf(2, format, arguments);
  __builtin_va_end(arguments);
}

MEMSAFE_COLD MEMSAFE_NORETURN void memsafe_out_of_memory(const char *what) {
  memsafe_print("memsafe: out of memory for %s; raise the limit on address space (ulimit -v)\n",
                what);
  memsafe_libc_abort();
}

#endif
