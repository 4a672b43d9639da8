// Relations.cpp: carries what is known of integers across the calls of a file: the ranges of
// results and arguments, and GreenArrays' less-than relations between arguments.
#include "memsafe/analysis/Worklist.h"
#include "memsafe/plan/Planner.h"

namespace memsafe {
namespace {

using Site = std::pair<Id, Id>; ///< A function and one of its calls.

std::vector<std::vector<Site>> callersOf(const Planners &States) {
  std::vector<std::vector<Site>> Callers(States.size());
  for (auto [Index, State] : llvm::enumerate(States))
    for (auto [At, It] : llvm::enumerate(State->F.Calls))
      if (It.Callee != None && State->Flow.reachable(It.Block))
        Callers[It.Callee].emplace_back(Index, At);
  return Callers;
}

bool isInteger(Scalar Type) { return Type.Bits && !Type.Pointer; }

/// The value that a call passes for a parameter, if it has the same type.
Id argumentFor(const Function &Caller, const Call &It, const Function &Callee, size_t Position) {
  bool Agrees =
      Position < It.Arguments.size() && Caller.Values[It.Arguments[Position]].Type ==
                                            Callee.Values[Callee.ParameterValues[Position]].Type;
  return Agrees ? It.Arguments[Position] : None;
}

void widen(std::optional<Interval> &Range, Interval By) {
  Range = Range ? Interval{std::min(Range->Lo, By.Lo), std::max(Range->Hi, By.Hi)} : By;
}

void rangeResults(const Planners &States, const std::vector<std::vector<Site>> &Callers) {
  for (auto [Index, State] : llvm::enumerate(States)) {
    const Function &F = State->F;
    Scalar Type = F.Returns.empty() ? Scalar() : F.Values[F.Returns[0].Value].Type;
    std::optional<Interval> Range;
    for (const Return &It : F.Returns)
      if (isInteger(Type) && !Callers[Index].empty())
        widen(Range, State->Known.at(It.Value, It.Block));
    for (auto [Caller, At] : Range ? Callers[Index] : std::vector<Site>())
      if (Id Result = States[Caller]->F.Calls[At].Result;
          States[Caller]->F.Values[Result].Type == Type)
        States[Caller]->Known.give(Result, *Range);
  }
}

/// Callers come first. Around a recursion, a caller's own parameters are still unknown.
void rangeParameters(const Planners &States, const std::vector<std::vector<Site>> &Callers,
                     Id Index, std::vector<bool> &Seen) {
  const Function &F = States[Index]->F;
  if (Seen[Index] || !F.Private)
    return;
  Seen[Index] = true;
  for (Site Each : Callers[Index])
    rangeParameters(States, Callers, Each.first, Seen);
  for (auto [Position, Parameter] : llvm::enumerate(F.ParameterValues)) {
    Scalar Type = F.Values[Parameter].Type;
    std::optional<Interval> Range;
    for (auto [Caller, At] : isInteger(Type) ? Callers[Index] : std::vector<Site>()) {
      const Call &It = States[Caller]->F.Calls[At];
      Id Argument = argumentFor(States[Caller]->F, It, F, Position);
      if (Caller != Index || Argument != Parameter)
        widen(Range,
              Argument == None ? rangeOfType(Type) : States[Caller]->Known.at(Argument, It.Block));
    }
    if (Range)
      States[Index]->Known.give(Parameter, *Range);
  }
}

/// The parameter Left is below Right by Gap or more; or it points to Right elements.
struct Relation {
  size_t Left, Right;
  uint64_t Stride; ///< 0 for two integers.
  int Gap;
};

std::vector<Relation> conceivableRelations(const Function &F) {
  constexpr size_t MostParameters = 8;
  std::vector<Relation> Regions, Orders;
  size_t Count = F.Private && F.Parameters.size() <= MostParameters ? F.Parameters.size() : 0;
  for (size_t Left = 0; Left < Count; ++Left)
    for (size_t Right = 0; Right < Count; ++Right) {
      Scalar Type = F.Values[F.ParameterValues[Left]].Type;
      if (Left == Right || F.Parameters[Left] == None ||
          !isInteger(F.Values[F.ParameterValues[Right]].Type))
        continue;
      uint64_t Stride = F.Variables[F.Parameters[Left]].Stride;
      if (Type.Pointer && Stride <= INT32_MAX)
        Regions.push_back({Left, Right, std::max<uint64_t>(Stride, 1), 0});
      else if (!Type.Pointer)
        Orders.insert(Orders.end(), {{Left, Right, 0, 1}, {Left, Right, 0, 0}});
    }
  if (!Regions.empty())
    llvm::append_range(Regions, Orders);
  return Regions;
}

Symbolic::Contract contractOf(const Function &F, const std::vector<Relation> &Relations) {
  Symbolic::Contract Result;
  for (const Relation &It : Relations) {
    Id Left = F.ParameterValues[It.Left];
    Sum Right = Sum::of(F.ParameterValues[It.Right]);
    if (It.Stride)
      Result.Regions.emplace_back(Left, Sum().plus(Right, It.Stride));
    else
      Result.NotNegative.push_back(Right.plus(Sum::of(Left), -1).plus(-It.Gap));
  }
  return Result;
}

bool keeps(Planner &Caller, const Call &Site, const Function &Callee, const Relation &It) {
  Id Left = argumentFor(Caller.F, Site, Callee, It.Left);
  Id Right = argumentFor(Caller.F, Site, Callee, It.Right);
  if (Left == None || Right == None)
    return false;
  if (It.Stride && !Caller.Sums.hasRegion(Left))
    return false;
  Sum Bound = Caller.Sums.exact(Right, Site.Block);
  return It.Stride
             ? Caller.Sums.fits(Left, Sum().plus(Bound, It.Stride), Site.Block)
             : Caller.Sums.isNotNegative(
                   Bound.plus(Caller.Sums.exact(Left, Site.Block), -1).plus(-It.Gap), Site.Block);
}

} // namespace

void rangeAcrossCalls(const Planners &States) {
  std::vector<std::vector<Site>> Callers = callersOf(States);
  rangeResults(States, Callers);
  std::vector<bool> Seen(States.size());
  for (Id Index = 0; Index < States.size(); ++Index)
    rangeParameters(States, Callers, Index, Seen);
}

// All relations are assumed, and dropped until every call keeps those that are left.
void relateArguments(const Planners &States) {
  std::vector<std::vector<Relation>> Relations;
  for (const std::unique_ptr<Planner> &State : States) {
    Relations.push_back(conceivableRelations(State->F));
    State->Sums.assume(contractOf(State->F, Relations.back()));
  }
  Worklist Work =
      Worklist::callersFirst(States.size(), [&](Id At) { return directCallees(States[At]->F); });
  while (!Work.empty()) {
    Planner &Caller = *States[Work.take()];
    for (const Call &It : Caller.F.Calls) {
      if (It.Callee == None || !Caller.Flow.reachable(It.Block))
        continue;
      Planner &Callee = *States[It.Callee];
      std::vector<Relation> Kept;
      // An order is of use only beside a region, and those come first.
      for (const Relation &Each : Relations[It.Callee])
        if ((Each.Stride || !Kept.empty()) && keeps(Caller, It, Callee.F, Each))
          Kept.push_back(Each);
      if (Kept.size() == Relations[It.Callee].size())
        continue;
      Callee.Sums.assume(contractOf(Callee.F, Kept));
      Relations[It.Callee] = std::move(Kept);
      Work.add(It.Callee);
    }
  }
}

} // namespace memsafe
