/* Temporaries and copies of text are right for types that are local, hidden or defined in place. */
/* faults: out-of-bounds out-of-bounds out-of-bounds out-of-bounds out-of-bounds */
/* only: gcc clang */
#include <stdio.h>
#include <stdlib.h>

#define NEXT(node) ({ (node)->next; })
#define QUOTE_(x) #x
#define QUOTE(x) QUOTE_(x)

typedef struct { int *const cells; } span;

static int six[6] = {1, 2, 3, 4, 5, 6};
static int *volatile kept;
static __thread int own[2];

__attribute__((noinline)) static void *same(void *p) { return p; }
static span whole(void) { span s = {six}; return s; }
static int length(const char *s) { int n = 0; while (s[n]) n++; return n; }

static int unaligned_lane(char *bytes)
{
    typedef int lanes __attribute__((vector_size(16), aligned(1)));
    lanes *at = (lanes *)(bytes + 1), all = *({ same(0); at; });
    return all[3];
}

int main(int argc, char **argv)
{
    int n = argc - 1, span = 5, width = 2 + argc / 9;
    struct link { struct link *next; int value; } ring = {&ring, 7};
    struct { unsigned low : 3; } bits = {1};
    char *bytes = calloc(20, 1), spelt[] = QUOTE(NULL);

    (void)argv;
    printf("%d\n", whole().cells[span + (n == 1)]);                              /* FAULT 1 */
    printf("%d\n", ((struct pair { int a, b; } *)same(six))[2 + (n == 2)].b);    /* FAULT 2 */
    printf("%d\n", six[sizeof(enum { one = 1 }) + one]);
    printf("%d\n", (argc ? (int (*)[width])same(six) : 0)[2 + (n == 3)][1]);     /* FAULT 3 */
    printf("%d\n", ({ if (argc) goto out; ring.value++; out:; &ring; })[n == 4].value); /* FAULT 4 */
    printf("%d\n", NEXT(NEXT(NEXT(NEXT(NEXT(NEXT(NEXT(NEXT(NEXT(NEXT(&ring))))))))))->value);
    printf("%d\n", ({ int two[2]; kept = same(two); kept[1] = 0; bits.low; }) - 2 < 0);
    printf("%d %d\n", unaligned_lane(bytes), length(spelt));
    printf("%d\n", *(struct { int *p; }){({ struct inner { int *p; } it = {six}; it; }).p}.p);
    {
        _Atomic(int *) shared[2] = {six, six}, *at = shared;
        printf("%d\n", *(int **)same(&ring) == at[argc > 9]);
    }
    kept = same(own);
    ((int *)same(own))[1 + (n == 5)] = 3;                                        /* FAULT 5 */
    printf("%d\n", own[1]);
    free(bytes);
    return 0;
}
