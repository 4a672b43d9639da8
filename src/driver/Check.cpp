#include "memsafe/driver/Check.h"

#include "memsafe/driver/Driver.h"
#include "memsafe/driver/Output.h"
#include "memsafe/report/Review.h"

#include <fmt/format.h>
#include <llvm/Support/Threading.h>
#include <llvm/Support/raw_ostream.h>
#include <llvm/Support/thread.h>

#include <mutex>

namespace memsafe {
namespace {

struct Checked {
  bool Done = false, Failed = false;
  std::string Problems;
  std::vector<std::string> Faults;
};

Checked check(const Job &It, const Options &Given) {
  Checked Result{true, false, "", {}};
  try {
    Unit File(It.File, It.Compiler, Result.Problems);
    Sources Texts;
    for (const auto &[Name, Text] : File.projectFiles())
      Texts.add(Name, Text);
    for (const Fault &Each : findFaults(buildModel(File, Given.Model)))
      Result.Faults.push_back(diagnostic(Each, Texts, wantsColour()));
  } catch (const std::exception &Problem) {
    Result.Failed = true;
    Result.Problems += errorLine(Problem);
  }
  return Result;
}

} // namespace

int checkFiles(const std::vector<Job> &Jobs, const Options &Given) {
  std::vector<Checked> Results(Jobs.size());
  std::set<std::string> Shown; // Several files may include one header.
  std::mutex Lock;
  size_t Started = 0, Finished = 0, Printed = 0;
  auto Work = [&] {
    for (std::unique_lock Held(Lock); Started < Jobs.size();) {
      size_t Index = Started++;
      Held.unlock();
      Checked Result = check(Jobs[Index], Given);
      Held.lock();
      Results[Index] = std::move(Result);
      showProgress("");
      for (; Printed < Jobs.size() && Results[Printed].Done; ++Printed) {
        llvm::errs() << Results[Printed].Problems;
        for (const std::string &Text : Results[Printed].Faults)
          if (Shown.insert(Text).second)
            std::fputs(Text.c_str(), stdout);
        std::fflush(stdout);
      }
      if (++Finished < Jobs.size())
        showProgress(fmt::format("checked {} of {} files", Finished, Jobs.size()));
    }
  };
  size_t Count = Given.Jobs ? Given.Jobs : llvm::hardware_concurrency().compute_thread_count();
  std::vector<llvm::thread> Others;
  for (size_t I = 1; I < std::min(Count, Jobs.size()); ++I)
    Others.emplace_back(std::optional(StackSize), Work);
  Work();
  for (llvm::thread &It : Others)
    It.join();
  return llvm::any_of(Results, std::mem_fn(&Checked::Failed)) ? 2 : !Shown.empty();
}

} // namespace memsafe
