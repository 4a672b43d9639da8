/* The guard of the nest is false in every run, so the inner loop depends on its own. */
/* faults: out-of-bounds out-of-bounds use-after-free */
#include <stdio.h>
#include <stdlib.h>

long weigh(const int *m, int rows, int n, const int *weights, const unsigned char *kinds)
{
    long sum = 0;
    for (int i = 0; i < rows; i++) {
        int weight = weights[kinds[i]]; /* FAULT 2 */
        for (int j = 0; j < n; j++)
            sum += m[i * n + j] * weight; /* FAULT 1 */ /* FAULT 3 */
    }
    return sum;
}

int main(int argc, char **argv)
{
    int *m = calloc(3 * 50 - (argc == 2), sizeof *m), weights[2] = {2, 3};
    unsigned char kinds[3] = {1, 0, 1};
    (void)argv;
    m[120] = 7;
    kinds[2] += argc == 3;
    if (argc == 4)
        free(m);
    printf("%ld\n", weigh(m, 3, 50, weights, kinds));
    return 0;
}
