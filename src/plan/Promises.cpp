// Promises.cpp: carries what callers have established into the functions that only they call.
//
// It starts from the best possible promise and weakens it until every call keeps it, which is what
// lets a recursive function rely on its own callers.
#include "memsafe/analysis/Worklist.h"
#include "memsafe/plan/Planner.h"

namespace memsafe {
namespace {

constexpr Promise Everything = {INT32_MIN, INT32_MAX, true};

/// After so many changes a pointer is probably moving with each level of a recursion.
constexpr unsigned MostChanges = 12;

Promise weakest(Promise A, Promise B) {
  Promise Both{std::max(A.Begin, B.Begin), std::min(A.End, B.End), A.Live && B.Live};
  return Both.Begin < Both.End ? Both : Promise{0, 0, Both.Live};
}

} // namespace

std::vector<std::vector<Promise>> findPromises(const Planners &States) {
  std::vector<std::vector<Promise>> Promises(States.size());
  std::vector<unsigned> Changes(States.size());
  for (Id Index = 0; Index < States.size(); ++Index)
    if (States[Index]->F.Calling == Convention::Direct)
      Promises[Index].assign(States[Index]->F.Parameters.size(), Everything);
  Worklist Work =
      Worklist::callersFirst(States.size(), [&](Id At) { return directCallees(States[At]->F); });
  while (!Work.empty()) {
    Id Index = Work.take();
    Planner &State = *States[Index];
    Redundancy Found = findRedundancy(State.F, State.Flow, State.Known, State.Sums,
                                      State.Result.Given, Promises[Index]);
    for (Id At = 0; At < State.F.Calls.size(); ++At) {
      const Call &It = State.F.Calls[At];
      if (It.Callee == None || !State.Flow.reachable(It.Block))
        continue;
      std::vector<Promise> &Made = Promises[It.Callee];
      std::vector<Promise> Before = Made;
      for (size_t I = 0; I < Made.size(); ++I)
        Made[I] = weakest(Made[I], Found.Arguments[At][I]);
      if (Made == Before)
        continue;
      Work.add(It.Callee);
      if (!Work.precedes(Index, It.Callee) && ++Changes[It.Callee] > MostChanges)
        for (size_t I = 0; I < Made.size(); ++I)
          Made[I] = Made[I] == Before[I] ? Made[I] : Promise{0, 0, Made[I].Live};
    }
  }
  return Promises;
}

} // namespace memsafe
