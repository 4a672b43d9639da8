// Metadata.cpp: decides which handles and records the remaining checks need.
#include "memsafe/plan/Planner.h"

namespace memsafe {
namespace {

/// Marks the variables and objects whose handles the formulas use.
void wantNamed(const std::vector<Formula> &Formulas, Wanted &Marks) {
  for (const Formula &It : Formulas)
    It.forEach([&](const Formula &Node) {
      if (Node.kind() == Formula::Kind::VariableHandle)
        Marks.Variables[Node.number()] = true;
      else if (Node.kind() == Formula::Kind::ObjectHandle)
        Marks.Objects[Node.number()] = true;
    });
}

/// Whether the guard uses the handles of accesses that may have no check of their own.
bool consultsOthers(const LoopPlan &Loop) {
  return !Loop.CoveredCalls.empty() || llvm::any_of(Loop.Guard, [](const Formula &Clause) {
    return Clause.contains(Formula::Kind::Readable) || Clause.contains(Formula::Kind::Apart);
  });
}

} // namespace

Consultations consultedPointers(const Planner &State) {
  const Function &F = State.F;
  Consultations Consulted;
  Consulted.Soles = &State.Result.Given.Soles;
  for (auto [It, Plan] : llvm::zip(F.Checks, State.Result.Checks))
    if (It.Against == Check::Bound::Handle && usesHandle(Plan.Otherwise))
      Consulted.Handles.push_back(It.Base);
    else if (Plan.Otherwise == Decision::Sized)
      Consulted.Blocks.push_back(It.Base);
  const std::vector<LoopPlan> &Retried = State.Result.RetriedLoops;
  for (auto [Index, Loop] : llvm::enumerate(State.Result.Loops))
    for (Id B : consultsOthers(Loop) || (!Retried.empty() && consultsOthers(Retried[Index]))
                    ? State.Flow.body(Index)
                    : std::vector<Id>())
      for (Event It : F.Blocks[B].Events)
        if (It.What == Event::Kind::Access)
          Consulted.Handles.push_back(F.Accesses[It.Index].Address);
        else if (It.What == Event::Kind::Call && !F.Calls[It.Index].Imports.empty())
          llvm::append_range(Consulted.Handles, F.Calls[It.Index].Arguments);
  for (const LoopPlan &Loop : llvm::concat<const LoopPlan>(State.Result.Loops, Retried))
    if (consultsOthers(Loop))
      llvm::append_range(Consulted.Handles, Loop.Fetched);
  for (auto [It, Loop] : llvm::zip(F.Calls, State.Result.CoveredBy))
    for (const Import &Each : It.Imports)
      if (Loop != None)
        Consulted.Handles.push_back(Each.What.Address);
  return Consulted;
}

Wanted directDemand(const Planner &State) {
  const Function &F = State.F;
  bool Everything = !State.Options.enabled("demand");
  Wanted Marks{std::vector(F.Variables.size(), Everything), std::vector(F.Objects.size(), false),
               std::vector(F.Accesses.size(), Everything), std::vector(F.Accesses.size(), false)};
  for (auto [It, Plan] : llvm::zip(F.Checks, State.Result.Checks))
    if (It.Against == Check::Bound::Handle && usesHandle(Plan.Otherwise))
      Marks.Accesses[It.Access] = true;
  for (const LoopPlan &Loop :
       llvm::concat<const LoopPlan>(State.Result.Loops, State.Result.RetriedLoops)) {
    wantNamed(Loop.Guard, Marks);
    wantNamed(Loop.Holds, Marks);
  }
  return Marks;
}

// Loads with one number have the same handle, so the first can keep it for those that it dominates.
void planReuse(Planner &State) {
  const Function &F = State.F;
  FunctionPlan &Plan = State.Result;
  constexpr size_t MostFirsts = 32;
  llvm::DenseMap<Id, llvm::SmallVector<Id, 2>> Firsts;
  for (auto [Index, A] : llvm::enumerate(F.Accesses)) {
    if (F.ReturnsTwice || F.HasOpenMp || A.Writes || !Plan.Metadata.Loads[Index] ||
        !Plan.Routes.Loads[Index] || F.Values[A.Loaded].Kind != Op::Load)
      continue;
    llvm::SmallVector<Id, 2> &Earlier = Firsts[A.Loaded];
    if (Earlier.size() > MostFirsts)
      Earlier.erase(Earlier.begin());
    auto First = llvm::find_if(llvm::reverse(Earlier), [&](Id Other) {
      return State.Flow.dominates(F.Accesses[Other].Block, A.Block);
    });
    if (First == Earlier.rend())
      Earlier.push_back(Index);
    else
      Plan.SharesHandleWith[Index] = Plan.SharesHandleWith[*First] = *First;
  }
}

} // namespace memsafe
