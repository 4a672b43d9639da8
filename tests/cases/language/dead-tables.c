/* Tables that only dead code mentions may name what no file defines. The others get bounds. */
/* faults: out-of-bounds out-of-bounds */
/* flags: -O1 */
/* only: gcc clang */
#include <stdio.h>

#define WITH_MISSING 0

struct driver { const char *name; int (*start)(void); };
int missing(void);
static int present(void) { return 7; }

static const struct driver by_macro = {"a", missing}, by_call = {"b", missing};
static const struct driver by_variable = {"c", missing}, after_return = {"d", missing};
static const struct driver nested = {"e", missing}, of_unused = {"f", missing};
static const struct driver *const all_missing[] = {&nested, &by_macro};
static const struct driver usual = {"usual", present}, by_jump = {"jump", present};

static int enabled, turned_on;
static int is_supported(void) { return WITH_MISSING; }
static inline const struct driver *unused(void) { return &of_unused; }

const struct driver *pick(int n)
{
    static const struct driver inner = {"g", missing};
    if (n == 1 && WITH_MISSING)
        return n ? &by_macro : &inner;
    if (is_supported())
        return &by_call;
    if (enabled > 0)
        return n ? &by_variable : all_missing[n];
    if (turned_on++)
        goto jumped;
    if (!WITH_MISSING)
        return &usual;
    return &after_return;
    if (0) {
jumped:
        return &by_jump;
    }
}

int main(int argc, char **argv)
{
    const struct driver *first = pick(argc), *second = pick(argc);
    printf("%d %d\n", first->name[5 + (argc == 2)], first->start()); /* FAULT 1 */
    printf("%d\n", second->name[4 + (argc == 3)]); /* FAULT 2 */
    return 0;
}
