/* A local ends on every way out of its block. */
/* faults: use-after-scope use-after-scope use-after-scope use-after-scope use-after-scope use-after-scope use-after-scope use-after-scope use-after-scope */
/* only: gcc clang */
#include <alloca.h>
#include <stdio.h>

static int fallback = 1, *kept;

static void keep(int *p, int really) { kept = really ? p : &fallback; }
static int from_parameter(int value, int really) { keep(&value, really); return value; }
static void from_alloca(int really) { keep(alloca(sizeof(int)), really); }
static int from_array(int size, int really)
{
    int v[size];
    v[0] = 2;
    keep(v, really);
    return *kept;
}

int main(int argc, char **argv)
{
    int n = argc - 1, sum = 0;
    for (;;) {
        int x = 1;
        keep(&x, n == 1);
        break;
    }
    sum += *kept; /* FAULT 1 */
    for (int i = 0; i < 1; i++) {
        int x = 1;
        keep(&x, n == 2);
        if (x)
            continue;
        sum++;
    }
    sum += *kept; /* FAULT 2 */
    {
        int x = 1;
        keep(&x, n == 3);
        goto out;
    }
out:
    sum += *kept; /* FAULT 3 */
    for (int i = 0; i < 2; i++)
        keep(&i, n == 4);
    sum += *kept; /* FAULT 4 */
    if (argc) {
        keep(&(int){5}, n == 5);
    }
    sum += *kept; /* FAULT 5 */
    sum += ({ int x = 1; keep(&x, n == 6); x; });
    sum += *kept; /* FAULT 6 */
    sum += from_parameter(3, n == 7);
    sum += *kept; /* FAULT 7 */
    from_alloca(n == 8);
    sum += *kept; /* FAULT 8 */
    sum += from_array(argc, n == 9);
    sum += *kept; /* FAULT 9 */
    printf("%d\n", sum);
    return 0;
}
