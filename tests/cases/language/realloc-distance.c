/* Pointers follow a block that realloc has moved by adding the distance, but not without it. */
/* faults: use-after-free out-of-bounds */
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>

struct stack { char *base, *top, *end; };

static char *shifted(char *p, ptrdiff_t by) { return p + by; }

int main(int argc, char **argv)
{
    struct stack s;
    size_t size = 8;
    char *cursor = s.top = s.base = calloc(size, 1);
    s.end = s.base + size;
    for (int round = 0; round < 4; round++) {
        char *blocker = malloc(size), *moved = realloc(s.base, size = round == 2 ? size / 2 : size * 16);
        ptrdiff_t distance = moved - s.base;
        s.base = moved;
        if (argc != 2)
            s.top += distance;
        s.end = (char *)(void *)(s.end + distance);
        cursor = shifted(cursor, distance);
        *s.top++ = 'a'; /* FAULT 1 */
        s.end[-1] = *cursor;
        free(blocker);
    }
    s.top[argc == 3 ? size : 0] = 0; /* FAULT 2 */
    printf("%s %c\n", s.base, s.end[-1]);
    return 0;
}
