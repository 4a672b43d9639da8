/* A guard names nothing that the first clause of its loop has hidden or let go out of scope. */
/* faults: out-of-bounds out-of-bounds */
/* only: gcc clang */
#include <stdio.h>

int ended(int *cells, int count)
{
    int sum = 0;
    for (int *at = ({ int *held = cells + 1; held; }), *end = at + count; at < end;)
        sum += *at++;                                  /* FAULT 1 */
    return sum;
}

int hidden(int *cells, long count)
{
    int sum = 0;
    for (long limit = count, count = 0, i = count; i < limit; i++)
        sum += cells[i];                               /* FAULT 2 */
    return sum;
}

int (*volatile calls_ended)(int *, int) = ended;
int (*volatile calls_hidden)(int *, long) = hidden;

int main(int argc, char **argv)
{
    int four[4] = {1, 2, 3, 4};

    (void)argv;
    printf("%d\n", calls_ended(four, 3 + (argc == 2)));
    printf("%d\n", calls_hidden(four, 4 + (argc == 3)));
    return 0;
}
