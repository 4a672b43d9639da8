// DecisionsTest.cpp: each optimisation where it fires, beside the near miss where it must not.
#include "Annotated.h"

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
    int outside(void) { int *p; { int x = 1; p = &x; } return $liveness[[*p]]; })c");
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

TEST_CASE("regions prove the indices below a size that is known only by name") {
  expectDecisions(R"c(
    void *malloc(unsigned long);
    void below(int n, int i) {
      if (n < 1 || i < 0) return;
      int *v = malloc(n * sizeof *v);
      if (v && i < n) $proved[[v[i]]] = 0;
    }
    void up_to(int n, int i) {
      if (n < 1 || i < 0) return;
      int *v = malloc(n * sizeof *v);
      if (v && i <= n) $checked[[v[i]]] = 0;
    }
    void narrowed(int n, int i) {
      if (n < 1 || i < 0) return;
      char *v = malloc((unsigned char)n);
      if (v && i < n) $checked[[v[i]]] = 0;
    }
    void wraps(unsigned n, unsigned i) {
      char *v = malloc(n + 1);
      if (v && i <= n) $checked[[v[i]]] = 0;
    })c");
}

TEST_CASE(
    "a callee knows the ranges and the order of its arguments only if all callers keep them") {
  expectDecisions(R"c(
    void *malloc(unsigned long);
    int a[8];
    static int small(int i) { return $proved[[a[i]]]; }
    static int large(int i) { return $checked[[a[i]]]; }
    int ranges(int i) { return small(i & 7) + small(3) + large(i & 7) + large(8); }
    static void ordered(int *v, int i, int n) { $proved[[v[i]]] = n; }
    static void equal(int *v, int i, int n) { $checked[[v[i]]] = n; }
    void orders(int n, int i) {
      if (n < 1 || i < 0) return;
      int *v = malloc(n * sizeof *v);
      if (!v) __builtin_abort();
      if (i < n) ordered(v, i, n);
      if (i <= n) equal(v, i, n);
    })c");
}

TEST_CASE("a store leaves a pointer unchanged only if the compiler too relies on its type") {
  const std::string Code = "struct list { int *at; float weight; };\n"
                           "int f(struct list *l, float *w) {\n"
                           "  int x = $checked[[*$checked[[l->at]]]];\n"
                           "  $checked[[*w]] = 0;\n  return x + $";
  const std::string Tail = "[[*$merged[[l->at]]]]; }";
  expectDecisions(Code + "merged" + Tail, {"--", "-O2"});
  expectDecisions(Code + "checked" + Tail, {"--", "-O2", "-fno-strict-aliasing"});
  expectDecisions(Code + "checked" + Tail, {"--disable=types", "--", "-O2"});
}

TEST_CASE("only what input can influence is checked on request") {
  expectDecisions(R"c(
    int getchar(void);
    static int a[8], step = 3;
    int main(void) {
      step *= step;
      $untainted[[a[step]]] = 1;
      int c = getchar();
      return $checked[[a[c]]];
    })c",
                  {"--only-tainted"});
  expectDecisions(R"c(
    int getchar(void);
    static int a[8], step = 3;
    int main(void) {
      if (getchar()) step *= step;
      return $checked[[a[step]]];
    })c",
                  {"--only-tainted"});
}
