// Planner.h: the steps that make one function's plan. Internal to src/plan.
#pragma once

#include "memsafe/analysis/Presburger.h"
#include "memsafe/analysis/Redundancy.h"
#include "memsafe/plan/Plan.h"

namespace memsafe {

struct Planner {
  Planner(const Function &F, const Summaries &Calls, const PlanOptions &Options)
      : F(F), Calls(Calls), Options(Options), Flow(F), Known(F, Flow) {}

  const Function &F;
  const Summaries &Calls;
  const PlanOptions &Options;
  ControlFlow Flow;
  Ranges Known;
  FunctionPlan Result;
};

/// Moves what it can out of loops, outermost first.
void planLoops(Planner &State, Presburger &Solver);

/// Widens a check to cover those that are sure to follow it on the same pointer.
void planNeighbours(Planner &State);

/// For each function, what all of its callers have established about its arguments.
std::vector<std::vector<Promise>> findPromises(const Program &Code,
                                               const std::vector<std::unique_ptr<Planner>> &States);

} // namespace memsafe
