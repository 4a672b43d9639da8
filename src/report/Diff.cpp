#include "memsafe/report/Diff.h"

#include "memsafe/support/Failure.h"
#include "memsafe/support/TemporaryFile.h"
#include "memsafe/support/Text.h"

#include <fmt/format.h>
#include <llvm/ADT/StringExtras.h>
#include <llvm/Support/Program.h>

namespace memsafe {
namespace {

std::string coloured(llvm::StringRef Diff) {
  std::string Result;
  Diff.consume_back("\n");
  for (auto [Number, Line] : llvm::enumerate(llvm::to_vector(llvm::split(Diff, '\n')))) {
    const char *Colour = Number < 2              ? "1"
                         : Line.starts_with("@") ? "36"
                         : Line.starts_with("+") ? "32"
                         : Line.starts_with("-") ? "31"
                                                 : "0";
    Result += fmt::format("\x1b[{}m{}\x1b[0m\n", Colour, printable(Line.rtrim('\r')));
  }
  return Result;
}

} // namespace

std::string unifiedDiff(const std::string &Name, llvm::StringRef Before, llvm::StringRef After,
                        bool Coloured) {
  auto Program = llvm::sys::findProgramByName("diff");
  if (!Program)
    throw Failure("--diff needs the program 'diff'; install diffutils");
  ScratchFile Old(Before), New(After), Out("");
  std::string Quoted = quoteC(Name);
  std::string Label =
      Quoted.size() > Name.size() + 2 || llvm::is_contained(Name, ' ') ? Quoted : Name;
  int Status = llvm::sys::ExecuteAndWait(
      *Program,
      {"diff", "-u", "--text", "--label", Label, "--label", Label, Old.path(), New.path()},
      std::nullopt, {std::nullopt, Out.path(), std::nullopt});
  if (Status != 0 && Status != 1)
    throw Failure(fmt::format("'{}' failed with status {}", *Program, Status));
  return Coloured ? coloured(Out.read()) : Out.read();
}

} // namespace memsafe
