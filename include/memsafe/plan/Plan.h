// Plan.h: one decision, with its reason, for every check, and the metadata that they need.
#pragma once

#include "memsafe/analysis/Demand.h"
#include "memsafe/analysis/Formula.h"
#include "memsafe/analysis/Obstacle.h"
#include "memsafe/analysis/World.h"

#include <set>

namespace memsafe {

/// From the cheapest to the dearest.
enum class Decision {
  Proved,    ///< It cannot fail.
  Untainted, ///< No input influences it, and the user has asked for no check then.
  Guarded,   ///< A guard before a loop stands for it.
  Merged,    ///< Another check stands for it.
  NotNull,   ///< Only the value of its pointer is tested.
  Sized,     ///< That, and its offset against a constant.
  Live,      ///< Only the object's life is tested.
  Held,      ///< It compares with bounds that were fetched before the loop.
  Checked
};

inline bool isEmitted(Decision What) { return What >= Decision::NotNull; }
inline bool usesHandle(Decision What) { return What >= Decision::Live; }

struct CheckPlan {
  Decision What = Decision::Checked;
  /// For the checked copy of a loop, where no guard holds and no bounds are fetched.
  Decision Otherwise = Decision::Checked;
  const char *Reason = "";
  const char *Pass = "";           ///< That made the decision.
  Id Loop = None;                  ///< Whose guard or bounds it uses.
  Id Hold = None;                  ///< Which of that loop's bounds.
  const Obstacle *Stuck = nullptr; ///< What keeps it in its loop.
  bool ByCaller = false;           ///< The guard of a caller may have done it.

  /// A later check that this one is widened to cover, with its offset from this one.
  struct Follower {
    Id Check;
    int64_t Offset;
  };
  std::vector<Follower> Followers = {};
};

/// What runs before a loop.
struct LoopPlan {
  std::vector<Formula> Guard;   ///< Clauses. If there are any, the loop has a checked copy.
  std::vector<Formula> Holds;   ///< The handles whose bounds are fetched, after the guard.
  bool AfterInit = false;       ///< All this comes after the first clause of the `for`.
  std::vector<Id> Covered;      ///< Accesses.
  std::vector<Id> CoveredCalls; ///< Whose exported checks the guard does.
  std::set<Id> Fetched;         ///< The addresses that the guard may read.
  bool Cautious = false;        ///< The guard may well be false in a correct run.
};

/// What a function's plan takes from the analysis of the whole program.
struct Knowledge {
  Facts Given;
  Traffic Routes;
};

struct FunctionPlan : Knowledge {
  std::vector<CheckPlan> Checks;
  std::vector<LoopPlan> Loops;
  /// For an innermost loop within the checked copy of another, where the guards above have failed.
  /// The checks are those that the first plan gives to some loop. Both may be empty.
  std::vector<CheckPlan> RetriedChecks;
  std::vector<LoopPlan> RetriedLoops;
  Wanted Metadata;
  std::vector<bool> MaybeUnset; ///< For each variable.
  std::vector<Id> CoveredBy;    ///< For each call, the loop whose guard does its callee's checks.
  bool TakesCover = false;      ///< It has a parameter that says whether a guard did so.
  std::vector<Id> SharesHandleWith; ///< For each load, the first that loads the same handle.
  std::vector<Id> Overflows;        ///< The operations that are checked.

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
  bool TrapOverflow = false, OnlyTainted = false;
  bool ChecksItself = false; ///< The checkers run after every pass.
  bool enabled(const std::string &Name) const { return !Disabled.contains(Name); }
};

/// One plan for each function.
using FilePlan = std::vector<FunctionPlan>;

std::vector<FilePlan> makePlans(const World &Code, const PlanOptions &Options);
/// Gives the plan that makePlans gave for this file, from its Knowledge alone.
FilePlan makePlan(const Program &Code, const std::vector<Knowledge> &Stored,
                  const PlanOptions &Options);

} // namespace memsafe
