/* Operands with calls run in the order that the plain compiler gives them. */
/* faults: use-after-free out-of-bounds */
/* with: evaluation-order.part.c */
#include <stdio.h>
#include <stdlib.h>

struct stack { int *items, size; };
extern int table[];
int pair(const int *a, const int *b);
int at(const int *p, int i);
struct stack stack_of(int *items);

static int values[4] = {1, 2, 3, 4}, cursor;
static int *next(void) { return &values[cursor++ % 4]; }
static int grow(struct stack *s)
{
    s->items = realloc(s->items, (size_t)(s->size += 100000) * sizeof(int));
    return 7;
}
static int release(int *p, int really)
{
    if (really)
        free(p);
    return 1;
}

int main(int argc, char **argv)
{
    int n = argc - 1, one[1] = {5}, *block = malloc(sizeof *block);
    struct stack s = {NULL, 0};
    printf("%d\n", pair(next(), next()));
    printf("%d\n", at(one, 0) * 10 + at(values, 3));
    printf("%d %d\n", *next(), *next());
    printf("%d\n", *next() * 10 + *next());
    printf("%d\n", grow(&s) && s.items[0] * 0 == 0);
    printf("%d\n", stack_of(values).items[3]);
    *block = release(block, n == 1);   /* FAULT 1 */
    printf("%d\n", table[2 + (n == 2)]); /* FAULT 2 */
    return 0;
}
