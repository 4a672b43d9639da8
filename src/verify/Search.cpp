// Search.cpp: paths take turns, so a short one that fails is found however many others never end.
#include "memsafe/verify/Search.h"

#include "memsafe/verify/Shapes.h"

#include <fmt/format.h>
#include <llvm/Support/Process.h>

namespace memsafe::verify {

Search::Search(const Request &Given, const Image &Program, const Slice &Part, Solver &Terms,
               Hints Guide, bool Summarises)
    : Machine(Program, Part, Terms, std::move(Guide)), Given(Given), Summarises(Summarises) {
  Waiting.push_back(Machine.Now);
}

void Search::giveUp(const std::string &Why) {
  if (Obstacle.empty())
    Obstacle = Why;
}

void Search::requireNoLeak(bool End) {
  if (std::vector<RegionRef> Lost =
          Given.Leaks ? lostBlocks(Machine, End) : std::vector<RegionRef>();
      !Lost.empty())
    throw Violation{
        "memory-leak", nullptr, {Lost[0]->Start, Lost[0]}, Lost[0]->Size, Violation::Use::Leak};
}

/// Comparing takes time, so a path that does not fork does it ever more rarely.
bool Search::isNew() {
  constexpr uint64_t Run = 8, MostObjects = 2000;
  State &Now = Machine.Now;
  ++Now.Joins;
  if (Summarises)
    fold(Machine);
  if (!Summarises && !std::exchange(Now.Forked, false) &&
      Now.Joins - llvm::bit_floor(Now.Joins) >= Run)
    return true;
  if (Now.Objects.size() + Now.Stack.size() > MostObjects)
    return true;
  requireNoLeak(false);
  return Seen.insert(signatureOf(Machine)).second;
}

void Search::runTurn() {
  constexpr unsigned MostSteps = 20000, MostForks = 16;
  try {
    for (unsigned Steps = 0; Steps < MostSteps && Machine.Forks.size() < MostForks; ++Steps)
      if (Machine.step() && !isNew())
        throw PathEnd{false};
      else if (Steps % 64 == 0 && Clock::now() > Given.Deadline)
        break;
    Waiting.push_back(std::move(Machine.Now));
  } catch (const PathEnd &End) {
    ++Paths;
    if (End.Exits)
      requireNoLeak(true);
  }
}

bool Search::dependsOnGuess() const {
  for (const Constraint *It = Machine.Now.Assumed.get(); It; It = It->Earlier.get())
    if (Machine.Sums.Terms.dependsOn(It->Holds, Solver::Source::Guess))
      return true;
  return false;
}

/// Gives the next path its turn. Returns whether it has failed.
bool Search::advance() {
  Machine.Now = std::move(Waiting.front());
  Waiting.pop_front();
  auto Here = [&] {
    Location Where = locationOf(*Machine.place());
    return fmt::format("{}:{}", Where.File, Where.Line);
  };
  bool Failed = false;
  try {
    runTurn();
  } catch (Violation &Found) {
    if (!(Failed = !dependsOnGuess()))
      giveUp(fmt::format("whether there is an error at {} depends on a result of libc that is not "
                         "modelled exactly",
                         Here()));
    Failure = std::move(Found);
  } catch (const Unmodelled &Found) {
    giveUp(fmt::format("there is no model of {} at {}", Found.What, Here()));
  } catch (const Undecided &) {
    giveUp(fmt::format("the solver ran out of time or memory at {}", Here()));
  }
  llvm::move(Machine.Forks, std::back_inserter(Waiting));
  Machine.Forks.clear();
  return Failed;
}

Search::Result Search::run(Clock::time_point Until) {
  using namespace std::chrono_literals;
  Machine.Sums.Terms.limit(Given.Deadline, Given.MemoryLimit);
  for (Clock::time_point Next = Clock::now() + 50ms; !Waiting.empty();) {
    if (Clock::now() > Until)
      return Result::Paused;
    if (Clock::now() > Next) {
      Next = Clock::now() + 50ms;
      Given.Progress(fmt::format("{} paths ended, {} open", Paths, Waiting.size()));
      if (llvm::sys::Process::GetMallocUsage() > Given.MemoryLimit) {
        Obstacle =
            fmt::format("the limit of {} MiB of memory was reached", Given.MemoryLimit >> 20);
        Waiting.resize(Waiting.size() / 2);
        Seen = {};
        continue;
      }
    }
    if (advance())
      return Result::Failed;
  }
  giveUp(Machine.Doubt);
  return Obstacle.empty() ? Result::Covered : Result::Stuck;
}

} // namespace memsafe::verify
