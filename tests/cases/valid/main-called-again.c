/* Another file calls main, so an allocation that seems to run once runs twice. */
/* expect: ok */
/* plain: main-called-again.part.c */
#include <stdio.h>
#include <stdlib.h>

static char *blocks[2];
static int runs;
int again(void);

static char last(int i, int size) { return blocks[i][size - 1]; }

int main(void)
{
    int size = 5 + runs, mine = runs++;
    blocks[mine & 1] = calloc(size, 1);
    if (mine == 0)
        again();
    printf("%d\n", last(mine & 1, size));
    return 0;
}
