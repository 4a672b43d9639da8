/* A function with what only GCC reads is left alone, and the rest of its file is checked. */
/* faults: out-of-bounds out-of-bounds */
/* only: gcc */
#include <stdio.h>
#include <stdlib.h>

static int small[2] = {1, 2}, large[8] = {1, 2, 3, 4, 5, 6, 7, 8};
static int *current = small, limit = 2;

static int at(const int *v, int i) { return v[i]; } /* FAULT 1 */
static int last(void) { return current[limit - 1]; }

#define WITH_BIAS(n) auto int biased(int); int biased(int i) { return at(large, i) + (n); }

static int outer(int bias)
{
    WITH_BIAS(bias)
    current = large;
    limit = 8;
    return biased(7);
}

static int sized(int n)
{
    struct { int count, items[n]; } s;
    s.items[n - 1] = at(small, 1);
    return s.items[n - 1] + (int)sizeof s;
}

int main(int argc, char **argv)
{
    int *block = calloc(2, sizeof *block);
    printf("%d\n", last());
    printf("%d %d\n", outer(argc), sized(3));
    printf("%d %d\n", last(), at(block, 1 + (argc == 2)));
    printf("%d\n", block[1 + (argc == 3)]); /* FAULT 2 */
    free(block);
    return 0;
}
