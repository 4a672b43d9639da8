// BuildPlanTest.cpp: the commands planned for a command line, compared whole.
#include "memsafe/wrapper/BuildPlan.h"

#include "llvm/ADT/StringExtras.h"

#include <catch2/catch.hpp>

using namespace memsafe::wrapper;

namespace {

const std::string Export = " -Wl,--export-dynamic-symbol=memsafe_*";

std::string text(const Words &Command) { return llvm::join(Command, " "); }

Settings settings(llvm::StringRef Command, llvm::StringRef Flags) {
  Settings Options;
  Options.Real.Command = splitWords(Command);
  Options.Real.Kind = familyByName(Options.Real.Command.back()).value_or(Family::Other);
  Options.Rewriter = "rewrite";
  Options.WorkingDirectory = "/project";
  setRewriterFlags(Options, Flags);
  return Options;
}

BuildPlan plan(llvm::StringRef Command, llvm::StringRef Line, llvm::StringRef Flags = "") {
  const Settings Options = settings(Command, Flags);
  const Invocation Call = parseInvocation(splitWords(Line), Options);
  REQUIRE(needsRewriting(Call));
  return planBuild(Call, Options, "/t");
}

Unit firstUnit(llvm::StringRef Command, llvm::StringRef Line) {
  return plan(Command, Line).Steps.at(0).Rewrites.value();
}

std::string passed(llvm::StringRef Command, llvm::StringRef Line, llvm::StringRef Flags = "") {
  const Settings Options = settings(Command, Flags);
  const Invocation Call = parseInvocation(splitWords(Line), Options);
  return needsRewriting(Call) ? "rewritten" : text(passThroughCommand(Call, Options));
}

} // namespace

TEST_CASE("a command that compiles no C is untouched") {
  const std::string Line =
      GENERATE("", "--version", "-v", "-print-file-name=libc.a", "-dumpmachine a.c", "-E a.c",
               "-MM a.c", "-c -fsyntax-only a.c", "-### a.c", "-c a.S", "-c a.cpp", "a.h",
               "-c -x c++ a.c", "-c a.c -o", "-c a.c b.c -o a.o", "-c -");
  CHECK(passed("gcc", Line) == llvm::StringRef("gcc " + Line).rtrim().str());
}

TEST_CASE("a C++ driver reads .c as C++") {
  CHECK(passed("g++", "-c a.c") == "g++ -c a.c");
  CHECK(passed("g++", "-c -x c a.c") == "rewritten");
}

TEST_CASE("only a dynamic ELF program exports the runtime") {
  CHECK(passed("gcc", "a.o -lm") == "gcc a.o -lm" + Export);
  CHECK(passed("clang", "a.cpp") == "clang a.cpp" + Export);
  CHECK(passed("gcc", "-shared a.o") == "gcc -shared a.o");
  CHECK(passed("gcc", "-static a.o") == "gcc -static a.o");
  CHECK(passed("gcc", "-r a.o") == "gcc -r a.o");
  CHECK(passed("tcc", "a.o") == "tcc a.o");
  CHECK(passed("x86_64-w64-mingw32-gcc", "a.o") == "x86_64-w64-mingw32-gcc a.o");
}

TEST_CASE("one source is checked, rewritten and compiled") {
  const BuildPlan Plan = plan("ccache gcc", "-O2 -MD -include p.h -imacros m.h -c s/a.c -o o/a.o");
  REQUIRE(Plan.Steps.size() == 1);
  const Unit &Only = Plan.Steps[0].Rewrites.value();
  CHECK(text(Only.Check) ==
        "gcc -O2 -MD -include p.h -imacros m.h -fsyntax-only -c -o o/a.o s/a.c");
  CHECK(text(Plan.Steps[0].Command) ==
        R"(rewrite --cc=ccache gcc --inline-headers --embed-runtime s/a.c -o /t/0/source/a.c )"
        "-- -O2 -include p.h -imacros m.h");
  CHECK(text(Only.Compile) == "ccache gcc -iquote s -O2 -imacros m.h "
                              "-ffile-prefix-map=/t/0/source/=s/ -c -o o/a.o /t/0/source/a.c");
  CHECK(text(Only.Original) == "ccache gcc -O2 -include p.h -imacros m.h -c -o /t/discarded s/a.c");
  CHECK(Plan.Link.empty());
}

TEST_CASE("default outputs are the real compiler's") {
  CHECK(firstUnit("gcc", "-c s/a.b.c").Output == "a.b.o");
  CHECK(firstUnit("gcc", "-S -c s/a.c").Output == "a.s");
  CHECK(firstUnit("gcc", "-c -xc -").Output == "-.o");
  CHECK(firstUnit("clang", "-c -emit-llvm a.c").Output == "a.bc");
  CHECK(firstUnit("clang", "-S -emit-llvm a.c").Output == "a.ll");
}

TEST_CASE("objects take the place of their sources in the link") {
  CHECK(text(plan("gcc", "a.c -lm b.o -x c c.txt -x assembler d -x none e/a.c -o p").Link) ==
        "gcc /t/0/object/a.o -lm b.o /t/2/object/c.o -x assembler d -x none /t/4/object/a.o -o p" +
            Export);
  CHECK(text(plan("tcc", "-run a.c -o b.c").Link) == "tcc -run /t/0/object/a.o -o b.c");
}

TEST_CASE("other inputs of -c are compiled plain, in order") {
  const BuildPlan Plan = plan("gcc", "-c -MD a.S b.c c.c", "--exclude=c.c");
  REQUIRE(Plan.Steps.size() == 3);
  CHECK(text(Plan.Steps[0].Command) == "gcc -MD -c a.S");
  CHECK(Plan.Steps[1].Rewrites.value().Source == "b.c");
  CHECK(text(Plan.Steps[2].Command) == "gcc -MD -c c.c");
}

TEST_CASE("a glob excludes by the given path, the absolute path or the base name") {
  const std::string Glob = GENERATE("./old/*", "/project/old/*.c", "*/old/*", "a.?");
  CHECK(passed("gcc", "-c ./old/a.c", "--exclude=" + Glob) == "gcc -c ./old/a.c");
  CHECK(passed("gcc", "-c ./new/b.c", "--exclude=" + Glob) == "rewritten");
}

TEST_CASE("preprocessed input is rewritten as C without the preprocessor's flags") {
  CHECK(text(firstUnit("gcc", "-DX -include p.h -O1 -c a.i").Compile) ==
        "gcc -iquote . -O1 -ffile-prefix-map=/t/0/source/= -c -o a.o -x c /t/0/source/a.i");
}

TEST_CASE("the user's prefix map applies to the recorded name") {
  CHECK(text(firstUnit("gcc", "-fdebug-prefix-map=/p=. -c /p/s/a.c").Compile) ==
        "gcc -iquote /p/s -fdebug-prefix-map=/p=. -ffile-prefix-map=/t/0/source/=./s/ "
        "-c -o a.o /t/0/source/a.c");
}

TEST_CASE("tcc gets none of GCC's flags") {
  const BuildPlan Plan = plan("tcc", "-MD -g -c s/a.c");
  const Unit &Only = Plan.Steps.at(0).Rewrites.value();
  CHECK(Only.Check.empty());
  CHECK(text(Only.Compile) == "tcc -g -c -o a.o -");
  CHECK(text(Plan.DependencyRuns.at(0).Command) == "tcc -g -c s/a.c -w -MD -MF a.d -o /t/decoy");
  CHECK(Plan.DependencyRuns.at(0).Target == "a.o");
}
