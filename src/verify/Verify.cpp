// Verify.cpp: the searches that lead to a verdict. Only one of the whole program can say unsafe.
#include "memsafe/verify/Verify.h"

#include "memsafe/support/Text.h"
#include "memsafe/verify/Search.h"
#include "memsafe/verify/Witness.h"

#include <fmt/format.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/Support/BuryPointer.h>

namespace memsafe::verify {
namespace {

using Result = Search::Result;

class Verifier {
public:
  explicit Verifier(const Request &Given)
      : Given(Given), Program(Given), Part(Given.Slices ? slice(Program, Given.Leaks) : Slice()) {}

  Answer run() {
    Search &First = begin(Part);
    Result Outcome = First.run(after(1, 10));
    if (Outcome == Result::Paused && Given.Summarises)
      if (Search &Lists = begin(Part, Hints(), true); Lists.run(after(1, 2)) == Result::Covered)
        return safe(Lists, ", with lists of any length summarised");
    if (Outcome == Result::Paused)
      Outcome = First.run(Given.Deadline);
    if (Outcome != Result::Failed || Part.Whole)
      return conclude(First, Outcome);
    // The inputs that make the slice fail usually make the program fail too.
    Search &Guided = begin(Whole, witness(First).hints());
    if (Guided.run(after(1, 2)) == Result::Failed)
      return conclude(Guided, Result::Failed);
    Search &Last = begin(Whole);
    return conclude(Last, Last.run(Given.Deadline));
  }

private:
  Search &begin(const Slice &Of, Hints Guide = Hints(), bool Summarises = false) {
    return Searches.emplace_back(Given, Program, Of, Terms, std::move(Guide), Summarises);
  }

  /// When that share of the time that is left has passed.
  Clock::time_point after(int Numerator, int Denominator) const {
    return Clock::now() + (Given.Deadline - Clock::now()) * Numerator / Denominator;
  }

  Witness witness(Search &Failed) {
    Terms.limit(std::max(Given.Deadline, Clock::now() + std::chrono::milliseconds(500)),
                Given.MemoryLimit);
    return {Program, Failed.Machine, Failed.Failure};
  }

  Answer safe(const Search &Done, const char *How = "") const {
    size_t Instructions = 0, Kept = 0;
    for (const llvm::Function &F : Program.code())
      for (const llvm::Instruction &It : llvm::instructions(F)) {
        Instructions += isUsers(F);
        Kept += isUsers(F) && Part.keeps(It);
      }
    return {
        Answer::Verdict::Safe,
        fmt::format("accesses proved by analysis: {} of {}\ninstructions in the slice: {} of {}\n"
                    "paths covered: {}{}\nqueries to the solver: {}\n",
                    llvm::count_if(Program.Sites, std::mem_fn(&Site::Proved)), Program.Sites.size(),
                    Kept, Instructions, Done.Paths, How, Terms.queries())};
  }

  Answer conclude(Search &Done, Result Outcome) {
    if (Outcome == Result::Covered)
      return safe(Done);
    if (Outcome == Result::Failed) {
      Witness Found = witness(Done);
      return {Answer::Verdict::Unsafe, Found.report(), Found.replay()};
    }
    std::string Text;
    if (Outcome == Result::Paused || Clock::now() > Given.Deadline)
      Text = fmt::format("reason: the time ran out after {} paths without an error\n", Done.Paths);
    if (!Done.Obstacle.empty())
      Text += fmt::format("reason: {}\n", printable(Done.Obstacle));
    return {Answer::Verdict::Unknown, Text};
  }

  const Request &Given;
  Image Program;
  Slice Part, Whole;
  Solver Terms;
  std::deque<Search> Searches;
};

} // namespace

Answer verify(const Request &Given) {
  auto Work = std::make_unique<Verifier>(Given);
  Answer Found{Answer::Verdict::Unknown, ""};
  try {
    Found = Work->run();
  } catch (const Unmodelled &Problem) {
    Found.Details = fmt::format("reason: there is no model of {}\n", Problem.What);
  } catch (const Undecided &) {
    Found.Details = "reason: the solver ran out of time or memory for the inputs of a failure\n";
  }
  // Taking a million states apart would outlast the time limit.
  llvm::BuryPointer(std::move(Work));
  return Found;
}

} // namespace memsafe::verify
