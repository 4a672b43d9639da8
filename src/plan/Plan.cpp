// Plan.cpp: runs the passes in the order of their worth: proofs, earlier checks, loops, neighbours.
#include "memsafe/analysis/Lifetimes.h"
#include "memsafe/analysis/Overflows.h"
#include "memsafe/analysis/Pointees.h"
#include "memsafe/analysis/SoleObjects.h"
#include "memsafe/analysis/Taint.h"
#include "memsafe/analysis/Traffic.h"
#include "memsafe/plan/Checker.h"
#include "memsafe/plan/Planner.h"

namespace memsafe {
namespace {

void finishPass(const Planner &State, const char *Pass) {
  if (State.Options.ChecksItself)
    checkPlan(State.F, State.Result, Pass);
}

Planners prepare(const Program &Code, const PlanOptions &Options) {
  Planners States;
  for (const Function &F : Code.Functions) {
    FunctionPlan &Plan = States.emplace_back(std::make_unique<Planner>(F, Options))->Result;
    Plan.Checks.resize(F.Checks.size());
    Plan.Loops.resize(F.Loops.size());
    Plan.CoveredBy.assign(F.Calls.size(), None);
    Plan.SharesHandleWith.assign(F.Accesses.size(), None);
    Plan.MaybeUnset = maybeUnset(F);
  }
  if (Options.enabled("arguments"))
    rangeAcrossCalls(States);
  return States;
}

/// Tells a function, and those that it passes the word to, that a guard may have done its exports.
void offerCover(const Planners &States, Id Index) {
  const Function &F = States[Index]->F;
  FunctionPlan &Plan = States[Index]->Result;
  for (Id Check : F.Exported.Checks) {
    CheckPlan &Its = Plan.Checks[Check];
    Its.ByCaller = Its.Otherwise != Decision::Proved;
    Plan.TakesCover |= isEmitted(Its.Otherwise);
  }
  for (Id At : F.Exported.Calls) {
    offerCover(States, F.Calls[At].Callee);
    Plan.TakesCover |= States[F.Calls[At].Callee]->Result.TakesCover;
  }
}

void decide(const Program &Code, const Planners &States, const PlanOptions &Options) {
  Presburger Solver(Options.SolverQuota ? Options.SolverQuota : Presburger::DefaultQuota);
  std::vector<std::vector<Promise>> Promises(States.size());
  if (Options.enabled("arguments") && Options.enabled("regions"))
    relateArguments(States);
  if (Options.enabled("arguments") && Options.enabled("dominated"))
    Promises = findPromises(States);
  for (auto [State, Given] : llvm::zip(States, Promises)) {
    planChecks(*State, Given);
    finishPass(*State, "proofs");
    planLoops(*State, Solver);
    finishPass(*State, "guards");
    if (Options.enabled("neighbours"))
      planNeighbours(*State);
    finishPass(*State, "neighbours");
  }
  for (const std::unique_ptr<Planner> &State : States)
    for (auto [It, Loop] : llvm::zip(State->F.Calls, State->Result.CoveredBy))
      if (Loop != None)
        offerCover(States, It.Callee);
  if (!Options.TrapOverflow)
    return;
  auto Overflows = findOverflows(Code, [&](Id Index) -> Ranges & { return States[Index]->Known; });
  for (auto [State, Own] : llvm::zip(States, Overflows))
    State->Result.Overflows = std::move(Own);
}

FilePlan finish(const Program &Code, const Planners &States, const PlanOptions &Options) {
  std::vector<Wanted> Marks;
  std::vector<const Traffic *> Routes;
  for (const std::unique_ptr<Planner> &State : States) {
    Marks.push_back(directDemand(*State));
    Routes.push_back(&State->Result.Routes);
  }
  propagateDemand(Code, Routes, Marks);
  FilePlan Plans;
  for (auto [State, Own] : llvm::zip(States, Marks)) {
    State->Result.Metadata = std::move(Own);
    if (Options.enabled("reuse"))
      planReuse(*State);
    finishPass(*State, "reuse");
    Plans.push_back(std::move(State->Result));
  }
  return Plans;
}

void learnFacts(const PointsTo &Pointers, const std::vector<Planner *> &All,
                const PlanOptions &Options) {
  std::vector<Facts> Found = findLifetimes(Pointers);
  for (Id Index = 0; Index < All.size(); ++Index)
    describePointees(Pointers, Index, All[Index]->Known, Found[Index]);
  if (Options.enabled("sole") && Options.enabled("demand") && Options.enabled("points-to"))
    findSoleObjects(Pointers, Found);
  if (Options.OnlyTainted)
    findTaint(Pointers, [&](Id Index) -> const ControlFlow & { return All[Index]->Flow; }, Found);
  for (auto [State, Own] : llvm::zip(All, Found))
    State->Result.Given = std::move(Own);
}

void routeHandles(const PointsTo &Pointers, const std::vector<Planner *> &All,
                  const PlanOptions &Options) {
  if (!Options.enabled("demand") || !Options.enabled("points-to")) {
    for (Planner *State : All)
      State->Result.Routes = fullTraffic(State->F);
    return;
  }
  std::vector<Consultations> Consulted;
  Consulted.reserve(All.size());
  for (const Planner *State : All)
    Consulted.push_back(consultedPointers(*State));
  std::vector<Traffic> Routes = findTraffic(Pointers, Consulted);
  for (auto [State, Own] : llvm::zip(All, Routes))
    State->Result.Routes = std::move(Own);
}

} // namespace

const std::vector<Pass> &passes() {
  static const std::vector<Pass> All = {
      {"ranges", "prove accesses from the ranges of their indices"},
      {"regions", "prove them from the symbolic sizes of their objects"},
      {"points-to", "rely on which objects a pointer may reach, and when they end"},
      {"dominated", "drop what an earlier check has established"},
      {"types", "rely on strict aliasing where the compiler does"},
      {"arguments", "rely on what every caller has established"},
      {"guards", "replace the checks of a loop by a guard before it"},
      {"placement", "guard only what is worth it, by a minimum cut"},
      {"callers", "let a loop's guard stand for the checks of its callees"},
      {"hoist", "fetch bounds before a loop that cannot free"},
      {"neighbours", "cover adjacent accesses with one check"},
      {"demand", "keep no handle or record that no check consults"},
      {"sole", "keep no entries for pointers that can only belong to one object"},
      {"reuse", "load the handle of an unchanged pointer once"},
      {"registers", "pass handles as arguments within the file"},
      {"slice", "--verify: run only what a remaining check depends on"},
      {"lists", "--verify: summarise linked lists of any length"}};
  return All;
}

const CheckPlan &FunctionPlan::verdict(const Access &It) const {
  return Checks[*std::max_element(It.Checks.begin(), It.Checks.end(),
                                  [&](Id A, Id B) { return Checks[A].What < Checks[B].What; })];
}

std::vector<FilePlan> makePlans(const World &Code, const PlanOptions &Options) {
  std::vector<Planners> Files;
  std::vector<Planner *> All;
  for (const Program *File : Code.files())
    for (const std::unique_ptr<Planner> &State : Files.emplace_back(prepare(*File, Options)))
      All.push_back(State.get());
  PointsTo Pointers(
      Code, [&](Id Index, Id V) { return All[Index]->Known.at(V, 0); },
      Options.enabled("points-to") || Options.OnlyTainted);
  learnFacts(Pointers, All, Options);
  for (auto [File, States] : llvm::zip(Code.files(), Files))
    decide(*File, States, Options);
  routeHandles(Pointers, All, Options);
  std::vector<FilePlan> Plans;
  for (auto [File, States] : llvm::zip(Code.files(), Files))
    Plans.push_back(finish(*File, States, Options));
  return Plans;
}

FilePlan makePlan(const Program &Code, const std::vector<Knowledge> &Stored,
                  const PlanOptions &Options) {
  Planners States = prepare(Code, Options);
  for (auto [State, Own] : llvm::zip(States, Stored))
    static_cast<Knowledge &>(State->Result) = Own;
  decide(Code, States, Options);
  return finish(Code, States, Options);
}

} // namespace memsafe
