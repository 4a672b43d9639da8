// LoopsTest.cpp: the checks that leave a loop, beside the near misses that must stay in it.
#include "Annotated.h"

#include "memsafe/analysis/Presburger.h"

#include <catch2/catch.hpp>

using memsafe::test::expectDecisions;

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

TEST_CASE("a guard is placed only where it costs less than the checks") {
  const std::string Short = "void f(int *v, int n) { for (int i = 0; i < 1; i++) $";
  expectDecisions(Short + "hoisted[[v[n + i]]] = 0; }");
  expectDecisions(Short + "guarded[[v[n + i]]] = 0; }", {"--disable=placement,hoist"});
  expectDecisions(
      "void f(int *v, int n) { for (int i = 0; i < 99; i++) $guarded[[v[n + i]]] = 0; }");
}

TEST_CASE("only a pragma about the loop keeps a guard away") {
  expectDecisions(R"c(
    void region(int *v, int n) {
      #pragma scop
      for (int i = 0; i < n; i++) $guarded[[v[i]]] = 0;
    }
    void unrolled(int *v, int n) {
      #pragma GCC unroll 4
      for (int i = 0; i < n; i++) $checked[[v[i]]] = 0;
    })c");
}

TEST_CASE("a loop's guard covers the checks of a callee that always does them and cannot free") {
  auto Covered = [](const std::string &Body, std::vector<std::string> Arguments = {}) {
    return memsafe::test::rewriteText(
               "void other(void); static int get(int *p) { return *p; }\n"
               "static void put(int *v, int i) { " +
                   Body + " } void fill(int *v, int n) { for (int i = 0; i < n; i++) put(v, i); }",
               std::move(Arguments))
        .Plans[2]
        .Loops[0]
        .CoveredCalls.size();
  };
  CHECK(Covered("v[i] = 0;") == 1);
  CHECK(Covered("v[i] = 0;", {"--disable=callers"}) == 0);
  CHECK(Covered("if (i & 1) v[i] = 0;") == 0);
  CHECK(Covered("v[i] = 0; other();") == 0);
  CHECK(Covered("if (i & 1) v[i] = 0; else v[i] = 1;") == 1);
  CHECK(Covered("if (i & 1) v[i] = 0; else v[i + 1] = 1;") == 0);
  CHECK(Covered("i += get(v + i) + get(v + i + 1);") == 1);
  CHECK(Covered("if (i & 1) get(v + i);") == 0);
}

TEST_CASE("a factor that is too large to compute with keeps its index unknown") {
  const std::string Loop = "void f(char *v, int n) { for (int i = 0; i < n; i++) $";
  expectDecisions(Loop + "guarded[[v[i * 0x10000L]]] = 0; }");
  expectDecisions(Loop + "hoisted[[v[i * 0x1000000000000L]]] = 0; }");
}

TEST_CASE("bounds are held only if the whole body stands inside the loop") {
  expectDecisions(R"c(
    void within(char *s) { while ($hoisted[[*s]]) { if (s++) goto next; s++; next:; } }
    void beyond(char *s, char *t) {
      while ($checked[[*s]]) { if (s++) goto away; next:; }
      return;
      away: $checked[[*t++]] = 0; goto next;
    })c");
}

TEST_CASE("the innermost levels of a deep nest still get a guard") {
  std::string Nest = "void f(int *v, int n) {";
  for (char Name = 'a'; Name <= 'm'; ++Name)
    Nest += std::string("for (int ") + Name + " = 0; " + Name + " < n; " + Name + "++)";
  expectDecisions(Nest + "$guarded[[v[a + g + m]]] = 0; }");
}

TEST_CASE("a guard is a tree, whose constants are merged") {
  using memsafe::Formula;
  using Kind = Formula::Kind;
  Formula Count(Kind::Variable, 0, {}, {32, true});
  Formula Bytes = Formula(Kind::Mul, {Formula(4), Count.plus(1)}).plus(8).plus(-3);
  CHECK(Count.plus(2).plus(-2) == Count);
  CHECK(Count.plus(2) != Count.plus(3));
  CHECK(Bytes.contains(Kind::Variable));
  CHECK(!Bytes.contains(Kind::Fetch));
  CHECK_THAT(memsafe::test::rewriteText(
                 "void f(int *v, int n) { for (int i = 0; i < n; i++) v[i + 1] = 0; }")
                 .Text,
             Catch::Contains("(n <= 0 || MEMSAFE_COVERS(v, 4, 4 * MEMSAFE_WIDE(n) + 4, v_h))"));
}
