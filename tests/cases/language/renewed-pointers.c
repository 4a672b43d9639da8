/* A slot gets the address that it held before, now of a new object, by a way that has no handle. */
/* expect: ok */
/* plain: renewed-pointers.part.c */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct holder { char *text; };
struct outer { struct holder *inner; };
extern char *shared;
void plain_set(struct holder *h, char *text);
void plain_deep(struct outer *o);
void plain_refill(void);

static void copy_bytes(void *to, const void *from, size_t size)
{
    unsigned char *d = to;
    const unsigned char *s = from;
    while (size--)
        *d++ = *s++;
}

static int with_local(struct holder *h, int plainly)
{
    char local[8] = "local";
    if (plainly)
        plain_set(h, local);
    else
        h->text = local;
    return h->text[4];
}

int main(void)
{
    struct holder h;
    struct outer o = {&h};
    union { char *text; uintptr_t bits; } slot;
    char *fresh;

    h.text = malloc(8);
    free(h.text);
    plain_set(&h, fresh = strcpy(malloc(8), "one"));
    puts(h.text);

    free(fresh);
    fresh = strcpy(malloc(8), "two");
    h.text = fresh;
    free(fresh);
    fresh = strcpy(malloc(8), "three");
    copy_bytes(&h.text, &fresh, sizeof fresh);
    puts(h.text);

    h.text = fresh;
    plain_deep(&o);
    printf("%c\n", h.text[12]);
    free(h.text);

    slot.text = malloc(8);
    free(slot.text);
    slot.bits = (uintptr_t)strcpy(malloc(8), "four");
    puts(slot.text);

    shared = malloc(8);
    free(shared);
    plain_refill();
    printf("%c\n", shared[12]);
    printf("%c", with_local(&h, 0));
    printf("%c\n", with_local(&h, 1));
    return 0;
}
