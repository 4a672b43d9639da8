/* However a pointer gets into memory, the entry that an earlier call left there is not believed. */
/* expect: ok */
/* only: gcc clang */
#include <stdarg.h>
#include <stdio.h>

#define APART __attribute__((noinline))

struct view { int *at; long count; };

static int *volatile table[4];
static volatile int one = 1;

APART static struct view view_of(int *at) { struct view v = {at, 1}; return v; }
static void clear(int **p) { *p = 0; }

APART static int from_list(int count, ...)
{
    va_list list;
    va_start(list, count);
    count = *va_arg(list, struct view).at;
    va_end(list);
    return count;
}

APART static int arrive(int *cell, int way)
{
    if (way == 0) {
        struct view v = {cell, *v.at};
        return (int)v.count + *v.at;
    }
    if (way == 1) {
        __attribute__((cleanup(clear))) int *first = view_of(cell).at, *second = first + *first;
        return *second;
    }
    if (way == 2) {
        _Atomic(int *) shared = cell;
        return *shared;
    }
    if (way == 3) {
        struct view both[2] = {[0] = view_of(cell), [0].at = cell + 1, [1].at = cell};
        return *both[0].at + *both[1].at;
    }
#ifdef __x86_64__
    if (way == 4) {
        __asm__("mov %1,%0" : "=m"(table[1]) : "r"(cell));
        return *table[1];
    }
#endif
    return from_list(1, view_of(cell));
}

APART static int fill(int *volatile *slots, int *cell, int count)
{
    while (count--)
        slots[count] = cell;
    return *slots[one];
}

APART static int litter(int *cell)
{
    int *volatile slots[256];
    return fill(slots, cell, 256) + fill(table, cell, 4);
}

APART static int lower(int *cell, int way)
{
    volatile char room[256];
    room[one] = 0;
    return arrive(cell, way) + room[1];
}

/* The array has the same address in each call, and another life. */
APART static int live_once(int way)
{
    int cells[2] = {0, 0};
    cells[one] = 2;
    return way < 0 ? litter(cells) : lower(cells, way);
}

int main(void)
{
    for (int way = 0; way < 6; way++) {
        live_once(-1);
        printf("%d\n", live_once(way));
    }
    return 0;
}
