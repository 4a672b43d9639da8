// Loops.cpp: decides which loops get a guard, and which fetch bounds before they start.
#include "memsafe/analysis/Frequency.h"
#include "memsafe/analysis/Guards.h"
#include "memsafe/model/Memory.h"
#include "memsafe/plan/MinimumCut.h"
#include "memsafe/plan/Planner.h"

namespace memsafe {
namespace {

/// A guarded loop stands twice in the output. These limit its length in tokens. One that calls
/// unknown code spends its time there, and gets a quarter.
constexpr unsigned TokensPerCheck = 400, LongestLoop = 12000;
/// The checks of one loop that are worth asking isl about.
constexpr size_t MostChecks = 400;
/// A nest of more levels is planned from further in, where guards run seldom enough.
constexpr unsigned MostLevels = 6;
/// What isl may spend on each loop, and on each check in it.
constexpr unsigned long OperationsPerLoop = 20000, OperationsPerCheck = 4000;
/// Costs, in instructions.
constexpr double CheckCost = 7, RangeCost = 8, CostPerToken = 1.0 / 16;

/// An operation costs one instruction for each operand after the first. Conjunctions are free,
/// since their tests have been paid for.
double costOf(const Formula &It) {
  size_t Cost = 0;
  It.forEach([&](const Formula &Node) {
    if (Node.kind() != Formula::Kind::And && Node.kind() != Formula::Kind::Or &&
        !Node.operands().empty())
      Cost += Node.operands().size() - 1 + (Node.kind() == Formula::Kind::Fetch);
  });
  return static_cast<double>(Cost);
}

/// A check of the loop, or all that a call exports, with what a guard needs to stand for it.
struct Candidate {
  Id Check = None, Call = None;
  Id Block;
  std::vector<Cover> Covers;
};

class LoopPlanner {
public:
  LoopPlanner(Planner &State, Presburger &Solver, const std::vector<double> &Frequencies, Id Index,
              bool Retries)
      : State(State), F(State.F), L(F.Loops[Index]), Index(Index), Retries(Retries),
        Checks(Retries ? State.Result.RetriedChecks : State.Result.Checks),
        Plan((Retries ? State.Result.RetriedLoops : State.Result.Loops)[Index]),
        Frequencies(Frequencies), Entry(F, State.Flow, State.Result.Given, Index),
        Guards(F, State.Flow, State.Known, Entry, Solver, Index) {}

  void run() {
    if (leavesItsText())
      return;
    std::vector<Id> Open = openChecks();
    if (State.Options.enabled("guards") && Open.size() <= MostChecks) {
      for (Id At : Open)
        propose(At);
      if (!Retries)
        proposeCalls();
      guard();
    }
    if (State.Options.enabled("hoist") && !L.Sealed)
      hold(openChecks());
    if (!Covers.empty() || !Needs.Clauses.empty())
      Plan.Guard = Guards.clauses(Covers, Needs);
    Plan.AfterInit = L.InitHasEffects || Needs.AfterInit ||
                     llvm::any_of(Covers, [](const Cover &It) { return It.Needs.AfterInit; });
    if (Plan.Guard.empty() && !Covers.empty())
      Plan.Guard = {Formula(1)};
    if (!Plan.Guard.empty())
      Plan.Fetched = Entry.fetched();
    Plan.Cautious = !Plan.Guard.empty() && isCautious();
  }

private:
  template <typename Visitor> void forEach(Event::Kind What, Visitor Visit) const {
    for (Id B : State.Flow.body(Index))
      for (Event It : F.Blocks[B].Events)
        if (It.What == What)
          Visit(It.Index);
  }

  /// A goto may take an iteration through code elsewhere, which sees nothing of the loop's plan.
  bool leavesItsText() const {
    bool Leaves = false;
    auto Note = [&](unsigned Position) {
      Leaves |= Position && (Position < L.Begin || Position > L.End);
    };
    forEach(Event::Kind::Access, [&](Id At) { Note(F.Accesses[At].Position); });
    forEach(Event::Kind::Call, [&](Id At) { Note(F.Calls[At].Position); });
    return Leaves;
  }

  /// A guard is exact if the counters alone say what the nest touches.
  bool isCautious() const {
    auto Branches = [&](Id B) {
      Id Loop = State.Flow.innermostLoop(B);
      return F.Blocks[B].Successors.size() > 1 && B != F.Loops[Loop].Header &&
             B != State.Flow.latch(Loop);
    };
    return llvm::any_of(State.Flow.body(Index), Branches) ||
           llvm::any_of(Covers, [](const Cover &It) { return It.Estimates; });
  }

  std::vector<Id> openChecks() const {
    std::vector<Id> Open;
    forEach(Event::Kind::Access, [&](Id Access) {
      for (Id At : F.Accesses[Access].Checks)
        if (isEmitted(Checks[At].What))
          Open.push_back(At);
    });
    return Open;
  }

  /// Why the loop cannot stand twice for so many checks, or null.
  const Obstacle *obstacle(size_t Gain) const {
    size_t Allowed = TokensPerCheck * Gain / (Entry.callsUnknownCode() ? 4 : 1);
    return L.Sealed                                                   ? &obstacles::Pragma
           : !L.Uncopyable.empty()                                    ? &obstacles::Uncopyable
           : L.End - L.Begin > std::min<size_t>(LongestLoop, Allowed) ? &obstacles::TooLong
                                                                      : nullptr;
  }

  void propose(Id At) {
    CheckPlan &It = Checks[At];
    const Check &Its = F.Checks[At];
    const Access &A = F.Accesses[Its.Access];
    const PointerFact &Fact = State.Result.Given.Checks[At];
    const Obstacle *Why = &obstacles::MovingPointer;
    std::optional<Cover> Found =
        It.Otherwise == Decision::NotNull ? Guards.coverNull(A, Its)
        : It.Otherwise == Decision::Live  ? Guards.coverLife(A, Its, Why)
        : It.Otherwise == Decision::Sized
            ? Guards.coverSized(A, Its, Fact.Extent, Fact.Strays != PointerFact::Stray::Never, Why)
            : Guards.cover(A, Its, Why);
    if (Found && Found->isProof())
      It = {Decision::Proved, Decision::Proved, "the loop's bounds keep it within the object",
            "guards"};
    else if (Found)
      Candidates.push_back({At, None, A.Block, {*Found}});
    else
      It.Stuck = Why;
  }

  void proposeCalls() {
    forEach(Event::Kind::Call, [&](Id At) {
      const Call &It = F.Calls[At];
      if (State.Result.CoveredBy[At] != None || Candidates.size() >= MostChecks)
        return;
      Candidate Found{None, At, It.Block, {}};
      const Obstacle *Why = nullptr;
      for (const Import &Each : It.Imports)
        for (const Check &Its : Each.Checks)
          if (std::optional<Cover> One = Guards.cover(Each.What, Its, Why))
            Found.Covers.push_back(*One);
          else
            return;
      if (!Found.Covers.empty())
        Candidates.push_back(std::move(Found));
    });
  }

  /// Each check is worth what it costs in all iterations. Clauses and ranges, which checks share,
  /// are paid for once, and so is the copy. What is left out gets its chance in an inner loop.
  std::vector<bool> worthGuarding() const {
    std::vector<double> Costs = {CostPerToken * (L.End - L.Begin)};
    std::map<std::vector<Formula>, size_t> Shared;
    auto Part = [&](const std::vector<Formula> &Pieces, double Cost) {
      auto [Found, IsNew] = Shared.try_emplace(Pieces, Costs.size());
      if (IsNew) {
        for (const Formula &It : Pieces)
          Cost += costOf(It);
        Costs.push_back(Cost);
      }
      return Found->second;
    };
    std::vector<Gain> Gains;
    for (const Candidate &It : Candidates) {
      double Runs = Frequencies[L.Entry] > 0 ? Frequencies[It.Block] / Frequencies[L.Entry] : 0;
      Gain &Its =
          Gains.emplace_back(Gain{Runs * CheckCost * static_cast<double>(It.Covers.size()), {0}});
      for (const Cover &Each : It.Covers) {
        for (Id Clause : Each.Needs.Clauses)
          Its.Needs.push_back(Part({Entry.clause(Clause)}, 1));
        if (const std::optional<Cover::Bytes> &Range = Each.Range)
          Its.Needs.push_back(Part({Range->Pointer, Range->Least, Range->Greatest}, RangeCost));
      }
    }
    return chooseGains(Gains, Costs);
  }

  void guard() {
    std::vector<bool> Chosen =
        State.Options.enabled("placement") ? worthGuarding() : std::vector(Candidates.size(), true);
    for (auto [It, Wanted] : llvm::zip(Candidates, Chosen))
      if (Wanted)
        llvm::append_range(Covers, It.Covers);
    // Bounds that are fetched once serve a fixed address nearly as well, without a copy.
    bool Pays = llvm::any_of(Covers, [](const Cover &It) { return It.Varies; }) ||
                !State.Options.enabled("hoist");
    const Obstacle *Why = obstacle(Covers.size());
    Why = Why && !Covers.empty() ? Why : Pays ? nullptr : &obstacles::NotWorthIt;
    if (Why)
      Covers.clear();
    for (auto [It, Wanted] : llvm::zip(Candidates, Chosen)) {
      CheckPlan *Its = It.Check == None ? nullptr : &Checks[It.Check];
      if ((Why || !Wanted) && Its) {
        Its->Stuck = Wanted ? Why : &obstacles::NotWorthIt;
      } else if (Its) {
        *Its = {Decision::Guarded, Its->Otherwise, "it is covered by a guard before the loop",
                "guards", Index};
        Plan.Covered.push_back(F.Checks[It.Check].Access);
      } else if (Wanted && !Why) {
        State.Result.CoveredBy[It.Call] = Index;
        Plan.CoveredCalls.push_back(It.Call);
      }
    }
  }

  void hold(const std::vector<Id> &Open) {
    std::map<Formula, Id> Numbers;
    for (Id At : Open) {
      const Check &Its = F.Checks[At];
      const Access &A = F.Accesses[Its.Access];
      CheckPlan &It = Checks[At];
      if (!usesHandle(It.What) || It.What == Decision::Held || !Its.PlainHandle || A.AtMost ||
          F.constant(A.Size).value_or(0) <= 0 || !Entry.keeps(Its.Base))
        continue;
      std::optional<Named> Handle = Entry.handle(Its.Base);
      bool NeedsCopy = Handle && !Handle->Needs.Clauses.empty() && Covers.empty();
      if (!Handle || (NeedsCopy && (obstacle(1) || !State.Options.enabled("guards"))))
        continue;
      Needs.add(Handle->Needs);
      auto [Same, IsNew] = Numbers.try_emplace(Handle->Is, Plan.Holds.size());
      It.What = Decision::Held;
      It.Reason = "its object's bounds are fetched before the loop";
      It.Pass = "hoist";
      It.Loop = Index;
      It.Hold = Same->second;
      if (IsNew)
        Plan.Holds.push_back(Handle->Is);
    }
  }

  Planner &State;
  const Function &F;
  const Loop &L;
  Id Index;
  bool Retries;
  std::vector<CheckPlan> &Checks;
  LoopPlan &Plan;
  const std::vector<double> &Frequencies;
  LoopEntry Entry;
  GuardBuilder Guards;
  std::vector<Candidate> Candidates;
  std::vector<Cover> Covers;
  Preconditions Needs;
};

/// One false clause sends a whole nest to its checked copy, so the hottest loops get another
/// chance.
void planRetries(Planner &State, Presburger &Solver, const std::vector<double> &Frequencies) {
  FunctionPlan &Plan = State.Result;
  std::vector<bool> Wanted(Plan.Loops.size());
  for (Id Index = 0; Index < Wanted.size(); ++Index)
    for (Id Around = State.Flow.parent(Index); Around != None; Around = State.Flow.parent(Around))
      Wanted[Index] = Wanted[Index] || Plan.Loops[Around].Cautious;
  for (Id Index = 0; Index < Wanted.size(); ++Index)
    if (State.Flow.parent(Index) != None)
      Wanted[State.Flow.parent(Index)] = false;
  if (!llvm::is_contained(Wanted, true))
    return;
  Plan.RetriedLoops.resize(Plan.Loops.size());
  for (const CheckPlan &It : Plan.Checks)
    Plan.RetriedChecks.push_back({It.Loop == None ? Decision::Merged : It.Otherwise, It.Otherwise});
  for (Id Index = 0; Index < Wanted.size(); ++Index)
    if (Wanted[Index] && !State.Flow.body(Index).empty())
      LoopPlanner(State, Solver, Frequencies, Index, true).run();
}

/// For each loop, the levels of its nest, with itself.
std::vector<unsigned> levelsOf(const Planner &State) {
  std::vector<unsigned> Levels(State.F.Loops.size(), 1);
  for (Id Index = Levels.size(); Index-- > 0;)
    if (Id Around = State.Flow.parent(Index); Around != None)
      Levels[Around] = std::max(Levels[Around], Levels[Index] + 1);
  return Levels;
}

/// Each loop adds to the solver's allowance when its turn comes, so that one which is too hard
/// cannot starve those after it.
std::vector<unsigned long> allowancesOf(const Planner &State) {
  std::vector<unsigned long> Allowances(State.F.Loops.size(), OperationsPerLoop);
  auto Count = [&](Id Block, size_t Checks) {
    if (Id Loop = State.Flow.innermostLoop(Block); Loop != None)
      Allowances[Loop] += OperationsPerCheck * Checks;
  };
  for (const Access &It : State.F.Accesses)
    Count(It.Block, It.Checks.size());
  for (const Call &It : State.F.Calls)
    Count(It.Block, It.Imports.size());
  return Allowances;
}

} // namespace

void planLoops(Planner &State, Presburger &Solver) {
  for (auto [It, Plan] : llvm::zip(State.F.Checks, State.Result.Checks))
    if (State.Options.enabled("guards") &&
        State.Flow.innermostLoop(State.F.Accesses[It.Access].Block) != None)
      Plan.Stuck = &obstacles::Unanalysed;
  // After a longjmp the temporaries of a guard would be indeterminate.
  if (State.F.ReturnsTwice || State.F.Loops.empty())
    return;
  std::vector<double> Frequencies = estimateFrequencies(State.F, State.Flow, State.Known);
  std::vector<unsigned> Levels = levelsOf(State);
  std::vector<unsigned long> Allowances = allowancesOf(State);
  for (Id Index = 0; Index < State.F.Loops.size(); ++Index) {
    Solver.allow(Allowances[Index]);
    if (!State.Flow.body(Index).empty() && !State.F.Loops[Index].HoldsRegion &&
        Levels[Index] <= MostLevels)
      LoopPlanner(State, Solver, Frequencies, Index, false).run();
  }
  planRetries(State, Solver, Frequencies);
}

} // namespace memsafe
