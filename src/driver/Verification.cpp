#include "memsafe/driver/Verification.h"

#include "memsafe/driver/Output.h"
#include "memsafe/support/Runtime.h"
#include "memsafe/verify/Verify.h"

#include <fmt/format.h>
#include <llvm/ADT/STLExtras.h>
#include <llvm/ADT/StringRef.h>

#include <condition_variable>
#include <deque>
#include <thread>

namespace memsafe {
namespace {

constexpr unsigned DefaultSeconds = 60, DefaultMebibytes = 2048;
constexpr int NoVerdict = 3;

/// Ends the process at the given time, should Clang or Z3 be in a step that does not look at the
/// clock.
std::jthread watchdog(verify::Clock::time_point When) {
  return std::jthread([When](const std::stop_token &Stop) {
    std::mutex Lock;
    std::unique_lock Held(Lock);
    if (std::condition_variable_any().wait_until(Held, Stop, When,
                                                 [&] { return Stop.stop_requested(); }))
      return;
    showProgress("");
    std::fputs("verdict: unknown\nreason: the time ran out\n", stdout);
    std::fflush(stdout);
    std::_Exit(NoVerdict);
  });
}

/// The models of libc, for the target of the program.
Job libraryFor(const Job &First) {
  Job Result{{runtimeDirectory() + "/models/libc.h", {"-std=gnu17", "-fno-builtin"}, false, ""},
             First.Compiler,
             ""};
  for (llvm::StringRef Flag : First.File.Flags)
    if (Flag == "-m32" || Flag == "-m64" || Flag.starts_with("--target="))
      Result.File.Flags.push_back(Flag.str());
  return Result;
}

verify::Answer answerFor(const std::vector<Job> &Jobs, const Options &Given) {
  auto Begun = verify::Clock::now();
  verify::Request Asked;
  Asked.Subobjects = Given.Model.Subobjects;
  Asked.Leaks = Given.Leaks;
  Asked.Slices = Given.Plan.enabled("slice");
  Asked.Summarises = Given.Plan.enabled("lists");
  Asked.Deadline = Begun + std::chrono::seconds(Given.Seconds ? Given.Seconds : DefaultSeconds);
  Asked.MemoryLimit = size_t{Given.Mebibytes ? Given.Mebibytes : DefaultMebibytes} << 20;
  Asked.Progress = [&](const std::string &Text) {
    if (auto Seconds = (verify::Clock::now() - Begun) / std::chrono::seconds(1))
      showProgress(fmt::format("{} s: {}", Seconds, Text));
  };
  std::jthread Guard = watchdog(Asked.Deadline + std::chrono::seconds(1));

  std::vector<std::unique_ptr<Unit>> Units;
  std::deque<Program> Models;
  std::vector<const Program *> Files;
  Files.reserve(Jobs.size());
  for (const Job &It : Jobs)
    Files.push_back(
        &Models.emplace_back(buildModel(*Units.emplace_back(readUnit(It)), Given.Model)));
  std::vector<FilePlan> Plans = makePlans(World(Files, true), Given.Plan);
  for (auto [File, Code, Its] : llvm::zip(Units, Models, Plans))
    Asked.Parts.push_back({File.get(), &Code, &Its});
  std::unique_ptr<Unit> Library = readUnit(libraryFor(Jobs[0]));
  Asked.Library = Library.get();
  return verify::verify(Asked);
}

} // namespace

int verifyProgram(const std::vector<Job> &Jobs, const Options &Given) {
  using Verdict = verify::Answer::Verdict;
  verify::Answer Found = answerFor(Jobs, Given);
  showProgress("");
  bool Inline = Given.Output.empty() || Given.Output == "-";
  writeOutput("-", fmt::format("verdict: {}\n{}",
                               Found.Is == Verdict::Safe     ? "safe"
                               : Found.Is == Verdict::Unsafe ? "unsafe"
                                                             : "unknown",
                               Found.Details));
  if (Found.Is == Verdict::Unsafe)
    writeOutput(Inline ? "-" : Given.Output, (Inline ? "inputs:\n" : "") + Found.Replay);
  return Found.Is == Verdict::Safe ? 0 : Found.Is == Verdict::Unsafe ? 1 : NoVerdict;
}

} // namespace memsafe
