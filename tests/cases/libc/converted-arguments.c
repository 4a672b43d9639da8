/* An argument has the type of its parameter, however it is written. */
/* faults: out-of-bounds out-of-bounds */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

int main(int argc, char **argv)
{
    void *when = malloc(sizeof(time_t) - (argc == 2));
    void *end = malloc(sizeof(char *) - (argc == 3));
    (void)argv;
    printf("%ld %g\n", strtol("42", 0, 0), strtod("1.5", 0));
    printf("%d\n", time(0) > 0 && time(NULL) > 0);
    printf("%d\n", time(when) > 0);           /* FAULT 1 */
    printf("%ld\n", strtol("7 up", end, 10)); /* FAULT 2 */
    free(when);
    free(end);
    return 0;
}
