/* A macro with the name of the member that it reads gets its checks, and keeps its meaning. */
/* faults: out-of-bounds use-after-free use-after-free out-of-bounds */
#include <stdio.h>
#include <stdlib.h>

struct lexer {
    int depth;
    struct { int kind; } kind;
    int (*peek)(struct lexer *);
};

#define kind(l) ((l)->kind.kind)
#define peek(l) ((l)->peek(l))
#define depth (current->depth)
#define TWICE(x) ((x) + (x))

static int kind_of(struct lexer *l, int wanted)
{
    return wanted ? kind(l) : 0; /* FAULT 1 */
}

static int first(struct lexer *l) { return l != 0; }

static int ahead(struct lexer *l, int wanted)
{
    return wanted ? peek(l) + __LINE__ : 0; /* FAULT 2 */
}

static int deeper(struct lexer *current, struct lexer *other)
{
    int before = TWICE(depth); /* FAULT 3 */
    current = other;
    return before ? before + ++depth : __LINE__; /* FAULT 4 */
}

int main(int argc, char **argv)
{
    struct lexer start = {1, {7}, first};
    struct lexer *l = malloc(sizeof *l), *gone = malloc(sizeof *gone), *current = l;
    *l = *gone = start;
    free(gone);
    printf("%d\n", kind_of(l + (argc == 2), 1));
    printf("%d\n", ahead(argc == 3 ? gone : l, 1));
    printf("%d\n", deeper(argc == 4 ? gone : l, l + (argc == 5)));
    printf("%d %d\n", depth, __LINE__);
    free(l);
    return 0;
}
