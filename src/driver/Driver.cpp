#include "memsafe/driver/Driver.h"

#include "memsafe/driver/Jobs.h"
#include "memsafe/driver/Rewrite.h"
#include "memsafe/driver/Runtime.h"
#include "memsafe/report/Stats.h"
#include "memsafe/support/Failure.h"
#include "memsafe/support/TemporaryFile.h"

#include <fmt/format.h>
#include <llvm/ADT/ScopeExit.h>
#include <llvm/Config/llvm-config.h>
#include <llvm/Support/FileSystem.h>
#include <llvm/Support/Path.h>
#include <llvm/Support/thread.h>

namespace memsafe {
namespace {

/// Clang and our own passes recurse over expressions, which may be thousands of levels deep.
constexpr unsigned StackSize = 1U << 30;

/// A regular file appears whole or not at all.
void writeOutput(const std::string &Path, const std::string &Text) {
  namespace fs = llvm::sys::fs;
  std::error_code Problem;
  llvm::SmallString<256> Real(Path);
  if (Path == "-" || (fs::exists(Path) && !fs::is_regular_file(Path))) {
    llvm::raw_fd_ostream Out(Path, Problem);
    if (!Problem)
      Problem = writeAll(Out, Text);
  } else if (fs::exists(Path) && !fs::can_write(Path)) {
    Problem = std::make_error_code(std::errc::permission_denied);
  } else {
    std::string Target = fs::real_path(Path, Real) ? Path : Real.str().str();
    TemporaryFile Draft(Target + ".");
    if (!(Problem = Draft.write(Text)))
      Problem = Draft.keepAs(Target);
  }
  if (Problem)
    throw Failure(fmt::format("cannot write '{}': {}", Path, Problem.message()));
}

void warn(const Program &Code) {
  for (const Omission &It : Code.Omissions)
    if (!It.Requested)
      fmt::print(stderr, "{}:{}:{}: warning: {} [memsafe]\n", It.Where.File, It.Where.Line,
                 It.Where.Column, It.Reason);
}

int answer(Options::Query Asked) {
  writeOutput("-", Asked == Options::Query::Help      ? helpText()
                   : Asked == Options::Query::Version ? "memsafe-rewrite " MEMSAFE_VERSION
                                                        " (Clang " LLVM_VERSION_STRING ")\n"
                                                      : runtimeDirectory() + "\n");
  return 0;
}

int run(const Options &Given) {
  if (Given.Asks != Options::Query::Nothing)
    return answer(Given.Asks);
  std::vector<Job> Jobs = planJobs(Given);
  EmitOptions Emitting{Given.Model.Subobjects,
                       Given.EmbedRuntime ? embeddedRuntime(runtimeDirectory()) : "", ""};
  Stats Counts;
  std::vector<std::string> Texts;
  for (const Job &It : Jobs) {
    std::string Diagnostics;
    auto Print = llvm::make_scope_exit([&] { fmt::print(stderr, "{}", Diagnostics); });
    Unit File(It.File, It.Compiler, Diagnostics);
    llvm::StringRef Parent = llvm::sys::path::parent_path(It.Output);
    Emitting.OutputDirectory = Parent.empty() ? "." : Parent.str();
    Rewritten Result = rewrite(File, Given.Model, Given.Plan, Emitting);
    warn(Result.Code);
    Counts.add(Result.Code, Result.Plans);
    Texts.push_back(std::move(Result.Text));
  }
  if (!Given.OutputDirectory.empty())
    if (std::error_code Problem = llvm::sys::fs::create_directories(Given.OutputDirectory))
      throw Failure(
          fmt::format("cannot create '{}': {}", Given.OutputDirectory, Problem.message()));
  for (size_t Index = 0; Index < Jobs.size(); ++Index)
    if (!Jobs[Index].Output.empty())
      writeOutput(Jobs[Index].Output, Texts[Index]);
  if (Given.Stats)
    writeOutput("-", Counts.text());
  return 0;
}

} // namespace

int runRewriter(const std::vector<std::string> &Arguments) {
  int Status = 2;
  llvm::thread(std::optional(StackSize), [&] {
    try {
      Status = run(parseOptions(Arguments));
    } catch (const std::exception &Problem) {
      if (*Problem.what())
        fmt::print(stderr, "memsafe-rewrite: error: {}\n", Problem.what());
    }
  }).join();
  return Status;
}

} // namespace memsafe
