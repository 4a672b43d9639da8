/* Aligned allocators and over-aligned locals keep their alignment and their whole size. */
/* expect: ok */
/* only: gcc clang */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

int main(void)
{
    void *raw = malloc(1);
    free(raw);
    if (posix_memalign(&raw, 256, 100) != 0)
        return 1;
    char *a = raw, *b = aligned_alloc(64, 128);
    _Alignas(64) char local[3];
    char *c = local;
    a[99] = 'a';
    b[127] = 'b';
    c[2] = 'c';
    int misaligned = (uintptr_t)a % 256 + (uintptr_t)b % 64 + (uintptr_t)c % 64;
    printf("%c%c%c %d\n", a[99], b[127], local[2], misaligned);
    free(a);
    free(b);
    return 0;
}
