// Loops.cpp: decides which loops get a guard, and which fetch bounds before they start.
#include "memsafe/analysis/Guards.h"
#include "memsafe/plan/Planner.h"

namespace memsafe {
namespace {

/// A guarded loop stands twice in the output. These limit its length in tokens.
constexpr unsigned TokensPerCheck = 400, LongestLoop = 12000;
/// The checks of one loop that are worth asking isl about.
constexpr size_t MostChecks = 400;

class LoopPlanner {
public:
  LoopPlanner(Planner &State, Presburger &Solver, Id Index)
      : State(State), F(State.F), L(F.Loops[Index]), Index(Index), Plan(State.Result.Loops[Index]),
        Entry(F, State.Flow, State.Calls, Index),
        Guards(F, State.Flow, State.Known, Entry, Solver, Index) {}

  void run() {
    std::vector<Id> Open = openChecks();
    if (State.Options.enabled("guards") && Open.size() <= MostChecks)
      guard(Open);
    if (State.Options.enabled("hoist") && Entry.keepsObjects() && !L.Sealed)
      hold(openChecks());
    if (!Covers.empty() || !Needs.Clauses.empty())
      Plan.Guard = Guards.clauses(Covers, Needs);
    Plan.AfterInit = L.InitHasEffects || Needs.AfterInit ||
                     llvm::any_of(Covers, [](const Cover &It) { return It.Needs.AfterInit; });
  }

private:
  std::vector<Id> openChecks() const {
    std::vector<Id> Open;
    for (Id B : State.Flow.body(Index))
      for (Event It : F.Blocks[B].Events) {
        const Access *A = It.What == Event::Kind::Access ? &F.Accesses[It.Index] : nullptr;
        for (size_t I = 0; A && I < A->Checks.size(); ++I)
          if (State.Result.Checks[A->Checks[I]].What >= Decision::Live)
            Open.push_back(A->Checks[I]);
      }
    return Open;
  }

  bool copyable(size_t Gain) const {
    return L.Uncopyable.empty() && !L.Sealed && State.Options.enabled("guards") &&
           L.End - L.Begin <= std::min<size_t>(LongestLoop, TokensPerCheck * Gain);
  }

  void guard(const std::vector<Id> &Open) {
    std::vector<Id> Covered;
    for (Id At : Open) {
      CheckPlan &It = State.Result.Checks[At];
      const char *Why = "";
      std::optional<Cover> Found = Guards.cover(F.Checks[At], Why);
      if (Found && Found->isProof()) {
        It = {Decision::Proved, Decision::Proved, "the loop's bounds keep it within the object",
              "guards"};
      } else if (Found) {
        Covered.push_back(At);
        Covers.push_back(*Found);
      } else if (It.What == Decision::Checked) {
        It.Reason = Why;
      }
    }
    // Bounds that are fetched once serve a fixed address nearly as well, without a copy.
    bool Pays = llvm::any_of(Covers, [](const Cover &It) { return It.Varies; }) ||
                (!Covers.empty() && !State.Options.enabled("hoist"));
    if (!Pays || !Entry.keepsObjects() || !copyable(Covered.size())) {
      for (Id At : Covered)
        if (State.Result.Checks[At].What == Decision::Checked)
          State.Result.Checks[At].Reason =
              !Entry.keepsObjects() ? "the loop calls something that may free the object"
              : L.Sealed            ? "a pragma applies to the loop"
                                    : "the loop is too long to copy, or holds a label or a static";
      Covers.clear();
      return;
    }
    for (Id At : Covered) {
      CheckPlan &It = State.Result.Checks[At];
      It = {Decision::Guarded, It.Otherwise, "a guard before the loop covers it", "guards", Index};
      Plan.Covered.push_back(F.Checks[At].Access);
    }
  }

  void hold(const std::vector<Id> &Open) {
    for (Id At : Open) {
      const Check &Its = F.Checks[At];
      const Access &A = F.Accesses[Its.Access];
      CheckPlan &It = State.Result.Checks[At];
      if (Its.Against != Check::Bound::Handle || It.What == Decision::Held || !Its.PlainHandle ||
          A.AtMost || F.constant(A.Size).value_or(0) <= 0)
        continue;
      std::optional<Named> Handle = Entry.handle(Its.Base);
      if (!Handle || (!Handle->Needs.Clauses.empty() && Covers.empty() && !copyable(1)))
        continue;
      Needs.add(Handle->Needs);
      auto Same = llvm::find(Plan.Holds, Handle->Text);
      It = {Decision::Held, It.Otherwise, It.Reason,
            "hoist",        Index,        static_cast<Id>(Same - Plan.Holds.begin())};
      if (Same == Plan.Holds.end())
        Plan.Holds.push_back(Handle->Text);
    }
  }

  Planner &State;
  const Function &F;
  const Loop &L;
  Id Index;
  LoopPlan &Plan;
  LoopEntry Entry;
  GuardBuilder Guards;
  std::vector<Cover> Covers;
  Preconditions Needs;
};

} // namespace

void planLoops(Planner &State, Presburger &Solver) {
  // After a longjmp the temporaries of a guard would be indeterminate.
  if (State.F.ReturnsTwice)
    return;
  for (Id Index = 0; Index < State.F.Loops.size(); ++Index)
    if (!State.Flow.body(Index).empty() && !State.F.Loops[Index].HoldsRegion)
      LoopPlanner(State, Solver, Index).run();
}

} // namespace memsafe
