#include "memsafe/analysis/Frequency.h"

#include <llvm/ADT/STLExtras.h>

namespace memsafe {
namespace {

double tripsOf(const Function &F, const ControlFlow &Flow, Ranges &Known, Id Loop) {
  constexpr Wide MostTrips = 32;
  Id Header = F.Loops[Loop].Header, Body = F.Blocks[Header].Successors[0];
  const std::optional<Comparison> &Test = Flow.entryCondition(Body);
  Wide Trips = MostTrips;
  for (Id Side : {Test ? Test->Left : None, Test ? Test->Right : None})
    if (Side != None && F.Values[Side].Kind == Op::Phi && F.Values[Side].Block == Header) {
      Interval Range = Known.at(Side, Body);
      Trips = std::min(Trips, Range.Hi - Range.Lo + 1);
    }
  return static_cast<double>(Trips);
}

/// The outermost loop that the edge leaves, or None.
Id leftLoop(const ControlFlow &Flow, Id From, Id To) {
  Id Left = None;
  for (Id Around = Flow.innermostLoop(From); Around != None && !Flow.contains(Around, To);
       Around = Flow.parent(Around))
    Left = Around;
  return Left;
}

} // namespace

std::vector<double> estimateFrequencies(const Function &F, const ControlFlow &Flow, Ranges &Known) {
  auto IsLikely = [&](Id From, Id To) { return F.Blocks[To].Returns || !F.Blocks[From].Returns; };
  std::vector<double> Frequencies(F.Blocks.size()), Exits(F.Loops.size());
  for (Id B = 0; B < F.ReachableBlocks; ++B)
    for (Id Next : F.Blocks[B].Successors)
      if (Id Left = leftLoop(Flow, B, Next); Left != None)
        ++Exits[Left];
  Frequencies[0] = 1;
  for (Id B = 0; B < F.ReachableBlocks; ++B) {
    Id Loop = Flow.innermostLoop(B);
    if (Loop != None && F.Loops[Loop].Header == B)
      Frequencies[B] *= tripsOf(F, Flow, Known, Loop);
    auto Stays = [&](Id Next) { return leftLoop(Flow, B, Next) == None && IsLikely(B, Next); };
    const std::vector<Id> &Ways = F.Blocks[B].Successors;
    auto Staying = static_cast<double>(llvm::count_if(Ways, Stays));
    // What follows a loop runs as often as what comes before it.
    for (Id Next : Ways)
      if (Id Left = leftLoop(Flow, B, Next); Next > B && Left != None)
        Frequencies[Next] += Frequencies[F.Loops[Left].Entry] / Exits[Left];
      else if (Next > B && Stays(Next))
        Frequencies[Next] += Frequencies[B] / Staying;
  }
  return Frequencies;
}

} // namespace memsafe
