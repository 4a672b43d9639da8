/* Macros that name themselves, count, nest and span lines keep their meaning. */
/* faults: out-of-bounds out-of-bounds use-after-free out-of-bounds */
/* only: gcc clang */
/* flags: -lm */
#define _GNU_SOURCE
#include <assert.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <tgmath.h>

static int allocations;
#define malloc(size) (allocations++, malloc(size))
#define free(p) do { free(p); allocations--; } while (0)
#define ID(x) x
#define PAIR v[0], v[1]
#define ADD(a, b) ((a) + (b))
#define SPREAD(...) ADD(__VA_ARGS__)
#define LATER ADD
#define GLUE(a, b) a##b
#define NAME(n) GLUE(hidden_, n)
#define SUM_OF(p) ({ int NAME(__COUNTER__) = (p)[0]; (p)[1] + __COUNTER__; })
#define QUIET(s) _Pragma("GCC diagnostic push") s; _Pragma("GCC diagnostic pop")
#define WHERE(e) printf("%d: %d\n", __LINE__, e)
#define NEXT(list) (*va_arg(list, int *))
#define EMPTY

static int first(int count, ...)
{
    va_list list;
    va_start(list, count);
    count += NEXT(list);
    va_end(list);
    return count;
}

int main(int argc, char **argv)
{
    int n = argc - 1, *v = malloc(2 * sizeof *v), *stale = v;
    struct sigaction actions[1], *action = actions;
    struct sockaddr_storage address;
    socklen_t length = sizeof address;
    double roots[2] = {4, 9};

    v[0] = 1;
    v[1] = 2;
    action->sa_handler = SIG_IGN;
    printf("%d %d %d\n", SPREAD(PAIR), LATER(v[0], argc ? v[1] : 0), ID(1 + (argc ? EMPTY v[1] : 0)));
    printf("%d %d %d\n", SUM_OF(v), SUM_OF(v), __COUNTER__);
    QUIET(v[argc ? 1 + (n == 1) : *v] = 5); /* FAULT 1 */
    WHERE(argc ? v[0] : 0);
    WHERE(argc ?
#ifdef EMPTY
          v[1 + (n == 2)] /* FAULT 2 */
#else
          v[0]
#endif
          : 0);
    assert(v[0] == 1 &&
           v[1] == 5);
    printf("%d %d %d\n", first(1, v), getsockname(-1, (struct sockaddr *)&address, &length), __LINE__);
    free(v);
    printf("%d %d\n", allocations, n == 3 ? *stale : action->sa_handler == SIG_IGN); /* FAULT 3 */
    printf("%.1f\n", sqrt(argc ? roots[1 + (n == 4)] : 0)); /* FAULT 4 */
    return 0;
}
