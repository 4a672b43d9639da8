/* Extensions and system macros that leave no room for a check, or only in one place. */
/* faults: out-of-bounds out-of-bounds out-of-bounds out-of-bounds */
/* flags: -lm */
/* only: gcc clang */
#include <obstack.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <tgmath.h>

#define obstack_chunk_alloc malloc
#define obstack_chunk_free free

__attribute__((noinline)) static int *same(int *p) { return p; }
__attribute__((noinline)) static int one(void) { return 1; }

#ifdef __x86_64__
__attribute__((noinline)) long add(long *a, long *b)
{
    register long left __asm__("r10") = *a, right __asm__("r8") = *b;
    long sum;
    __asm__("lea (%1,%2),%0" : "=r"(sum) : "r"(left), "r"(right));
    return sum;
}

static int count_up(int *cells, int limit)
{
    int i = 0;
again:
    cells[i] = i;                                           /* FAULT 1 */
    if (++i < limit)
        __asm__ goto("jmp %l0" : : : : again);
    return i;
}

static int is_own_block(void)
{
    void *__seg_fs *self = 0;
    return *self == __builtin_thread_pointer();
}
#endif

#ifdef __clang__
__attribute__((overloadable)) static int first(int *p) { return *p; }
__attribute__((overloadable)) static int first(double *p) { return (int)*p; }
void *allocate(size_t size) { __attribute__((musttail)) return malloc(size); }
#else
#define first(p) (int)*(p)
#define allocate malloc
static inline __attribute__((always_inline)) int say(const char *format, ...)
{
    return printf(format, __builtin_va_arg_pack());
}
#endif

static int leave_test(int *cells, int count)
{
    int sum = 0;
    for (int round = 0; round < 2; round++) {
        int pair[2] = {1, 2}, *at = same(pair);
        for (int i = 0; ({ if (i > 1) break; 1; }); i++)
            sum += at[i];
        sum += *at;
    }
#ifdef __clang__
    __attribute__((code_align(16)))
#endif
    for (int i = 0; i < count; i++) {
        struct { char tag; int value; } padded;
        sum += cells[i] * (int)sizeof padded;               /* FAULT 2 */
        if (cells[i] == 9)
            break;
#pragma pack(1)
    }
#pragma pack()
    return sum;
}

int main(int argc, char **argv)
{
    int n = argc - 1, *cells = calloc(2, sizeof *cells);
    double *numbers = calloc(2, sizeof *numbers);
    atomic_flag *flags = calloc(2, sizeof *flags), *flag = flags + 1 + (n == 3);
    struct obstack pile;
    char *word, *next;

    (void)argv;
#ifdef __x86_64__
    long a = 1, b = 2, (*volatile call)(long *, long *) = add;
    printf("%ld %d %d\n", call(&a, &b), count_up(cells, 2 + (n == 1)), is_own_block());
#endif
    __asm__("" : : "i"(sizeof "ab" + "ab"[1]));
    printf("%d\n", leave_test(cells, 2 + (n == 2)));
    printf("%d\n", atomic_flag_test_and_set(flag++));       /* FAULT 3 */
    printf("%g\n", pow(*numbers, numbers[one() + (n == 4)])); /* FAULT 4 */
    printf("%d\n", first(cells) + first(numbers) + same(cells)[
#define PART 0
        PART
#undef PART
#define PART 1
        + PART] + *same(cells));
    obstack_init(&pile);
    word = obstack_copy0(&pile, "abc", 3);
    next = obstack_copy0(&pile, "de", 2);
    printf("%c%c\n", word[2], next[1]);
    obstack_free(&pile, NULL);
#ifndef __clang__
    say("%s %d\n", "passed", 1);
#endif
    free(allocate(1));
    free(cells);
    free(numbers);
    free(flags);
    return 0;
}
