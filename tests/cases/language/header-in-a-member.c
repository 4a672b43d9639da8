/* One member is the header of a struct with a flexible array, and the next holds its elements. */
/* faults: out-of-bounds out-of-bounds */
#include <stdio.h>

struct number { long length; long limbs[]; };
struct split { long header[1]; long limbs[2]; };
struct roomy { long all[2]; long after; };

static long set(struct split *s, int i)
{
    struct number *n = (struct number *)s->header;
    return n->limbs[i] = 5; /* FAULT 1 */
}

static long set_within(struct roomy *r, int i)
{
    struct number *n = (struct number *)r->all;
    return n->limbs[i] = 6; /* FAULT 2 */
}

int main(int argc, char **argv)
{
    struct split s;
    struct roomy r;
    (void)argv;
    printf("%ld\n", set(&s, 1 + (argc == 2)));
    printf("%ld\n", set_within(&r, argc == 3));
    return 0;
}
