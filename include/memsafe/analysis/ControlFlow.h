// ControlFlow.h: dominance, the bodies of loops, and what branches tell the blocks behind them.
#pragma once

#include "memsafe/model/Dominators.h"

#include <llvm/ADT/DenseMap.h>
#include <llvm/ADT/STLExtras.h>
#include <llvm/ADT/SmallVector.h>

namespace memsafe {

/// `Left Kind Right` holds after the block Branch. Right is None for a comparison with zero.
struct Comparison {
  Op Kind; ///< Less, LessEqual, Equal or NotEqual.
  Id Left, Right;
  Id Branch;
};

/// What follows from the integer or pointer Condition being true, or false.
Comparison comparisonOf(const Function &F, Id Condition, bool Holds);

class ControlFlow {
public:
  explicit ControlFlow(const Function &F);

  bool reachable(Id Block) const { return Block < F.ReachableBlocks; }
  Id dominator(Id Block) const { return Tree.parent(Block); }
  const std::vector<Id> &dominated(Id Block) const { return Tree.children(Block); }
  bool dominates(Id A, Id B) const { return Tree.dominates(A, B); }

  /// Empty for a loop that can be entered other than through its header.
  const std::vector<Id> &body(Id Loop) const { return Bodies[Loop]; }
  Id innermostLoop(Id Block) const { return reachable(Block) ? Innermost[Block] : None; }
  Id parent(Id Loop) const { return Parents[Loop]; }
  bool contains(Id Loop, Id Block) const;
  /// The block from which the loop goes round again.
  Id latch(Id Loop) const { return F.Blocks[F.Loops[Loop].Header].Predecessors[1]; }

  std::optional<Comparison> edgeCondition(Id From, Id To) const;
  /// What the only edge into Block says, if anything.
  const std::optional<Comparison> &entryCondition(Id Block) const { return Conditions[Block]; }
  /// Blocks that dominate Block, and whose entry condition compares Value. Of very many tests, only
  /// the first and the nearest are considered.
  llvm::SmallVector<Id, 8> blocksTesting(Id Value, Id Block) const;

  /// The pointer whose handle Pointer has. It looks through the phis of Loop, or of all blocks.
  Id provenance(Id Pointer, Id Loop = None) const;

private:
  void findLoops();
  void findConditions();
  Id sourceThroughPhis(Id Phi, Id Loop) const;

  const Function &F;
  Dominators Tree;
  std::vector<Id> Innermost, Parents;
  std::vector<std::vector<Id>> Bodies;
  std::vector<std::optional<Comparison>> Conditions;
  llvm::DenseMap<Id, std::vector<Id>> Tests;
  mutable llvm::DenseMap<std::pair<Id, Id>, Id> Sources; ///< By phi and loop.
};

} // namespace memsafe
