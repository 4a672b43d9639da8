/* C23's nullptr is passed and stored like any null pointer. */
/* expect: null-dereference */
/* flags: -std=c2x */
/* only: clang */
#include <stdio.h>
#include <stdlib.h>

int first(int *p, int sure) { return p || sure ? *p : 0; } /* FAULT */
int (*volatile call)(int *, int) = first;

int main(int argc, char **argv)
{
    int **slot = malloc(sizeof *slot);
    typeof(nullptr) none = nullptr;

    (void)argv;
    *slot = nullptr;
    printf("%d %ld\n", call(nullptr, 0) + call(none, 0), strtol("12", nullptr, 10));
    printf("%d\n", call(*slot, argc > 1));
    free(slot);
    return 0;
}
