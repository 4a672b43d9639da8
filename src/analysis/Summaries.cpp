#include "memsafe/analysis/Summaries.h"

#include "memsafe/model/Memory.h"

namespace memsafe {
namespace {

Effects ownEffects(const Function &F) {
  Effects Own;
  for (Id B = 0; B < F.ReachableBlocks; ++B)
    for (Id Next : F.Blocks[B].Successors)
      Own.Returns &= Next > B;
  for (const Access &A : F.Accesses) {
    const Value &Root = F.Values[underlyingPointer(F, A.Address)];
    bool Local = Root.Kind == Op::Address && F.Objects[Root.Number].Automatic;
    Own.MayWrite |= A.Writes && !Local;
  }
  return Own;
}

} // namespace

Summaries::Summaries(const Program &Code) {
  std::vector<std::vector<Id>> Callers(Code.Functions.size());
  std::vector<Id> Work;
  for (Id Index = 0; Index < Code.Functions.size(); ++Index) {
    const Function &F = Code.Functions[Index];
    Functions.push_back(ownEffects(F));
    Work.push_back(Index);
    for (const Call &C : F.Calls) {
      if (C.Callee != None)
        Callers[C.Callee].push_back(Index);
      // Recursion has a call to a function that does not come earlier.
      Functions.back().Returns &= C.Callee == None || C.Callee < Index;
    }
  }
  while (!Work.empty()) {
    Id Index = Work.back();
    Work.pop_back();
    const Function &F = Code.Functions[Index];
    Effects Before = Functions[Index], &Now = Functions[Index];
    for (const Call &C : F.Calls)
      if (C.Block < F.ReachableBlocks) {
        // What happens on the way to abort or longjmp does not come back to the caller.
        Effects Callee = of(C);
        Now.MayFree |= Callee.MayFree && F.Blocks[C.Block].Returns;
        Now.MayWrite |= Callee.MayWrite && F.Blocks[C.Block].Returns;
        Now.Returns &= Callee.Returns;
      }
    if (Now.MayFree != Before.MayFree || Now.MayWrite != Before.MayWrite ||
        Now.Returns != Before.Returns)
      Work.insert(Work.end(), Callers[Index].begin(), Callers[Index].end());
  }
}

} // namespace memsafe
