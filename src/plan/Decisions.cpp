// Decisions.cpp: decides the checks that no loop is needed for, from all that is known at each.
#include "memsafe/analysis/Proofs.h"
#include "memsafe/plan/Planner.h"

namespace memsafe {
namespace {

using Stray = PointerFact::Stray;

void decide(CheckPlan &It, Decision What, const char *Pass, const char *Reason) {
  It.What = It.Otherwise = What;
  It.Pass = Pass;
  It.Reason = Reason;
}

/// Decides a check against a handle. Fact is blank if its pass is off.
void decideHandle(Planner &State, Id Index, Established Earlier, const PointerFact &Fact) {
  const Check &Its = State.F.Checks[Index];
  const Access &A = State.F.Accesses[Its.Access];
  CheckPlan &It = State.Result.Checks[Index];
  bool InRegion = !Earlier.InBounds && !Fact.InBounds && Its.PlainHandle &&
                  State.Options.enabled("regions") && fitsRegion(State.F, Its, State.Sums);
  const char *Pass = Earlier.InBounds ? "dominated" : InRegion ? "regions" : "points-to";
  bool Touches = !A.AtMost && State.F.constant(A.Size).value_or(0) > 0;
  bool ByValue = Fact.Alive && Fact.Strays != Stray::Any && Touches;
  if (!Earlier.InBounds && !InRegion && !Fact.InBounds) {
    if (ByValue && Fact.Extent)
      decide(It, Decision::Sized, Pass,
             "its pointer is the start of a live object of known size, so it needs no handle");
  } else if (Earlier.InBounds && (Earlier.Live || (Fact.Alive && Earlier.NotNull))) {
    decide(It, Decision::Merged, Earlier.Live ? Pass : "points-to",
           "an earlier check covers the same bytes");
  } else if (Earlier.Live || (Fact.Alive && Fact.Strays == Stray::Never)) {
    decide(It, Decision::Proved, InRegion ? Pass : "points-to",
           InRegion ? "its offset is always below the size of its object"
                    : "it lies within every object that its pointer may point to");
  } else if (ByValue) {
    decide(It, Decision::NotNull, InRegion ? Pass : "points-to",
           "it is valid unless its pointer is null or was never set");
  } else if (!A.AtMost) {
    decide(It, Decision::Live, Pass,
           "its bytes are known to be within bounds, but the object may have ended");
  }
}

} // namespace

void planChecks(Planner &State, const std::vector<Promise> &Given) {
  const Function &F = State.F;
  std::vector<Established> Earlier(F.Checks.size());
  if (State.Options.enabled("dominated"))
    Earlier =
        findRedundancy(F, State.Flow, State.Known, State.Sums, State.Result.Given, Given).Checks;
  for (auto [Index, Its] : llvm::enumerate(F.Checks)) {
    CheckPlan &It = State.Result.Checks[Index];
    const PointerFact &Fact = State.Result.Given.Checks[Index];
    bool Reachable = State.Flow.reachable(F.Accesses[Its.Access].Block);
    It.Reason = "nothing is known of its pointer or index";
    if (State.Options.enabled("ranges") &&
        (!Reachable || prove(F, Its, State.Known) == Outcome::Safe))
      decide(It, Decision::Proved, "ranges",
             Reachable ? "its offset always lies within the object" : "it is never reached");
    else if (!Fact.Tainted)
      decide(It, Decision::Untainted, "taint", "no input influences it");
    else if (Its.Against == Check::Bound::Handle && Reachable)
      decideHandle(State, Index, Earlier[Index],
                   State.Options.enabled("points-to") ? Fact : PointerFact());
    else if (Earlier[Index].InBounds)
      decide(It, Decision::Merged, "dominated", "an earlier check covers the same bytes");
  }
}

} // namespace memsafe
