/* The linker sends the allocator's calls to functions of the program, as test frameworks have it. */
/* faults: out-of-bounds use-after-free */
/* flags: -fno-builtin -Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=free */
/* with: wrapped-allocator.part.c */
/* only: gcc clang */
#include <stdio.h>
#include <stdlib.h>

extern int calls, refuses;

int main(int argc, char **argv)
{
    char *p = NULL;
    int i;
    (void)argv;
    for (i = 0; i < 3; i++) {
        free(malloc(8));
        free(calloc(2, 4));
    }
    refuses = 1;
    i = malloc(8) == NULL;
    printf("%d calls, refused: %d\n", calls, i);
    refuses = 0;
    p = realloc(malloc(4), 8);
    p[7 + (argc == 2)] = 1; /* FAULT 1 */
    free(p);
    printf("%d calls\n", calls);
    return argc == 3 ? p[0] : 0; /* FAULT 2 */
}
