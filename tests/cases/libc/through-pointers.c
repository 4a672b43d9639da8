/* The models also hold when libc is called through a pointer. */
/* faults: out-of-bounds out-of-bounds out-of-bounds out-of-bounds out-of-bounds double-free */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const struct { void *(*get)(size_t); void (*put)(void *); } heap = {malloc, free};

static void *apply(void *(*copy)(void *, const void *, size_t), void *to, const void *from, size_t size)
{
    return copy(to, from, size); /* FAULT 2 */
}

int main(int argc, char **argv)
{
    int n = argc - 1;
    int (*format)(char *, const char *, ...) = sprintf;
    size_t (*length)(const char *) = strlen;
    char *block = heap.get(4), *again;

    block[3 + (n == 1)] = 0; /* FAULT 1 */
    again = apply(memcpy, block, "abcdef", 3 + 2 * (n == 2));
    printf("%d\n", again[3 + (n == 3)]); /* FAULT 3 */
    format(block, "%s%d", "a", n == 4 ? 100 : 10); /* FAULT 4 */
    block[3] = n == 5;
    printf("%zu %d\n", length(block), length == strlen); /* FAULT 5 */
    if (n == 6)
        free(block);
    heap.put(block); /* FAULT 6 */
    return 0;
}
