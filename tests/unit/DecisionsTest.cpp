// DecisionsTest.cpp: each optimisation where it fires, beside the near miss where it must not.
#include "Annotated.h"

#include "memsafe/analysis/Presburger.h"

#include <catch2/catch.hpp>

using memsafe::test::expectDecisions;

TEST_CASE("ranges prove only the indices that fit") {
  expectDecisions(R"c(
    int a[8];
    int constant(void) { return $proved[[a[7]]]; }
    int beyond(void) { return $checked[[a[8]]]; }
    int masked(int i) { return $proved[[a[i & 7]]]; }
    int too_wide(int i) { return $checked[[a[i & 8]]]; }
    int modulo(unsigned i) { return $proved[[a[i % 8]]]; }
    int negative(int i) { return $checked[[a[i % 8]]]; }
    int tested(int i) { return i >= 0 && i < 8 ? $proved[[a[i]]] : 0; }
    int half_tested(int i) { return i < 8 ? $checked[[a[i]]] : 0; }
    int as_unsigned(int i) { return (unsigned)i < 8 ? $proved[[a[i]]] : 0; }
    int narrowed(int i) { return (unsigned char)i < 8 ? $checked[[a[i]]] : 0; }
    int wraps(unsigned i) { return i + 1 < 8 ? $checked[[a[i]]] : 0; })c");
}

TEST_CASE("a loop bound proves only the accesses that it covers") {
  expectDecisions(R"c(
    int a[8];
    void shift(void) {
      for (int i = 0; i < 7; i++) $proved[[a[i]]] = $proved[[a[i + 1]]];
      for (int i = 0; i <= 7; i++) $proved[[a[i]]] = $checked[[a[i + 1]]];
      for (int i = 0; i < 8; i++) for (int j = i; j < 8; j++) $proved[[a[j - i]]] = 0;
    })c");
}

TEST_CASE("a local is proved only while it is in scope") {
  expectDecisions(R"c(
    int inside(void) { int x = 1, *p = &x; return $proved[[*p]]; }
    int outside(void) { int *p; { int x = 1; p = &x; } return $checked[[*p]]; })c");
}

TEST_CASE("bounds stay known across a call, and life only if it cannot free") {
  expectDecisions(R"c(
    void other(void);
    static int quiet(int x) { return x + 1; }
    int again(int *p) { int x = $checked[[*p]]; x = quiet(x); return x + $merged[[*p]]; }
    int after_call(int *p) { int x = $checked[[*p]]; other(); return x + $liveness[[*p]]; }
    int further(int *p) { int x = $checked[[*p]]; other(); return x + $checked[[p[1]]]; }
    int one_branch(int *p, int c) { if (c) $checked[[*p]] = 0; return $checked[[*p]]; })c");
}

TEST_CASE("neighbours share a check unless something may come between") {
  expectDecisions(R"c(
    struct point { int x, y, z; };
    int puts(const char *);
    void set(struct point *p) { $checked[[p->x]] = 1; $merged[[p->y]] = 2; $merged[[p->z]] = 3; }
    void show(struct point *p) { $checked[[p->x]] = 1; puts("x"); $checked[[p->y]] = 2; }
    void maybe(struct point *p, int c) { $checked[[p->x]] = 1; if (c) $checked[[p->y]] = 2; })c");
}

TEST_CASE("a callee relies on its callers only if it knows them all") {
  expectDecisions(R"c(
    static int known(int *p) { return $merged[[*p]]; }
    static int doubted(int *p) { return $checked[[*p]]; }
    static int hidden(int *p) { return $checked[[*p]]; }
    int (*hook)(int *) = hidden;
    int caller(int *p, int *q) {
      $checked[[*p]] = 0;
      int sum = known(p);
      sum += doubted(p);
      sum += doubted(q);
      return sum + hidden(p);
    })c");
}

TEST_CASE("ordinary loops get a guard") {
  expectDecisions(R"c(
    typedef unsigned long size_t;
    struct buffer { size_t length; int *data; };
    void up(int *v, size_t n) { for (size_t i = 0; i < n; i++) $guarded[[v[i]]] = 0; }
    void down(int *v, unsigned n) { while (n-- > 0) $guarded[[v[n]]] = 0; }
    void copy(char *d, char *s, size_t n) { while (n--) $guarded[[*d++]] = $guarded[[*s++]]; }
    void walk(int *p, int *end) { for (; p != end; p++) $guarded[[*p]] = 0; }
    void flat(int *m, int rows, int n) {
      for (int i = 0; i < rows; i++) for (int j = 0; j < n; j++) $guarded[[m[i * n + j]]] = 0;
    }
    void sized(int n, int m[n][n]) { for (int i = 0; i < n; i++) $guarded[[m[i][i]]] = 0; }
    int find(int *v, int n) { for (int i = 0; i < n; i++) if ($guarded[[v[i]]]) return i; return 0; }
    void count(int *t, unsigned char *s, int n) { for (int i = 0; i < n; i++) $guarded[[t[$guarded[[s[i]]]]]]++; }
    void clear(struct buffer *b) {
      for (size_t i = 0; i < $guarded[[b->length]]; i++) $guarded[[$guarded[[b->data]][i]]] = 0;
    })c");
}

TEST_CASE("a loop that no guard can cover keeps one comparison, or all of the check") {
  expectDecisions(R"c(
    void other(void);
    void scan(char *s) { while ($hoisted[[*s]]) s++; }
    void gather(int *v, int *at, int n) { for (int i = 0; i < n; i++) $hoisted[[v[$guarded[[at[i]]]]]] = 0; }
    void calls(int *v, int n) { for (int i = 0; i < n; i++) { $checked[[v[i]]] = 0; other(); } }
    void counts(int *v, int n) { for (int i = 0; i < n; i++) { static int k; $hoisted[[v[i]]] = k++; } }
    void chase(void **p) { while (p) p = $checked[[*p]]; })c");
}

// After PICO's figures 1, 6 and 7, and the example of WPBound's section III-B.
TEST_CASE("the papers' examples") {
  expectDecisions(R"c(
    void *malloc(unsigned long);
    int fill_and_pick(int n, int x) {
      int *v = malloc(n * sizeof *v);
      for (int i = 0; i < n; i++) $guarded[[v[i]]] = i;
      return $checked[[v[x]]];
    }
    void alternate(int *v, int n) {
      for (int i = n - 1; i >= 0; i -= 2) {
        if (i > 0) $guarded[[v[i - 1]]] = 1;
        $guarded[[v[i]]] = 0;
        int square = i * i;
        if (square < n) $hoisted[[v[square]]] = 2;
      }
    }
    int ten[10];
    void clamp(int n) {
      int count = n < 0 ? 0 : n;
      for (int i = 0; i < count; i++) $guarded[[ten[i]]] = 0;
    }
    void blend(int *a, int *b, int last, int limit) {
      for (int i = 1; i <= last; i++) {
        int t = $guarded[[a[i - 1]]];
        if (t < limit) $guarded[[a[i]]] = t + $guarded[[b[i]]];
      }
    })c");
}

TEST_CASE("passes can be switched off, and a spent quota keeps the check") {
  const char *Checked =
      "void f(int *v, int n) { for (int i = 0; i < n; i++) $checked[[v[i]]] = 0; }";
  expectDecisions(Checked, {"--no-opt"});
  expectDecisions(Checked, {"--disable=guards,hoist"});
  expectDecisions(Checked, {"--disable=hoist"}, 1);
}

TEST_CASE("the isl that is linked is the system's, not LLVM's") {
  CHECK_THAT(memsafe::Presburger::version(), Catch::EndsWith("-GMP\n") || Catch::EndsWith("-GMP"));
}
