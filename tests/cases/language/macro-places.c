/* Text that is copied or moved keeps its lines, counters, pragmas and macros. */
/* faults: out-of-bounds out-of-bounds out-of-bounds */
/* only: gcc clang */
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

struct tally { atomic_int hits; int depth; };
#define hits (current->hits)
#define depth (current->depth)
#define OPEN(name) static int name(struct tally *current) { int seen = depth;
#define CLOSE(name) return seen; } static int name = sizeof(((struct tally *)0)[0]);
#define HERE __builtin_LINE()
#define MAGNITUDE(v, i) ((v) ? abs((v)[i]) : 0)
#pragma GCC poison abs \
                   labs
#define TRACE(...)
#define WEIGHT 3
#define SCALE(x) ((x) * WEIGHT)
#define ADD_IF(v, i) if (v[i + 1]) total += SCALE(i)

OPEN(deep) /* FAULT 1 */
#if defined(depth)
    seen += seen ? atomic_fetch_add(&hits, depth) : 0;
#endif
CLOSE(bytes)

static int lines(const int *v, int most)
{
    int total = 0;
    for (int i = 0; i < most && v[i]; i++)
        total += __builtin_LINE() +
                 HERE;
    return total;
}

static int counters(const int *v, int most)
{
    int total = 0;
    for (int i = 0; i < most && v[i]; i++) {
        total += v[i] * 3 + v[i] * 5 + v[i] * 7 + v[i] * 11 + v[i] * 13 + i * most + __LINE__;
        total += __COUNTER__ + 100 * __COUNTER__;
        TRACE("%d", total)
        ADD_IF(v, i);
    }
    return total + 10000 * __COUNTER__;
}

static int packed(const int *v, int most)
{
    int total = 0;
    for (int i = 0; i < most && v[i]; i++) {
#pragma pack(push, 1)
        struct { char c; int n; } s;
#pragma pack(pop)
        total += sizeof s;
    }
    return total;
}

static int listed(const int *v, int n)
{
    return 1 +
#define AT(i) v[i + BIAS]
#define BIAS n
           AT(0) + AT(3) /* FAULT 2 */
#undef AT
#undef BIAS
           + 1;
}

int main(int argc, char **argv)
{
    int n = argc - 1, *v = calloc(4, sizeof *v);
    struct tally *current = calloc(1, sizeof *current);
    v[0] = v[1] = 1;
    depth = 2;
    printf("%d\n", deep(current + (n == 1)));
    printf("%d %d\n", atomic_load(&hits), bytes);
    printf("%d %d %d\n", lines(v, 100), counters(v, 100), packed(v, 100));
    printf("%d %d %d\n", lines(v, 4), counters(v, 4), packed(v, 4));
    printf("%d %d\n", listed(v, n == 2), MAGNITUDE(v, argc > 0));
    /* The column of this access does not fit a byte. */
                                                                                                                                                                                                                                                                                                             printf("%d\n", v[argv ? 3 + (n == 3) : 0]); /* FAULT 3 */
    free(current);
    free(v);
    return 0;
}
