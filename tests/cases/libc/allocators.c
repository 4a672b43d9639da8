/* Blocks from custom allocators, mappings and the argument vector have bounds too. */
/* faults: out-of-bounds out-of-bounds out-of-bounds use-after-free out-of-bounds out-of-bounds out-of-bounds use-after-free */
/* only: gcc clang */
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static char pool[256];
static size_t used;

__attribute__((alloc_size(1))) static void *take(size_t size)
{
    size_t *header = (size_t *)(pool + used);
    *header = size;
    used += 32;
    return header + 1;
}

static size_t size_of(void *block) { return ((size_t *)block)[-1]; }

static int compare(const void *a, const void *b) { return strcmp(*(char *const *)a, *(char *const *)b); }

int main(int argc, char **argv)
{
    int n = argc - 1;
    size_t page = (size_t)getpagesize();
    char *a = take(5), *b = take(7), *slack = malloc(1), *words[3];
    char *map = mmap(NULL, page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    void *aligned;

    a[4 + (n == 1)] = 1; /* FAULT 1 */
    b[-(n == 2)] = 2;    /* FAULT 2 */
    printf("%zu %zu\n", size_of(a), size_of(b));
    map[page - (n != 3)] = 3; /* FAULT 3 */
    if (n == 4)
        munmap(map, page);
    map[0] = 4; /* FAULT 4 */
    printf("%d\n", argv[0][strlen(argv[0]) + (n == 5)]); /* FAULT 5 */
    printf("%d\n", argv[argc + (n == 6)] == NULL);       /* FAULT 6 */
    slack[malloc_usable_size(slack) - 1] = 5;
    if (posix_memalign(&aligned, 64, 10) == 0)
        ((char *)aligned)[9 + (n == 7)] = 0; /* FAULT 7 */
    words[0] = strdup("pear");
    words[1] = strdup("fig");
    words[2] = strdup("apple");
    qsort(words, 3, sizeof *words, compare);
    if (n == 8)
        free(words[0]);
    printf("%c\n", words[0][4]); /* FAULT 8 */
    return 0;
}
