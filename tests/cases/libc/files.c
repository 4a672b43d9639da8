/* A generous limit is no error until the call really stores too much. */
/* faults: out-of-bounds out-of-bounds out-of-bounds out-of-bounds out-of-bounds out-of-bounds use-after-free out-of-bounds */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <time.h>
#include <unistd.h>

int main(int argc, char **argv)
{
    int n = argc - 1, ends[2];
    volatile size_t generous = 100;
    char text[] = "abc\nabcd\nrest", small[5], *line = NULL;
    struct stat *status = malloc(sizeof *status - (n == 4));
    struct iovec parts[2] = {{text, 3}, {small, 5 + (n == 5)}};
    struct tm when = {0};
    size_t capacity = 0;
    FILE *in = fmemopen(text, strlen(text), "r");

    printf("%d\n", fgets(small, generous, in) == small);
    if (n == 1)
        fgets(small, generous, in); /* FAULT 1 */
    if (pipe(ends) || write(ends[1], "123456", 5 + (n == 2)) < 0)
        return 1;
    printf("%d %.5s\n", (int)read(ends[0], small, generous), "12345"); /* FAULT 2 */
    printf("%.5s\n", small);
    write(ends[1], small, 5 + (n == 3));                   /* FAULT 3 */
    fstat(ends[0], status);                                /* FAULT 4 */
    writev(ends[1], parts, 2);                             /* FAULT 5 */
    strftime(small, generous, n == 6 ? "%Y." : "%Y", &when); /* FAULT 6 */
    puts(small);
    getline(&line, &capacity, in);
    if (n == 7)
        fclose(in);
    printf("%c\n", fgetc(in));                             /* FAULT 7 */
    line[capacity - (n != 8)] = 0;                         /* FAULT 8 */
    free(line);
    free(status);
    return fclose(in);
}
