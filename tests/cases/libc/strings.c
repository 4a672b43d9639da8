/* The models of string.h and wchar.h: each call fits exactly, and then goes one step too far. */
/* faults: out-of-bounds out-of-bounds out-of-bounds out-of-bounds out-of-bounds out-of-bounds out-of-bounds out-of-bounds use-after-free null-dereference out-of-bounds out-of-bounds out-of-bounds use-after-free */
#define _GNU_SOURCE
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>

struct user { char name[4]; int id; };

int main(int argc, char **argv)
{
    int n = argc - 1;
    char raw[4] = {'a', 'b', 'c', 'd'}, out[6] = "x", digits[3] = {'1', '2', n == 7 ? '3' : ','};
    wchar_t wide[3];
    struct user users[2] = {{"ab", 1}, {"cd", 2}};
    char *heap = strdup("k=v w"), *state, *end;

    printf("%d\n", strncmp(raw, "abcde", 4 + (n == 1)));                /* FAULT 1 */
    printf("%d\n", strcmp(raw, n == 2 ? "abcd" : "abcx") < 0);          /* FAULT 2 */
    printf("%d\n", memchr(raw, n == 3 ? 'z' : 'd', 100) != NULL);       /* FAULT 3 */
    strncat(out, "12345678", 4 + (n == 4));                             /* FAULT 4 */
    strncpy(out, "a", 6 + (n == 5));                                    /* FAULT 5 */
    wmemset(wide, L'w', 3 + (n == 6));                                  /* FAULT 6 */
    printf("%ld\n", strtol(digits, &end, 10));                          /* FAULT 7 */
    printf("%c\n", end[n == 8]);                                        /* FAULT 8 */
    puts(strtok_r(heap, " ", &state));
    if (n == 9)
        free(heap);
    puts(strtok_r(NULL, " ", &state));                                  /* FAULT 9 */
    printf("%zu\n", strlen(n == 10 ? strchr(heap, 'z') : heap));        /* FAULT 10 */
    strcpy(users[1 + (n == 11)].name, "abc");                           /* FAULT 11 */
    printf("%zu\n", strspn(raw, n == 12 ? "abcd" : "abc"));             /* FAULT 12 */
    end = mempcpy(out, "hello", 5);
    end[n == 13] = 0;                                                   /* FAULT 13 */
    strtok(heap, "=");
    if (n == 14)
        free(heap);
    puts(strtok(NULL, "="));                                            /* FAULT 14 */
    free(heap);
    return wide[2] != L'w';
}
