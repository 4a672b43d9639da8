/* The printf and scanf families, with literal formats, computed ones and argument lists. */
/* faults: out-of-bounds out-of-bounds use-after-free out-of-bounds out-of-bounds out-of-bounds out-of-bounds out-of-bounds out-of-bounds out-of-bounds out-of-bounds */
#define _GNU_SOURCE
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void say(char *to, size_t size, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(to, size, format, arguments); /* FAULT 3 */ /* FAULT 4 */
    va_end(arguments);
}

int main(int argc, char **argv)
{
    int n = argc - 1, number = 0, used = 0;
    char raw[3] = {'r', 'a', 'w'}, word[4], line[8], *heap = strdup("heap"), *made;
    char input[] = "abc 12 defg", small = 0;
    const char *computed = n == 2 ? "%2$s %1$d\n" : "%2$.3s %1$d\n";
    FILE *in = fmemopen(input, strlen(input), "r");

    printf("%5.1f %.*s\n", 1.5, 3 + (n == 1), raw); /* FAULT 1 */
    printf(computed, 7, raw);                       /* FAULT 2 */
    if (n == 3)
        free(heap);
    say(line, 100, "%g%s", 2.5, heap);
    puts(line);
    say(line, 100, "%d%s", n == 4 ? 1000 : 100, heap);
    errno = ERANGE;
    sscanf(n == 5 ? "abcd 5" : "abc 5", "%s %d%n", word, &number, &used); /* FAULT 5 */
    printf("%s %d %d %d\n", word, number, used, errno == ERANGE);
    sscanf("1", n == 6 ? "%d" : "%hhd", &small);            /* FAULT 6 */
    fscanf(in, "%9s%d", word, &number);
    fscanf(in, n == 7 ? " %[a-z]" : " %3[a-z]", word);      /* FAULT 7 */
    sscanf("wxyz", n == 8 ? "%4c" : "%3c", raw);            /* FAULT 8 */
    printf("%s %d %d %.3s\n", word, number, small, raw);
    sprintf(word, "%s", n == 9 ? "four" : "two");           /* FAULT 9 */
    printf("ab%hhn%n\n", &small, n == 10 ? (int *)raw : &used); /* FAULT 10 */
    if (asprintf(&made, "%d", 42) > 0)
        printf("%d\n", made[2 + (n == 11)]);                /* FAULT 11 */
    free(made);
    free(heap);
    return fclose(in);
}
