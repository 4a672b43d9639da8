// PointersTest.cpp: what the points-to analysis removes, beside the near miss where it must not.
#include "Annotated.h"

#include <catch2/catch.hpp>

using memsafe::test::expectDecisions;

namespace {

const char *const Nodes = R"c(
    void *calloc(unsigned long, unsigned long), free(void *), other(void *);
    struct node { struct node *next; int value; };
    static struct node *list;
    static int first(void) { struct node *n = list; return n ? $)c";

std::string nodes(const std::string &Decision, const std::string &Rest) {
  return Nodes + Decision + "[[n->value]] : 0; }\n" + Rest;
}

} // namespace

TEST_CASE("a pointer to whole objects needs no bounds check") {
  expectDecisions(nodes("proved", "int f(void) { list = calloc(1, 16); return first(); }"));
  expectDecisions(nodes("known size", "int f(void) { list = calloc(1, 8); return first(); }"));
  expectDecisions(nodes("checked", "int f(int n) { list = calloc(1, n); return first(); }"));
  expectDecisions(nodes("checked", "int f(void) { list = calloc(1, 16); return first(); }"),
                  {"--disable=points-to"});
}

TEST_CASE("a comparison with NULL spares the test for null") {
  expectDecisions(R"c(
    struct pair { int a, b; };
    static struct pair one, *maybe = &one;
    int tested(void) { struct pair *p = maybe; return p != (void *)0 ? $proved[[p->b]] : 0; }
    int inverted(void) { struct pair *p = maybe; return p == (void *)0 ? $null test[[p->b]] : 0; })c");
}

TEST_CASE("life is checked only where a deallocation can reach") {
  const std::string Main = "int main(void) { list = calloc(1, 16); ";
  expectDecisions(nodes("proved", Main + "int x = first(); free(list); return x; }"));
  expectDecisions(nodes("liveness", Main + "free(list); return first(); }"));
  expectDecisions(nodes("liveness", Main + "while (first()) free(list); }"));
  expectDecisions(nodes("proved", Main + "free(calloc(1, 16)); return first(); }"));
}

TEST_CASE("code that is out of sight may free and change what it is given") {
  const std::string Main = "int main(void) { list = calloc(1, 16); ";
  expectDecisions(nodes("proved", Main + "other(0); return first(); }"));
  expectDecisions(nodes("liveness", Main + "other(list); return first(); }"));
  expectDecisions(nodes("checked", Main + "other(&list); return first(); }"));
  expectDecisions(nodes("liveness", "static void drop(void) { free(list); }\n" + Main +
                                        "other((void *)drop); return first(); }"));
}

TEST_CASE("the members of a struct are told apart") {
  expectDecisions(R"c(
    static int one, eight[8];
    static struct { int *small, *large; } pair = {&one, eight};
    int large(void) { int *p = pair.large; return p ? $proved[[p[7]]] : 0; }
    int small(void) { int *p = pair.small; return p ? $known size[[p[7]]] : 0; })c");
}

TEST_CASE("pointers to several members of one struct do not reach those between them") {
  const std::string Code = R"c(
    struct head { int *first; };
    static int cell;
    static struct { struct head a, b; long count; struct head c; } all;
    static void put(struct head *h) { $merged[[h->first]] = &cell; }
    int f(void) {
      put(&all.a), put(&all.b), put(&all.c), all.count++;
      int *p = all.a.first;
      return p ? $proved[[*p]] : 0;
    })c";
  expectDecisions(Code);
  expectDecisions(R"c(
    static int cell;
    static union { int *pointer; long count; } either;
    int f(void) { either.pointer = &cell; either.count++; return $checked[[*either.pointer]]; })c");
}

TEST_CASE("a load right after a store gives only what was stored") {
  expectDecisions(R"c(
    static int one, eight[8], *shared;
    int strong(void) { shared = eight; return $proved[[shared[7]]]; }
    int weak(int c) { if (c) shared = &one; return $checked[[shared[7]]]; })c");
}

TEST_CASE("each call of an allocator's wrapper makes blocks of its own size") {
  expectDecisions(R"c(
    void *malloc(unsigned long);
    static void *get(unsigned long n) { void *p = malloc(n); if (!p) __builtin_abort(); return p; }
    int large(void) { int *p = get(32); return $null test[[p[7]]]; }
    int small(void) { int *p = get(4); return $known size[[p[7]]]; })c");
}

TEST_CASE("malloc is known however an old program declares it") {
  expectDecisions(
      "void *malloc(unsigned); void f(void) { int *p = malloc(4); if (p) $merged[[*p]] = 0; }",
      {"--", "-w"});
  expectDecisions(
      "void *mallok(unsigned); void f(void) { int *p = mallok(4); if (p) $checked[[*p]] = 0; }");
}

TEST_CASE("only a whole program knows the callers of an external function") {
  const std::string Tail = "[[*p]]; }\nint main(void) { int x = 0; return get(&x); }\n";
  expectDecisions("int get(int *p) { return $checked" + Tail);
  expectDecisions("int get(int *p) { return $proved" + Tail, {"--whole-program"});
  expectDecisions("int get(int *p) { return $checked" + Tail,
                  {"--whole-program", "--open-program"});
  expectDecisions("int get(int *p) { return $checked" + Tail + "__asm__(\"call get\");",
                  {"--whole-program"});
  expectDecisions("int get(int *p) { return $checked" + Tail +
                      "void *dlopen(const char *, int); void *f(void) { return dlopen(0, 0); }",
                  {"--whole-program"});
}

TEST_CASE("a wrapper's block has a known size only if its alloc_size cannot say less") {
  auto Wrapper = [](const std::string &Size, const std::string &Decision) {
    return "void *malloc(unsigned long);\n"
           "__attribute__((alloc_size(1))) static char *get(unsigned long n) { return malloc(" +
           Size + "); }\nint f(void) { char *p = get(8); return p ? $" + Decision +
           "[[p[7]]] : 0; }";
  };
  expectDecisions(Wrapper("n", "proved"));
  expectDecisions(Wrapper("64", "checked"));
}

TEST_CASE("a check that steps back from a member says nothing of the member") {
  expectDecisions(R"c(
    int plain(int *p) { int *q = p - 1, x = $checked[[*q]]; return x ? $merged[[*((char *)q + 3)]] : 0; }
    int back(char *p) { int x = $checked[[((int *)p)[-1]]]; return x ? $checked[[p[-1]]] : 0; })c");
}

TEST_CASE("anything may have been freed when setjmp returns") {
  auto Code = [](const std::string &Call, const std::string &Decision) {
    return "void *calloc(unsigned long, unsigned long), free(void *);\n"
           "int once(void), twice(void) __attribute__((returns_twice));\n"
           "int f(void) { int *p = calloc(1, 4); if (!p) return 0;\n"
           "if (" +
           Call + "()) return $" + Decision + "[[*p]]; free(p); return once(); }";
  };
  expectDecisions(Code("once", "merged"));
  expectDecisions(Code("twice", "liveness"));
}
