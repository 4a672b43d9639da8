#include "memsafe/report/Stats.h"

#include <fmt/format.h>
#include <llvm/ADT/STLExtras.h>

namespace memsafe {

const char *nameOf(Decision What) {
  switch (What) {
  case Decision::Proved: return "proved";
  case Decision::Untainted: return "untainted";
  case Decision::NotNull: return "null test";
  case Decision::Sized: return "known size";
  case Decision::Guarded: return "guarded";
  case Decision::Merged: return "merged";
  case Decision::Live: return "liveness";
  case Decision::Held: return "hoisted";
  default: return "checked";
  }
}

void Stats::add(const Program &Code, const std::vector<FunctionPlan> &Plans) {
  Functions += Code.Functions.size();
  Omissions += Code.Omissions.size();
  for (size_t Index = 0; Index < Plans.size(); ++Index) {
    const FunctionPlan &Plan = Plans[Index];
    for (const LoopPlan &Loop : Plan.Loops) {
      Guards += !Loop.Guard.empty();
      CoveredCalls += Loop.CoveredCalls.size();
    }
    Overflows += Plan.Overflows.size();
    for (auto [At, It] : llvm::enumerate(Code.Functions[Index].Accesses)) {
      ByName += It.Syntax && It.Checks.empty();
      Unrouted += !Plan.Routes.Loads[At] + !Plan.Routes.Stores[At];
      Reused += Plan.SharesHandleWith[At] != None && Plan.SharesHandleWith[At] != At;
      Sole += It.Loaded != None && Plan.Routes.Loads[At] && Plan.Given.Soles[It.Loaded];
      if (It.Checks.empty())
        continue;
      const CheckPlan &Verdict = Plan.verdict(It);
      ++Accesses;
      ++ByDecision[Verdict.What];
      Unworthy += isEmitted(Verdict.What) && Verdict.Stuck == &obstacles::NotWorthIt;
      if (Verdict.What != Decision::Checked)
        ++ByPass[Verdict.Pass];
    }
  }
}

std::string Stats::text() const {
  auto Row = [&](const std::string &Name, unsigned Count) {
    return fmt::format("  {:<18}{:>8} {:>5.1f}%\n", Name, Count,
                       Accesses ? 100.0 * Count / Accesses : 0.0);
  };
  auto Of = [&](Decision What) { return ByDecision.contains(What) ? ByDecision.at(What) : 0; };
  std::string Text =
      fmt::format("{:<20}{:>8}\n{:<20}{:>8}\n{:<20}{:>8}\n{:<20}{:>8}\n", "functions", Functions,
                  "not instrumented", Omissions, "loop guards", Guards, "accesses", Accesses);
  for (Decision What :
       {Decision::Proved, Decision::Untainted, Decision::Guarded, Decision::Merged,
        Decision::NotNull, Decision::Sized, Decision::Live, Decision::Held, Decision::Checked})
    if (What != Decision::Untainted || Of(What))
      Text += Row(nameOf(What), Of(What));
  unsigned Without =
      Of(Decision::Proved) + Of(Decision::Untainted) + Of(Decision::Guarded) + Of(Decision::Merged);
  Text += Row("no check", Without);
  Text += "decided by pass\n";
  for (const Pass &It : passes())
    if (ByPass.contains(It.Name))
      Text += Row(It.Name, ByPass.at(It.Name));
  for (auto [Name, Count] : {std::pair{"calls covered", CoveredCalls},
                             {"not worth a guard", Unworthy},
                             {"entries left out", Unrouted},
                             {"handles reused", Reused},
                             {"sole objects loaded", Sole},
                             {"overflow checks", Overflows},
                             {"variables in memory", ByName}})
    Text += fmt::format("{:<20}{:>8}\n", Name, Count);
  // The papers count the loads and stores of named variables too, which never need a check.
  unsigned All = Accesses + ByName;
  return Text + fmt::format("{:<20}{:>8} {:>5.1f}%\n", "no check, with those", Without + ByName,
                            All ? 100.0 * (Without + ByName) / All : 0.0);
}

} // namespace memsafe
