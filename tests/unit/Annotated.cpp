#include "Annotated.h"

#include "memsafe/driver/Options.h"
#include "memsafe/report/Stats.h"
#include "memsafe/support/TemporaryFile.h"

#include <catch2/catch.hpp>
#include <llvm/ADT/StringExtras.h>

#include <filesystem>

namespace memsafe::test {
namespace {

using Marks = std::map<unsigned, std::multiset<std::string>>; ///< By line.

std::string withoutMarks(const std::string &Code, Marks &Found) {
  std::string Plain;
  std::vector<int> Depths; // Of the brackets open inside each mark.
  for (size_t At = 0; At < Code.size(); ++At) {
    if (Code[At] == '$') {
      size_t End = Code.find("[[", At);
      Found[llvm::count(Plain, '\n') + 1].insert(Code.substr(At + 1, End - At - 1));
      Depths.push_back(0);
      At = End + 1;
    } else if (Code[At] == ']' && !Depths.empty() && !Depths.back()) {
      Depths.pop_back();
      ++At;
    } else {
      if (!Depths.empty())
        Depths.back() += (Code[At] == '[') - (Code[At] == ']');
      Plain += Code[At];
    }
  }
  return Plain;
}

} // namespace

Rewritten rewriteText(const std::string &Code, std::vector<std::string> Arguments,
                      unsigned long SolverQuota) {
  TemporaryFile File((std::filesystem::temp_directory_path() / "memsafe-test-").string());
  REQUIRE(!File.write(Code));
  Arguments.insert(Arguments.begin(), File.path().str());
  Options Given = parseOptions(Arguments);
  Given.Plan.SolverQuota = SolverQuota;
  Given.Plan.ChecksItself = true;
  std::string Diagnostics;
  Unit Parsed({Given.Inputs[0], Given.CompilerFlags, false, ""}, "gcc", Diagnostics);
  return std::move(rewrite({&Parsed}, Given, {{Given.Model.Subobjects, "", "."}})[0]);
}

void expectDecisions(const std::string &Code, std::vector<std::string> Arguments,
                     unsigned long SolverQuota) {
  Marks Expected, Actual;
  std::string Plain = withoutMarks(Code, Expected);
  Rewritten Result = rewriteText(Plain, std::move(Arguments), SolverQuota);
  REQUIRE(Result.Code.Omissions.empty());
  for (size_t Index = 0; Index < Result.Plans.size(); ++Index)
    for (const Access &It : Result.Code.Functions[Index].Accesses)
      if (!It.Checks.empty())
        Actual[It.Where.Line].insert(nameOf(Result.Plans[Index].verdict(It).What));
  unsigned Number = 0;
  for (llvm::StringRef Line : llvm::split(Plain, '\n')) {
    INFO(Line.str());
    ++Number;
    CHECK(Actual[Number] == Expected[Number]);
  }
}

} // namespace memsafe::test
