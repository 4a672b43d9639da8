/* Macros that choose, unpack, defer and swallow arguments keep their meaning around checks. */
/* faults: out-of-bounds out-of-bounds out-of-bounds out-of-bounds out-of-bounds out-of-bounds */
#include <stdio.h>
#include <stdlib.h>

#define JOIN_(a, b) a##b
#define JOIN(a, b) JOIN_(a, b)
#define NOTHING()
#define DEFER(name) name NOTHING()
#define SAME(...) __VA_ARGS__
#define SKIP(...)
#define CHOOSE(flag) JOIN(CHOOSE_, flag)
#define CHOOSE_1(...) __VA_ARGS__ SKIP
#define CHOOSE_0(...) SAME
#define SECOND(a, b, ...) b
#define PROBE(...) SECOND(__VA_ARGS__, 0, ~)
#define FOUND(...) ~, 1
#define IS_TUPLE(x) PROBE(FOUND x)
#define WEIGH(x) (IS_TUPLE(x) * 100 + (x))
#define COUNT_(a, b, c, n, ...) n
#define COUNT(...) COUNT_(__VA_ARGS__, 3, 2, 1, 0)
#define TALLY(...) (COUNT(__VA_ARGS__) * 1000 + add(__VA_ARGS__))
#define BOUNDS(name, pair) pair
#define APPLY(macro, ...) macro(__VA_ARGS__)
#define WALK(from, to, v) for (i = from; i < to && v[i]; i++) sum += v[i]
#define WALK_PAIR(pair, v) APPLY(WALK, SAME pair, v)
#define WALK_ROW(row, v) WALK_PAIR(BOUNDS row, v)
#define SCALED(flag, v, n) while (n--) sum += v[n] * CHOOSE(flag)(3)(5)
#define LIST(...) (int[]){__VA_ARGS__}
#define SHOW(format, ...) printf(format "\n", ##__VA_ARGS__)
#define BOTH(x) x, x

static int add(int a, int b) { return a + b; }
static int twice(int a) { return 2 * a; }
/* It is only passed over, so the function is called. */
#define twice(a) (-1)
#define LATE(a) DEFER(twice)(a)

int main(int argc, char **argv)
{
    int n = argc - 1, i, sum = 0, left = 4 + (n == 2), *v = malloc(4 * sizeof *v);
    for (i = 0; i < 4; i++)
        v[i] = i + 1;

    WALK_ROW((all, (1, 4 + (n == 1))), v); /* FAULT 1 */
    SCALED(1, v, left); /* FAULT 2 */
    sum += CHOOSE(1)(argv ? v[3 + (n == 3)] : 0)(v[9]); /* FAULT 3 */
    sum += CHOOSE(0)(v[9])(argv ? v[1] : 0) + v[CHOOSE(1)(2)(9)];
    SHOW("%d", sum);
    SHOW("%d %d", argv ? WEIGH(v[0]) : 0, argv ? WEIGH((v[1])) : 0);
    SHOW("%d", argv ? TALLY(BOTH(v[3 + (n == 4)])) : 0); /* FAULT 4 */
    SHOW("%d", argv ? LATE(v[2]) : 0);
    SHOW("no arguments");
    SHOW("%d", v[LIST(0, 3, 4)[1 + (n == 5)]]); /* FAULT 5 */
    SHOW("%d", v[sizeof LIST(7, 8, 9) / sizeof(int) + (n == 6)]); /* FAULT 6 */
    SHOW("%d", v[argv ? (void)0, 1 : 2] + v[(void)0, 2]);
    free(v);
    return 0;
}
