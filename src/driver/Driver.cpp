#include "memsafe/driver/Driver.h"

#include "memsafe/driver/Check.h"
#include "memsafe/driver/FactsFile.h"
#include "memsafe/driver/Output.h"
#include "memsafe/driver/Verification.h"
#include "memsafe/report/Diff.h"
#include "memsafe/report/Review.h"
#include "memsafe/report/Stats.h"
#include "memsafe/support/Failure.h"
#include "memsafe/support/Runtime.h"

#include <fmt/format.h>
#include <llvm/Config/llvm-config.h>
#include <llvm/Support/FileSystem.h>
#include <llvm/Support/Path.h>
#include <llvm/Support/thread.h>

namespace memsafe {
namespace {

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

/// Collects all that a run writes, so that nothing is written if any file fails.
class Rewriting {
public:
  explicit Rewriting(const Options &Given)
      : Given(Given), Runtime(Given.EmbedRuntime ? embeddedRuntime(runtimeDirectory()) : "") {
    if (Given.EmitTask)
      Runtime = "#define MEMSAFE_TASK\n" + Runtime + "#define reach_error memsafe_own_error\n";
  }

  /// Analyses the files of Jobs as one.
  void add(llvm::ArrayRef<Job> Jobs) {
    std::vector<std::unique_ptr<Unit>> Units;
    std::vector<const Unit *> Files;
    std::vector<EmitOptions> Emitting;
    for (const Job &It : Jobs) {
      Files.push_back(Units.emplace_back(readUnit(It)).get());
      // A diff is applied where its source is.
      bool InPlace = It.Output.empty() && (Given.Diff || !Given.Report.empty());
      llvm::StringRef Parent = llvm::sys::path::parent_path(InPlace ? It.File.Path : It.Output);
      Emitting.push_back({Given.Model.Subobjects, Runtime, Parent.empty() ? "." : Parent.str()});
    }
    std::vector<Rewritten> Results;
    if (Given.Facts.empty())
      Results = rewrite(Files, Given, Emitting);
    else
      Results.push_back(rewriteWithFacts(Jobs[0], *Files[0], Given, Emitting[0]));
    if (!Given.NewFacts.empty())
      Outputs.emplace_back(Given.NewFacts, writeFacts(Given.NewFacts, Files, Results, Given));
    for (auto [It, File, Result] : llvm::zip(Jobs, Files, Results)) {
      if (Given.NewFacts.empty() || !It.Output.empty())
        warn(Result.Code);
      if (Given.EmitTask && llvm::any_of(Result.Code.Symbols, [](const Symbol &Each) {
            return Each.Name == "reach_error" && !Each.Defined;
          }))
        Result.Text += "MEMSAFE_WEAK void memsafe_own_error(void) { memsafe_libc_abort(); }\n";
      review(*File, Result);
      if (!It.Output.empty())
        Outputs.emplace_back(It.Output, std::move(Result.Text));
    }
  }

  void write() const {
    if (!Given.OutputDirectory.empty())
      if (std::error_code Problem = llvm::sys::fs::create_directories(Given.OutputDirectory))
        throw Failure(
            fmt::format("cannot create '{}': {}", Given.OutputDirectory, Problem.message()));
    for (const auto &[Path, Text] : Outputs)
      writeOutput(Path, Text);
    if (Given.Diff)
      writeOutput("-", Diffs);
    if (!Given.Report.empty())
      writeOutput("-", Given.Report == "text"    ? textReport(Reviews)
                       : Given.Report == "json"  ? jsonReport(Reviews)
                       : Given.Report == "sarif" ? sarifReport(Reviews)
                                                 : htmlReport(Reviews));
    if (Given.Stats)
      writeOutput("-", Counts.text());
  }

private:
  void review(const Unit &File, const Rewritten &Result) {
    Counts.add(Result.Code, Result.Plans);
    if (Given.Diff)
      Diffs += unifiedDiff(File.name(), File.projectFiles()[0].second, Result.Text, wantsColour());
    if (Given.Report.empty())
      return;
    Review &Its =
        Reviews.emplace_back(Review{File.name(), Result.Text, {}, {}, findFaults(Result.Code)});
    Its.Findings =
        listFindings(Result.Code, Result.Plans, [&](Node It) { return spelling(It, File); });
    for (const auto &[Name, Text] : File.projectFiles())
      Its.Texts.add(Name, Text);
  }

  const Options &Given;
  std::string Runtime, Diffs;
  std::vector<std::pair<std::string, std::string>> Outputs;
  std::vector<Review> Reviews;
  Stats Counts;
};

int run(const Options &Given) {
  if (Given.Asks != Options::Query::Nothing)
    return answer(Given.Asks);
  std::vector<Job> Jobs = planJobs(Given);
  if (Given.Check)
    return checkFiles(Jobs, Given);
  if (Given.Verify)
#ifdef MEMSAFE_VERIFIER
    return verifyProgram(Jobs, Given);
#else
    throw Failure("this build has no --verify; install Z3 and build with -DMEMSAFE_VERIFIER=ON");
#endif
  Rewriting All(Given);
  if (Given.WholeProgram)
    All.add(Jobs);
  else
    for (const Job &It : Jobs)
      All.add(It);
  All.write();
  return 0;
}

} // namespace

std::string errorLine(const std::exception &Problem) {
  return *Problem.what() ? fmt::format("memsafe-rewrite: error: {}\n", Problem.what()) : "";
}

int runRewriter(const std::vector<std::string> &Arguments) {
  int Status = 2;
  llvm::thread(std::optional(StackSize), [&] {
    try {
      Status = run(parseOptions(Arguments));
    } catch (const std::exception &Problem) {
      llvm::errs() << errorLine(Problem);
    }
  }).join();
  return Status;
}

} // namespace memsafe
