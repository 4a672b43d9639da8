/* A guard names nothing that the first clause of its loop has hidden or let go out of scope. */
/* faults: out-of-bounds out-of-bounds */
/* only: gcc clang */
#include <stdio.h>

int ended(int **cells)
{
    int sum = 0;
    for (int *at = ({ int *held = *cells; held; }), *end = at + 4; at < end;)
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

int (*volatile calls_ended)(int **) = ended;
int (*volatile calls_hidden)(int *, long) = hidden;

int main(int argc, char **argv)
{
    int four[4] = {1, 2, 3, 4}, *from = four + (argc == 2);

    (void)argv;
    printf("%d\n", calls_ended(&from));
    printf("%d\n", calls_hidden(four, 4 + (argc == 3)));
    return 0;
}
