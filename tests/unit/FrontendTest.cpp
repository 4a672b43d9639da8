// FrontendTest.cpp: what is recorded of a file while it is read.
#include "memsafe/frontend/Source.h"
#include "memsafe/frontend/Unit.h"
#include "memsafe/support/TemporaryFile.h"

#include <catch2/catch.hpp>

#include <filesystem>

using namespace memsafe;

namespace {

Unit read(const std::string &Code, std::vector<std::string> Flags) {
  TemporaryFile File((std::filesystem::temp_directory_path() / "memsafe-test-").string());
  REQUIRE(!File.write(Code));
  std::string Diagnostics;
  return {{File.path().str(), std::move(Flags), false, ""}, "gcc", Diagnostics};
}

using Pragmas = std::multimap<unsigned, std::string>;

} // namespace

TEST_CASE("the words of a pragma are not among the tokens") {
  const std::string Code = "#define N 2\n"
                           "#pragma weak f\n"
                           "void f(int *p) {\n"
                           "#pragma omp simd /* a\n b */ \\\n safe\\\nlen(N)\n"
                           "  for (int i = 0; i < 8; i++) p[i] = 0;\n"
                           "}\n";
  for (const char *Flag : {"-fopenmp", "-fopenmp-simd"}) {
    Unit File = read(Code, {Flag});
    CHECK(File.source().Tokens.size() == 30);
    CHECK(File.source().Pragmas == Pragmas{{0, "weak f"}, {8, "omp simd safelen(N)"}});
    CHECK(!File.source().OpenMpUnread);
  }
}

TEST_CASE("a file is read without the OpenMP that Clang rejects") {
  const std::string Code =
      "#include <omp.h>\n"
      "#if _OPENMP == 202011\n#error Clang's version\n#endif\n"
      "void f(void) {\n#pragma omp parallel no_such_clause(\n;\n#pragma omp for\n;}\n";
  CHECK(read(Code, {"-fopenmp"}).source().OpenMpUnread);
  CHECK(!read(Code, {}).source().OpenMpUnread);
}
