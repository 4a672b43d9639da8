#include "memsafe/analysis/Frequency.h"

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

} // namespace

std::vector<double> estimateFrequencies(const Function &F, const ControlFlow &Flow, Ranges &Known) {
  std::vector<double> Frequencies(F.Blocks.size());
  for (Id B = 0; B < F.ReachableBlocks; ++B) {
    Id Loop = Flow.innermostLoop(B);
    // What follows a loop runs as often as what comes before it.
    Id Above = Flow.dominator(B), Left = None;
    for (Id Around = Flow.innermostLoop(Above); Around != None && !Flow.contains(Around, B);
         Around = Flow.parent(Around))
      Left = Around;
    if (B == 0 || Left != None)
      Frequencies[B] = B ? Frequencies[F.Loops[Left].Entry] : 1;
    if (Loop != None && F.Loops[Loop].Header == B)
      Frequencies[B] *= tripsOf(F, Flow, Known, Loop);
    auto Stays = [&](Id Next) {
      return (Loop == None || Flow.contains(Loop, Next)) &&
             (F.Blocks[Next].Returns || !F.Blocks[B].Returns);
    };
    const std::vector<Id> &Ways = F.Blocks[B].Successors;
    for (Id Next : Ways)
      if (Next > B && Stays(Next))
        Frequencies[Next] += Frequencies[B] / static_cast<double>(llvm::count_if(Ways, Stays));
  }
  return Frequencies;
}

} // namespace memsafe
