/* What # makes of an argument is the plain build's string, to the space and to the last byte. */
/* faults: out-of-bounds out-of-bounds */
#include <arpa/inet.h>
#include <errno.h>
#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>
#include <wchar.h>

struct pair { int a, b; };

static int length(const char *text, int extra)
{
    int n = 0;
    while (text[n])
        n++;
    return n + text[n + extra]; /* FAULT 1 */
}

static void show(const char *text, long value) { printf("%s (%d): %ld\n", text, length(text, 0), value); }

#define LIMIT 7
#define QUOTE_(...) #__VA_ARGS__
#define QUOTE(...) QUOTE_(__VA_ARGS__)
#define WIDE_(text) L##text
#define WIDE(text) WIDE_(text)
#define SHOW_(e) show(#e, e)
#define SHOW(e) SHOW_(e)
#define BELOW(e) SHOW_(e < LIMIT)
#define NEGATE(e) SHOW(-e)
#define TAGGED(p, tag) while (*p) show(QUOTE(tag), *p++)
#define WIDTH(e) printf("%d %d\n", (int)wcslen(WIDE(QUOTE(e))), e)
#define PLACE(e) printf("%s %d %d %d\n", QUOTE(__LINE__), __LINE__, (int)wcslen(WIDE(__FILE__)), e)

static const char *const names[] = {QUOTE(NULL), QUOTE(INT_MIN), QUOTE(EINVAL)};

int main(int argc, char **argv)
{
    int values[3] = {4, 5, 0}, *p = values, **cell = &p, i;
    SHOW(argv && **cell==argc+-1+4);
    SHOW(argv && argc*-**cell<0);
    SHOW(argv && *argv != NULL);
    SHOW(argv && p[offsetof(struct pair, b) / sizeof(int)] > INT_MIN);
    SHOW(argv && (bool)p[1] == true);
    SHOW(argv && ntohs(p[1]) != strlen("a\"\\") + '"');
    BELOW(!argv || (*argv != NULL) + p[0]);
    NEGATE(-(argv ? p[0] : INT_MAX));
    SHOW(argv && length(QUOTE(QUOTE(NULL)), 0) > p[0]);
    WIDTH(argv && *argv != NULL);
    PLACE(argv ?
          p[0] :
          __LINE__);
    TAGGED(p, v1.2-**-x86_64.tar);
    for (i = 0; i < 3; i++)
        show(names[i], QUOTE(NULL)[i]);
    printf("%d\n", QUOTE(NULL)[strlen(QUOTE(NULL)) + (argc == 3)]); /* FAULT 2 */
    return length(QUOTE(offsetof(struct pair, a)), argc == 2) == 0;
}
