// MacrosTest.cpp: which macro uses the output keeps, and what happens to the others.
#include "Annotated.h"

#include "memsafe/emit/Edits.h"

#include <catch2/catch.hpp>
#include <fmt/format.h>

using Catch::Contains;
using memsafe::test::output;

namespace {

/// The output for a function that returns Value, where `c && *p` needs a check in its middle.
std::string returning(const std::string &Macros, const std::string &Value) {
  std::string Text = output(Macros + "\nint f(int *p, int c) { return " + Value + "; }");
  return Text.substr(Text.rfind("return "));
}

} // namespace

TEST_CASE("a check goes into an argument only if the expansion is the same") {
  const std::string Macros = "int g(const char *, ...);\n"
                             "#define NOT(x) (0 + !(x))\n"
                             "#define OUTER(x) NOT(x)\n"
                             "#define LOG(f, ...) g(f, ##__VA_ARGS__)\n"
                             "#define NAMED(x) g(#x, x)\n"
                             "#define SIZED(x) (sizeof(x) + (x))\n";
  CHECK_THAT(returning(Macros, "OUTER(c && *p)"), Contains("OUTER(c && (MEMSAFE_READ("));
  CHECK_THAT(returning(Macros, "LOG(0, 1, c && *p)"), Contains("LOG(0, 1, c && (MEMSAFE_READ("));
  CHECK_THAT(returning(Macros, "NAMED(c && *p)"), Contains("\"c && *p\", c && (MEMSAFE_READ("));
  CHECK_THAT(returning(Macros, "SIZED(c && *p)"), Contains("(sizeof(c && *p) + (c && (MEMSAFE_"));
}

TEST_CASE("the uses inside one that is expanded are kept") {
  const std::string Macros = "#include <stdarg.h>\n#include <stddef.h>\nextern va_list list;\n"
                             "#define LIMIT (1 << 4)\n"
                             "#define MAYBE(...) __VA_OPT__(+ LIMIT) __VA_ARGS__\n"
                             "#define GET(p, x) (c ? *(p) MAYBE(+ 1) : x)\n";
  CHECK_THAT(returning(Macros, "GET(p, LIMIT)"), Contains("MAYBE(+ 1)") && Contains(": LIMIT)"));
  CHECK_THAT(returning(Macros, "GET(p, va_arg(list, int) + !NULL)"),
             Contains(": va_arg(list, int) + !NULL)"));
}

TEST_CASE("a string that depends on the compiler's headers is left to the compiler") {
  const std::string Macros = "#include <errno.h>\n#include <stddef.h>\nint g(const char *, int);\n"
                             "#define ONE 1\n"
                             "#define INNER(x) g(#x, x)\n"
                             "#define OUTER(x) INNER(x)\n"
                             "#define PLUS(x) INNER(x + ONE)\n";
  CHECK_THAT(returning(Macros, "OUTER(p != NULL && *p)"),
             Contains("MEMSAFE_SPELL(p != NULL && *p)"));
  CHECK_THAT(returning(Macros, "PLUS(p != NULL && *p)"),
             Contains("\"p != \" MEMSAFE_SPELL(NULL) \" && *p + ONE\""));
  CHECK_THAT(returning(Macros, "OUTER(c == EDOM && *p)"), Contains("\"c == 33 && *p\""));
}

TEST_CASE("a macro is put aside only where it is in the way") {
  const std::string Macros = "struct s { int n; } *at;\n#define n (at->n)\n#define inline\n";
  CHECK_THAT(output(Macros + "int f(int *p) { return *p; }"), !Contains("push_macro"));
  CHECK_THAT(output(Macros + "int f(int c) { return c ? n : 0; }"), Contains("push_macro(\"n\")"));
  CHECK_THAT(output("int x;", {"--", "-Dsize=1", "-DWIDTH=2"}),
             Contains("push_macro(\"size\")") && !Contains("push_macro(\"WIDTH\")"));
}

TEST_CASE("a pragma cannot make a warning of Clang's an error") {
  CHECK_NOTHROW(output("#pragma GCC diagnostic error \"-Wself-assign\"\n"
                       "int f(int x) { x = x; return x; }"));
}

TEST_CASE("a statement may pass through thousands of macros") {
  std::string Code = "#define LEVEL0(...) __VA_ARGS__\n";
  for (int Level = 1; Level <= 5000; ++Level)
    Code += fmt::format("#define LEVEL{}(...) LEVEL{}(__VA_ARGS__)\n", Level, Level - 1);
  Code += "#define SCAN(p) LEVEL5000(while (*p && p[1] != *p) p++;)\n"
          "int *f(int *p) { SCAN(p) SCAN(p) return p; }";
  CHECK_THAT(output(Code), Contains("MEMSAFE_READ_HELD(p[1]"));
}

TEST_CASE("any number of edits may start at one token") {
  constexpr unsigned Count = 200000;
  memsafe::Edits Changes;
  for (unsigned Last = Count; Last > 0; --Last)
    Changes.wrap({0, Last}, "(", ")");
  Changes.replace({0, Count / 2}, "0");
  CHECK(Changes.table().size() == Count / 2 + 1);
  CHECK(Changes.from({0, Count / 2})->second.Replacement == "0");
}
