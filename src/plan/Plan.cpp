// Plan.cpp: runs the passes in the order of their worth: proofs, earlier checks, loops, neighbours.
#include "memsafe/analysis/Proofs.h"
#include "memsafe/plan/Planner.h"

#include <llvm/ADT/StringExtras.h>

namespace memsafe {
namespace {

void decide(CheckPlan &It, Decision What, const char *Pass, const char *Reason) {
  It.What = It.Otherwise = What;
  It.Pass = Pass;
  It.Reason = Reason;
}

void planProofs(Planner &State) {
  const Function &F = State.F;
  for (Id Index = 0; Index < F.Checks.size(); ++Index) {
    const Access &A = F.Accesses[F.Checks[Index].Access];
    CheckPlan &It = State.Result.Checks[Index];
    bool Reachable = State.Flow.reachable(A.Block);
    Outcome Proof = Reachable ? prove(F, F.Checks[Index], State.Known) : Outcome::Safe;
    It.Fails = Proof == Outcome::Fails && !A.AtMost;
    It.Reason = "nothing is known of its pointer or index";
    if (Proof == Outcome::Safe && State.Options.enabled("ranges"))
      decide(It, Decision::Proved, "ranges",
             Reachable ? "its offset always lies within the object" : "it is never reached");
  }
}

void planRedundancy(Planner &State, const std::vector<Promise> &Given) {
  const Function &F = State.F;
  Redundancy Found = findRedundancy(F, State.Flow, State.Known, State.Calls, Given);
  for (Id Index = 0; Index < F.Checks.size(); ++Index) {
    CheckPlan &It = State.Result.Checks[Index];
    const Established &Known = Found.Checks[Index];
    if (It.What != Decision::Checked || !Known.InBounds)
      continue;
    if (Known.Live || F.Checks[Index].Against == Check::Bound::Array)
      decide(It, Decision::Merged, "dominated", "an earlier check covers the same bytes");
    else if (!F.Accesses[F.Checks[Index].Access].AtMost)
      decide(It, Decision::Live, "dominated",
             "its bytes are known to be within bounds, but the object may have ended");
  }
}

/// Marks the variables and objects whose handles a guard's placeholders name.
void wantNamed(const std::vector<std::string> &Texts, Wanted &Marks) {
  for (const std::string &Text : Texts) {
    bool Inside = false;
    for (llvm::StringRef Piece : llvm::split(Text, '`')) {
      if (Inside && (Piece[0] == 'h' || Piece[0] == 'o'))
        (Piece[0] == 'h' ? Marks.Variables : Marks.Objects)[std::stoul(Piece.drop_front().str())] =
            true;
      Inside = !Inside;
    }
  }
}

Wanted directDemand(const Function &F, const FunctionPlan &Plan, bool Everything) {
  Wanted Marks{std::vector(F.Variables.size(), Everything), std::vector(F.Objects.size(), false),
               std::vector(F.Accesses.size(), Everything)};
  for (Id Index = 0; Index < F.Checks.size(); ++Index)
    if (F.Checks[Index].Against == Check::Bound::Handle &&
        (Plan.Checks[Index].Otherwise >= Decision::Live))
      Marks.Accesses[F.Checks[Index].Access] = true;
  for (const LoopPlan &Loop : Plan.Loops) {
    wantNamed(Loop.Guard, Marks);
    wantNamed(Loop.Holds, Marks);
  }
  return Marks;
}

} // namespace

const std::vector<Pass> &passes() {
  static const std::vector<Pass> All = {
      {"ranges", "prove accesses from the ranges of their indices"},
      {"dominated", "drop what an earlier check has established"},
      {"arguments", "rely on what every caller has established"},
      {"guards", "replace the checks of a loop by a guard before it"},
      {"hoist", "fetch bounds before a loop that cannot free"},
      {"neighbours", "cover adjacent accesses with one check"},
      {"demand", "keep no handle or record that no check consults"},
      {"registers", "pass handles as arguments within the file"}};
  return All;
}

const CheckPlan &FunctionPlan::verdict(const Access &It) const {
  return Checks[*std::max_element(It.Checks.begin(), It.Checks.end(),
                                  [&](Id A, Id B) { return Checks[A].What < Checks[B].What; })];
}

std::vector<FunctionPlan> makePlan(const Program &Code, const PlanOptions &Options) {
  Summaries Calls(Code);
  Presburger Solver(Options.SolverQuota ? Options.SolverQuota : Presburger::DefaultQuota);
  std::vector<std::unique_ptr<Planner>> States;
  States.reserve(Code.Functions.size());
  for (const Function &F : Code.Functions)
    States.push_back(std::make_unique<Planner>(F, Calls, Options));
  std::vector<std::vector<Promise>> Promises(States.size());
  if (Options.enabled("arguments") && Options.enabled("dominated"))
    Promises = findPromises(Code, States);

  std::vector<Wanted> Marks;
  for (Id Index = 0; Index < States.size(); ++Index) {
    Planner &State = *States[Index];
    State.Result.Checks.resize(State.F.Checks.size());
    State.Result.Loops.resize(State.F.Loops.size());
    State.Result.MaybeUnset = maybeUnset(State.F);
    planProofs(State);
    if (Options.enabled("dominated"))
      planRedundancy(State, Promises[Index]);
    planLoops(State, Solver);
    if (Options.enabled("neighbours"))
      planNeighbours(State);
    Marks.push_back(directDemand(State.F, State.Result, !Options.enabled("demand")));
  }
  propagateDemand(Code, Marks);

  std::vector<FunctionPlan> Plans;
  for (Id Index = 0; Index < States.size(); ++Index) {
    Plans.push_back(std::move(States[Index]->Result));
    Plans.back().Metadata = std::move(Marks[Index]);
  }
  return Plans;
}

} // namespace memsafe
