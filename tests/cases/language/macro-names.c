/* No macro of the program's changes the runtime, or the text that is added. */
/* faults: out-of-bounds out-of-bounds use-after-scope out-of-bounds */
/* flags: -Dcount=4 -Dlength=2 -Dtext=words -Dsite(x)=x */
#include <stdio.h>
#include <stdlib.h>

#define static
#define const
#define discarded 0
#define callee 1
#define char signed char
#define if(c) if (++tests, c)
#define void int

static long tests;
static int table[count] = {1, 2, 3, 4};
static const int *const rows[length] = {table, table + 2};
static int *next(int *p);

static int sum(const int *v, int n)
{
    const int *end = v + n;
    int total = 0;
#ifdef const
    total += discarded;
#else
    total += 1000;
#endif
    while (v < (const int *)end)
        total += *v++; /* FAULT 1 */
    return total;
}

static int *next(int *p) { return p + (*p > 0); }

static int local(int n)
{
    static int calls = callee;
    int *kept, other[length] = {5, 6};
    {
        int inner = n;
        kept = n == 3 ? &inner : other;
    }
    if (n >= 0)
        calls++;
    return calls + *kept; /* FAULT 3 */
}

#define DEFINE_LAST(name) static int name(const int *v, int n) { if (n) return v[n - 1]; return 0; }
DEFINE_LAST(last) /* FAULT 4 */

#undef char
int main(int argc, char **argv)
{
    int n = argc - 1, *block = calloc(count, sizeof *block);
    next(block);
    printf("%d\n", sum(table, count + (n == 1)));
    printf("%d\n", rows[argv != 0][1 + (n == 2)] + *next(table)); /* FAULT 2 */
    printf("%d %d\n", local(n), local(0));
    printf("%d\n", last(block, count + (n == 4)));
    printf("%ld %d %d\n", tests, (int)sizeof(void), __LINE__);
    free(block);
    return 0;
}
