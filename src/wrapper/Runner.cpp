// Runner.cpp: runs the commands of a plan and decides whose diagnostics the user sees.
#include "memsafe/wrapper/Runner.h"

#include "memsafe/wrapper/Files.h"
#include "memsafe/wrapper/Process.h"

#include "llvm/ADT/STLExtras.h"
#include "llvm/ADT/ScopeExit.h"
#include "llvm/ADT/StringExtras.h"

#include <fmt/core.h>

#include <cstring>
#include <filesystem>
#include <map>

#include <unistd.h>

namespace memsafe::wrapper {
namespace {

struct Captured {
  int Status;
  std::string Messages;

  bool silent() const { return Status == 0 && Messages.empty(); }
};

void show(const std::string &Text) { std::fwrite(Text.data(), 1, Text.size(), stderr); }

int explainFailure(const std::string &Messages, const std::string &Problem,
                   const std::string &Source) {
  show(fmt::format("{}memsafe-cc: error: {}\n"
                   "memsafe-cc: note: to compile the file without checks, add --exclude={} to "
                   "MEMSAFE_FLAGS; for one function, add --exclude-function=NAME\n",
                   Messages, Problem, joinWords({Source})));
  return OwnFailure;
}

/// Spares a device, and a link to one: `-o /dev/null`, `-o /dev/stdout`.
void removeOutput(const std::string &Path) {
  std::error_code Ignored;
  if (Path != "-" &&
      std::filesystem::is_regular_file(std::filesystem::symlink_status(Path, Ignored)))
    std::filesystem::remove(Path, Ignored);
}

bool canWrite(const std::filesystem::path &File) {
  std::error_code Ignored;
  if (std::filesystem::exists(File, Ignored))
    return !std::filesystem::is_directory(File, Ignored) && access(File.c_str(), W_OK) == 0;
  return access((File.parent_path() / ".").c_str(), W_OK) == 0;
}

class Runner {
public:
  Runner(const std::string &Scratch, const std::string &StandardInput)
      : Scratch(Scratch), StandardInput(StandardInput) {}

  int run(const BuildPlan &Plan) {
    int Status = 0;
    if (const int Failed = Plan.Analysis.empty() ? 0 : analyse(Plan))
      return Failed;
    for (const Step &Next : Plan.Steps)
      Status = std::max(Status, Next.Rewrites ? instrument(Next.Command, *Next.Rewrites)
                                              : runOpenly(Next.Command));
    if (Status == 0 && !Plan.Link.empty())
      Status = runOpenly(Plan.Link);
    for (const DependencyRun &Next : Plan.DependencyRuns)
      if (Status == 0)
        Status = writeDependencies(Next);
    return Status;
  }

private:
  const std::string &Scratch;
  const std::string &StandardInput;
  std::map<const Unit *, int> OriginalStatus;

  /// A command that came in a response file may be too long to run without one. The words before
  /// the first flag name the program, and stay.
  int execute(const Words &Command, const Redirections &Streams) const {
    try {
      return runProcess(Command, Streams);
    } catch (const std::system_error &Error) {
      if (Error.code() != std::errc::argument_list_too_long)
        throw;
    }
    auto Rest = std::find_if(std::next(Command.begin()), Command.end(), [](const auto &Word) {
      return Word.starts_with('-') || hasInputSuffix(Word);
    });
    const std::string File = Scratch + "/arguments";
    writeFile(File, joinWords({Rest, Command.end()}));
    Words Short(Command.begin(), Rest);
    Short.push_back("@" + File);
    return runProcess(Short, Streams);
  }

  /// The command shares our standard error, so it uses colour where the real compiler would.
  int runOpenly(const Words &Command) const { return execute(Command, {StandardInput, "", ""}); }

  Captured capture(const Words &Command, const std::string &In, const std::string &Out = "") const {
    const std::string Log = Scratch + "/stderr";
    const int Status = execute(Command, {In, Out, Log});
    return {Status, readFile(Log)};
  }

  /// Shows the real compiler's diagnostics for the original, once, and returns its status.
  int diagnose(const Unit &Source) {
    auto [Entry, IsNew] = OriginalStatus.try_emplace(&Source);
    if (IsNew)
      Entry->second = runOpenly(Source.Original);
    return Entry->second;
  }

  /// Rewriting can hide a diagnostic, such as that of a call to an undeclared function that the
  /// runtime wraps. A quick parse of the original tells whether there is one.
  int check(const Unit &Source) {
    if (!Source.Check.empty() && capture(Source.Check, StandardInput).silent())
      return 0;
    return diagnose(Source);
  }

  int analyse(const BuildPlan &Plan) {
    const Captured Analysis = capture(Plan.Analysis, "/dev/null");
    if (Analysis.Status == 0)
      return 0;
    int Status = 0;
    for (const Step &Next : Plan.Steps)
      Status = std::max(Status, Next.Rewrites ? diagnose(*Next.Rewrites) : 0);
    return Status != 0
               ? Status
               : explainFailure(Analysis.Messages, "cannot analyse the whole program", "FILE");
  }

  int instrument(const Words &Rewriter, const Unit &Source) {
    if (const int Status = check(Source))
      return Status;

    for (const std::string &File : {Source.Rewritten, Source.Output})
      if (File.starts_with(Scratch))
        std::filesystem::create_directories(std::filesystem::path(File).parent_path());
    const Captured Rewrite = capture(Rewriter, StandardInput);
    if (Rewrite.Status != 0) {
      const int Status = diagnose(Source);
      return Status != 0 ? Status : explainRewriteFailure(Source, Rewrite);
    }
    show(Rewrite.Messages);
    return compile(Source);
  }

  static int explainRewriteFailure(const Unit &Source, const Captured &Rewrite) {
    std::string Problem = fmt::format("cannot instrument '{}'", Source.Source);
    if (Rewrite.Status > SignalStatus)
      Problem += fmt::format(": the rewriter died ({})", strsignal(Rewrite.Status - SignalStatus));
    return explainFailure(Rewrite.Messages, Problem, Source.Source);
  }

  int compile(const Unit &Source) {
    const std::string In = Source.CompilesStandardInput ? Source.Rewritten : "/dev/null";
    const std::string Out = Scratch + "/stdout"; // With `-o -`, only the last attempt may print.
    auto Discard = llvm::make_scope_exit([&] { removeOutput(Source.Output); });

    Captured Attempt = capture(Source.Compile, In, Out);
    if (!Attempt.silent())
      if (const int Status = diagnose(Source))
        return Status;
    if (Attempt.Status != 0) {
      Words Quiet = Source.Compile;
      Quiet.emplace_back("-w");
      Attempt = capture(Quiet, In, Out);
    }
    if (Attempt.Status != 0)
      return explainCompileFailure(Source, Attempt);
    writeFile("-", readFile(Out));
    Discard.release();
    return 0;
  }

  /// The original was compiled to another place, so it says nothing about an unwritable output.
  static int explainCompileFailure(const Unit &Source, const Captured &Attempt) {
    if (Source.Output != "-" && !canWrite(Source.Output)) {
      show(Attempt.Messages);
      return Attempt.Status;
    }
    return explainFailure(Attempt.Messages,
                          fmt::format("instrumentation broke '{}': the compiler accepts the "
                                      "original but not the rewritten file",
                                      Source.Source),
                          Source.Source);
  }

  int writeDependencies(const DependencyRun &Run) const {
    const Captured Result = capture(Run.Command, StandardInput);
    if (Result.Status != 0) {
      show(Result.Messages);
      return Result.Status;
    }
    const std::string Text = readFile(Run.File);
    writeFile(Run.File, Run.Target + Text.substr(Text.find(": ")));
    return 0;
  }
};

} // namespace

int runPlan(const BuildPlan &Plan, const std::string &Scratch, const std::string &StandardInput) {
  return Runner(Scratch, StandardInput).run(Plan);
}

} // namespace memsafe::wrapper
