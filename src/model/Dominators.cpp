// Dominators.cpp: after Cooper, Harvey and Kennedy, "A Simple, Fast Dominance Algorithm" (2001).
#include "memsafe/model/Dominators.h"

#include <algorithm>
#include <utility>

namespace memsafe {
namespace {

std::vector<Id> findParents(const Function &F) {
  std::vector<Id> Parents(F.ReachableBlocks, None);
  Parents[0] = 0;
  for (bool Changed = true; std::exchange(Changed, false);)
    for (Id B = 1; B < F.ReachableBlocks; ++B) {
      const std::vector<Id> &Ways = F.Blocks[B].Predecessors;
      Id Common = None;
      for (size_t I = Ways.size(); I-- > 0;) {
        Id Other = Ways[I];
        if (Parents[Other] == None)
          continue;
        while (Common != None && Common != Other)
          (Common > Other ? Common : Other) = Parents[std::max(Common, Other)];
        Common = Other;
      }
      Changed |= std::exchange(Parents[B], Common) != Common;
    }
  return Parents;
}

} // namespace

Dominators::Dominators(const Function &F) : Parents(findParents(F)), Children(F.ReachableBlocks) {
  Id Count = F.ReachableBlocks;
  std::vector<Id> Size(Count, 1);
  for (Id B = Count; --B > 0;)
    Size[Parents[B]] += Size[B];
  Enter.assign(Count, 0);
  Leave = Size;
  std::vector<Id> Next(Count, 1);
  for (Id B = 1; B < Count; ++B) {
    Children[Parents[B]].push_back(B);
    Enter[B] = Next[Parents[B]];
    Next[Parents[B]] += Size[B];
    Next[B] = Enter[B] + 1;
    Leave[B] = Enter[B] + Size[B];
  }
}

} // namespace memsafe
