/* A variable in memory is read before or after a call in another operand, as the compiler likes. */
/* faults: out-of-bounds out-of-bounds */
/* options: --open-program */
#include <stdio.h>
#include <stdlib.h>

int *shared;
static int two[2] = {1, 2}, one[1] = {3};

int first(const int *p) { return *p; }
int add(const int *p, int n, int i) { return p[i] + n; } /* FAULT 1 */
int add_to(int n, const int *p, int i) { return p[i] + n; } /* FAULT 2 */
void point(int **slot, int *p) { *slot = p; }

int main(int argc, char **argv)
{
    int *local;
    (void)argv;
    point(&local, two);
    point(&shared, one);
    printf("%d\n", add(local, first(local), 1 + (argc == 2)));
    printf("%d\n", add_to(first(local), local, 1));
    printf("%d\n", add(shared, first(shared), 0));
    printf("%d\n", add_to(first(shared), shared, argc == 3));
    return 0;
}
