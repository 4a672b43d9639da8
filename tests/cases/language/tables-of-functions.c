/* A static table of functions has no entries; a null or a data pointer in one is still caught. */
/* faults: null-dereference invalid-pointer */
#include <stdio.h>

static int one(void) { return 1; }
static int two(void) { return 2; }
static int data;
int (*table[])(void) = {one, two, NULL};

int main(int argc, char **argv)
{
    (void)argv;
    printf("%d\n", table[argc == 2 ? 2 : 1]()); /* FAULT 1 */
    if (argc == 3)
        table[0] = (int (*)(void))(void *)&data;
    printf("%d\n", table[0]()); /* FAULT 2 */
    return 0;
}
