// Planner.h: the steps that make one function's plan. Internal to src/plan.
#pragma once

#include "memsafe/analysis/Presburger.h"
#include "memsafe/analysis/Redundancy.h"
#include "memsafe/analysis/Traffic.h"
#include "memsafe/plan/Plan.h"

namespace memsafe {

struct Planner {
  Planner(const Function &F, const PlanOptions &Options)
      : F(F), Options(Options), Flow(F), Known(F, Flow), Sums(F, Flow, Known) {}

  const Function &F;
  const PlanOptions &Options;
  ControlFlow Flow;
  Ranges Known;
  Symbolic Sums;
  FunctionPlan Result;
};
/// Those of one file.
using Planners = std::vector<std::unique_ptr<Planner>>;

/// Gives results and parameters their ranges.
void rangeAcrossCalls(const Planners &States);
/// Gives each function the relations between its arguments that all of its callers keep.
void relateArguments(const Planners &States);

/// Given has what the callers have established about each parameter, or is empty.
void planChecks(Planner &State, const std::vector<Promise> &Given);

/// Moves what it can out of loops, outermost first.
void planLoops(Planner &State, Presburger &Solver);

/// Widens a check to cover those that are sure to follow it on the same pointer.
void planNeighbours(Planner &State);

/// For each function, what all of its callers have established about its arguments.
std::vector<std::vector<Promise>> findPromises(const Planners &States);

/// The values whose handles the checks and guards use, and the same as the emitter sees them.
Consultations consultedPointers(const Planner &State);
Wanted directDemand(const Planner &State);

void planReuse(Planner &State);

} // namespace memsafe
