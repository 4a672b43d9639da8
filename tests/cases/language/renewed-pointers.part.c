/* A library that stores pointers. */
#include <stdlib.h>
#include <string.h>

struct holder { char *text; };
struct outer { struct holder *inner; };
char *shared;

void plain_set(struct holder *h, char *text) { h->text = text; }
void plain_refill(void) { shared = strdup("abcdefghijklmnop"); }
void plain_deep(struct outer *o)
{
    free(o->inner->text);
    o->inner->text = strdup("abcdefghijklmnop");
}
