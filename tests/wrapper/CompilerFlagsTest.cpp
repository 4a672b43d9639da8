// CompilerFlagsTest.cpp: which flags reach the real compiler's query and Clang's parser.
#include "memsafe/wrapper/CompilerFlags.h"

#include "memsafe/wrapper/Files.h"
#include "memsafe/wrapper/ScratchDirectory.h"
#include "memsafe/wrapper/Words.h"

#include <catch2/catch.hpp>

using namespace memsafe;
using namespace memsafe::wrapper;

namespace {

std::string forQuery(llvm::StringRef Line) {
  return joinWords(configurationFlags(splitWords(Line)));
}
std::string forParser(llvm::StringRef Line) { return joinWords(parserFlags(splitWords(Line))); }

} // namespace

TEST_CASE("the query keeps what configures the compiler, known or not") {
  CHECK(forQuery("-O2 -DX=1 -I inc -std=c99 -fopenmp -fnew-flag --param a=1 -Wa,--32 -undef") ==
        "-O2 -DX=1 -I inc -std=c99 -fopenmp -fnew-flag --param a=1 -Wa,--32 -undef");
}

TEST_CASE("the query reads no input, writes no file and does not link") {
  CHECK(forQuery("-c a.c -o a.o -x c - -include a.h -imacros b.h -E").empty());
  CHECK(forQuery("-MD -MF a.d -MTa.o -MP --coverage -save-temps=obj -MJ a.json").empty());
  CHECK(forQuery("-Wall -Werror -pedantic -v -g3 -dD -fdiagnostics-color=always").empty());
  CHECK(forQuery("-lm -L lib -Wl,-z,now -Xlinker -O1 -shared -u main b.o").empty());
  CHECK(forQuery("-O1 -I") == "-O1");
}

TEST_CASE("the parser gets only what Clang knows and needs") {
  CHECK(forParser("-O2 -Wall -g -fopenmp -fno-tree-vrp -DX -isystem s -include a.h a.c") ==
        "-DX -isystem s -include a.h");
  CHECK(forParser("-m32 -mno-sse2 -mavx256-split-unaligned-load -mtune=intel -fno-short-enums") ==
        "-m32 -mno-sse2 -fno-short-enums");
  CHECK(forParser("-std=gnu11 -std=c++17") == "-std=gnu11");
}

TEST_CASE("other spellings are translated for the parser") {
  CHECK(forParser("--std c99 --include=a.h --define-macro X --sysroot /r -fplan9-extensions") ==
        "-std=c99 -include a.h -D X --sysroot=/r -fms-extensions");
}

TEST_CASE("forwarded flags are sorted one by one") {
  CHECK(forQuery("-Wp,-MMD,a.d,-DX,-U,Y") == "-Wp,-DX -Wp,-U,Y");
  CHECK(forQuery("-Xpreprocessor -MD -Xpreprocessor a.d -Xclang -load -Xclang p.so") ==
        "-Xclang -load -Xclang p.so");
  CHECK(forParser("-Wp,-DX -UX") == "-UX -DX");
  CHECK(forParser("-Xclang -include-pch -Xclang a.pch -Xclang -include -Xclang a.h") ==
        "-include a.h");
}

TEST_CASE("response files are expanded, also inside one another") {
  const ScratchDirectory Scratch("response files");
  writeFile(Scratch.path() + "/inner", "'-DX=a b'\n-c");
  writeFile(Scratch.path() + "/outer", joinWords({"-Ia", "@" + Scratch.path() + "/inner"}));
  CHECK(parserFlags({"@" + Scratch.path() + "/outer", "-UY"}) == Words{"-Ia", "-DX=a b", "-UY"});
}

TEST_CASE("joined words split into the same words") {
  const Words Command = {"/my tools/gcc", R"(-DX="it's\n")", "$HOME*", "é"};
  CHECK(splitWords(joinWords(Command)) == Command);
}
