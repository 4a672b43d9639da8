/* The members of a big-endian struct have no address, and a guard must not read them as they lie. */
/* faults: out-of-bounds out-of-bounds out-of-bounds */
/* only: gcc */
#include <stdio.h>
#include <stdlib.h>

struct __attribute__((scalar_storage_order("big-endian"))) header {
    unsigned short length;
    unsigned short ports[2];
    unsigned sum;
};

static void fill(char *to, const struct header *h)
{
    for (unsigned i = 0; i < h->length; i++)
        to[i] = 'x'; /* FAULT 1 */
}

int main(int argc, char **argv)
{
    struct header *h = calloc(1, argc == 4 ? 8 : sizeof *h);
    char *body = malloc(argc == 2 ? 255 : 256);
    h->length = 256;
    fill(body, h);
    h->ports[argc == 3 ? 2 : 1] = 80; /* FAULT 2 */
    h->sum += 5; /* FAULT 3 */
    printf("%c %d %u %d\n", body[200], h->ports[1], h->sum, *(unsigned char *)h);
    free(body);
    free(h);
    return 0;
}
