/* Elements of vectors, and the expression of a range designator, are checked. */
/* faults: out-of-bounds out-of-bounds out-of-bounds out-of-bounds */
/* only: gcc clang */
#include <stdio.h>
#include <stdlib.h>

typedef int quad __attribute__((vector_size(16)));

int main(int argc, char **argv)
{
    char text[4] = "abc";
    int *numbers = calloc(2, sizeof *numbers), lane = 0;
    quad *rows = calloc(2, sizeof *rows), local = {1, 2, 3, 4};
    char *copies[3] = {[0 ... 2] = text};
    int filled[3] = {[0 ... 2] = numbers[argc == 2 ? 2 : 1]}; /* FAULT 1 */
    rows[1][lane++] = local[argc & 3];
    rows[0][argc == 3 ? 4 : 3] += 5; /* FAULT 2 */
    printf("%c\n", copies[2][argc == 4 ? 4 : 2]); /* FAULT 3 */
    printf("%d %d %d %d\n", filled[2], rows[1][0], rows[0][3], lane);
    printf("%d\n", (int[3]){[0 ... 2] = numbers[argc == 5 ? 2 : 1]}[1]); /* FAULT 4 */
    free(rows);
    free(numbers);
    return 0;
}
