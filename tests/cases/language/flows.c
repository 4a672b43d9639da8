/* Bounds follow a pointer through every kind of expression. */
/* faults: out-of-bounds out-of-bounds out-of-bounds out-of-bounds out-of-bounds out-of-bounds out-of-bounds out-of-bounds out-of-bounds out-of-bounds out-of-bounds out-of-bounds out-of-bounds invalid-pointer out-of-bounds */
/* only: gcc clang */
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>

struct view { const int tag; int *data; };
struct cursor { int *at; };
struct box { int inside[2]; int after; };
struct bits { int first; struct { unsigned low : 3, high : 20; }; };

static _Thread_local int local[2];
static struct box boxed;
static int *inside = boxed.inside;

struct view view_of(int *data) { return (struct view){1, data}; }
static struct cursor cursor_of(int *at) { struct cursor c = {at}; return c; }
static struct box box_of(void) { struct box b = {{1, 2}, 3}; return b; }
static const char *name(int i) { static const char *const names[] = {"a", "bc"}; return names[i]; }

int main(int argc, char **argv)
{
    int n = argc - 1, two[2] = {1, 2}, three[3] = {1, 2, 3}, sum = 0, *none = NULL, *unset;
    struct view v = view_of(two);
    struct cursor c = {three}, d;
    struct { int *p; } anonymous = {two}, *unnamed[1] = {&anonymous}, **walk = unnamed;
    int *volatile shaky = two;
    _Atomic(int *) shared;
    char bytes[sizeof(struct bits) - 2];
    struct bits *bits = (struct bits *)bytes;

    sum += v.data[1 + (n == 1)];                               /* FAULT 1 */
    sum += cursor_of(two).at[1 + (n == 2)];                    /* FAULT 2 */
    d = sum ? cursor_of(two) : c;
    sum += d.at[1 + (n == 3)];                                 /* FAULT 3 */
    c.at += 1;
    sum += (c.at++)[1 + (n == 4)];                             /* FAULT 4 */
    sum += (none ?: two)[1 + (n == 5)];                        /* FAULT 5 */
    sum += (*walk++)->p[1 + (n == 6)];                         /* FAULT 6 */
    sum += shaky[1 + (n == 7)];                                /* FAULT 7 */
    atomic_store(&shared, &two[0]);
    sum += atomic_load(&shared)[1 + (n == 8)];                 /* FAULT 8 */
    sum += ((int *)(((uintptr_t)two | 1) & ~(uintptr_t)1))[1 + (n == 9)]; /* FAULT 9 */
    sum += cursor_of(local).at[1 + (n == 10)];                 /* FAULT 10 */
    sum += inside[1 + (n == 11)];                              /* FAULT 11 */
    sum += box_of().inside[1 + (n == 12)];                     /* FAULT 12 */
    sum += name(0)[1 + (n == 13)];                             /* FAULT 13 */
    if (n != 14)
        unset = two;
    sum += **&unset;                                           /* FAULT 14 */
    bits->low = 1;
    if (n == 15)
        bits->high = 1;                                        /* FAULT 15 */
    printf("%d\n", sum);
    return 0;
}
