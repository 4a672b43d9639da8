/* Each of these pointers in memory can belong to one object only, and is still held to it. */
/* faults: out-of-bounds out-of-bounds out-of-bounds null-dereference use-after-free out-of-bounds
   out-of-bounds */
#include <stdio.h>
#include <stdlib.h>

static const char text[] = "abc";
static const char *cursor = text;
static struct { long stack[4], *top, after; } machine;
static struct node { struct node *next; int value; } *nodes;
static char arena[64], *carved;

static char next(void) { return *cursor++; }         /* FAULT 1 */
static void push(long v) { *machine.top++ = v; }     /* FAULT 2 */
static int second(const struct node *n)
{
    return n->next->value; /* FAULT 3 */ /* FAULT 4 */ /* FAULT 5 */
}
static int total(int count)
{
    int sum = 0;
    for (int i = 0; i < count; i++)
        sum += nodes[i].value; /* FAULT 6 */
    return sum;
}
__attribute((alloc_size(1))) static void *carve(int size) { return arena + (size & 8); }
static void mark(int i) { carved[i & 15] = 1; } /* FAULT 7 */

int main(int argc, char **argv)
{
    int fault = argc - 1, count = 40 + (argc > 99);
    (void)argv;
    for (int i = 0; i < 4 + (fault == 1); i++)
        printf("%d\n", next());
    machine.top = machine.stack;
    for (int i = 0; i < 4 + (fault == 2); i++)
        push(i);

    nodes = calloc(count, sizeof *nodes);
    struct node first = {fault == 4 ? NULL : nodes + count - (fault != 3), 0};
    if (fault == 5)
        free(nodes);
    printf("%d\n", second(&first));
    printf("%d\n", total(count + (fault == 6)));
    carved = carve(8);
    mark(7 + (fault == 7));
    return 0;
}
