// Plan.h: one decision, with its reason, for every check, and the metadata that they need.
#pragma once

#include "memsafe/analysis/Demand.h"

#include <set>

namespace memsafe {

/// From the cheapest to the dearest.
enum class Decision {
  Proved,  ///< It cannot fail.
  Guarded, ///< A guard before a loop stands for it.
  Merged,  ///< Another check stands for it.
  Live,    ///< Only the object's life is tested.
  Held,    ///< It compares with bounds that were fetched before the loop.
  Checked
};

struct CheckPlan {
  Decision What = Decision::Checked;
  /// For the checked copy of a loop, where no guard holds and no bounds are fetched.
  Decision Otherwise = Decision::Checked;
  const char *Reason = "";
  const char *Pass = ""; ///< That made the decision.
  Id Loop = None;        ///< Whose guard or bounds it uses.
  Id Hold = None;        ///< Which of that loop's bounds.
  bool Fails = false;    ///< Every time that it runs.

  /// A later check that this one is widened to cover, with its offset from this one.
  struct Follower {
    Id Check;
    int64_t Offset;
  };
  std::vector<Follower> Followers = {};
};

/// What runs before a loop. The texts are C with the placeholders of LoopEntry.h.
struct LoopPlan {
  std::vector<std::string> Guard; ///< Clauses. If there are any, the loop has a checked copy.
  std::vector<std::string> Holds; ///< The handles whose bounds are fetched, after the guard.
  bool AfterInit = false;         ///< All this comes after the first clause of the `for`.
  std::vector<Id> Covered;        ///< Accesses.
};

struct FunctionPlan {
  std::vector<CheckPlan> Checks;
  std::vector<LoopPlan> Loops;
  Wanted Metadata;
  std::vector<bool> MaybeUnset; ///< For each variable.

  /// The dearest of the access's checks.
  const CheckPlan &verdict(const Access &It) const;
};

struct Pass {
  const char *Name, *Summary;
};
const std::vector<Pass> &passes();

struct PlanOptions {
  std::set<std::string> Disabled; ///< Names of passes.
  unsigned long SolverQuota = 0;  ///< 0 for the default.
  bool enabled(const std::string &Name) const { return !Disabled.contains(Name); }
};

/// One plan for each function of Code.
std::vector<FunctionPlan> makePlan(const Program &Code, const PlanOptions &Options);

} // namespace memsafe
