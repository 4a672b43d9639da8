// Dominators.h: the blocks that every way to a block passes.
#pragma once

#include "memsafe/model/Model.h"

namespace memsafe {

/// Of the reachable blocks of a function.
class Dominators {
public:
  explicit Dominators(const Function &F);

  /// The entry is its own.
  Id parent(Id Block) const { return Parents[Block]; }
  const std::vector<Id> &children(Id Block) const { return Children[Block]; }
  /// In a preorder of the tree, the blocks that Block dominates are those from enter up to leave.
  Id enter(Id Block) const { return Enter[Block]; }
  Id leave(Id Block) const { return Leave[Block]; }
  bool dominates(Id A, Id B) const {
    return A < Enter.size() && B < Enter.size() && Enter[A] <= Enter[B] && Enter[B] < Leave[A];
  }

private:
  std::vector<Id> Parents, Enter, Leave;
  std::vector<std::vector<Id>> Children;
};

} // namespace memsafe
