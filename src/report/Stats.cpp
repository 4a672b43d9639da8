#include "memsafe/report/Stats.h"

#include <fmt/format.h>

namespace memsafe {

const char *nameOf(Decision What) {
  switch (What) {
  case Decision::Proved: return "proved";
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
    for (const LoopPlan &Loop : Plans[Index].Loops)
      Guards += !Loop.Guard.empty();
    for (const Access &It : Code.Functions[Index].Accesses) {
      if (It.Checks.empty())
        continue;
      const CheckPlan &Verdict = Plans[Index].verdict(It);
      ++Accesses;
      ++ByDecision[Verdict.What];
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
  for (Decision What : {Decision::Proved, Decision::Guarded, Decision::Merged, Decision::Live,
                        Decision::Held, Decision::Checked})
    Text += Row(nameOf(What), Of(What));
  Text += Row("no check", Of(Decision::Proved) + Of(Decision::Guarded) + Of(Decision::Merged));
  Text += "decided by pass\n";
  for (const Pass &It : passes())
    if (ByPass.contains(It.Name))
      Text += Row(It.Name, ByPass.at(It.Name));
  return Text;
}

} // namespace memsafe
