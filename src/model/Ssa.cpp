#include "memsafe/model/Ssa.h"

#include "memsafe/model/Dominators.h"

#include <llvm/ADT/STLExtras.h>

#include <map>

namespace memsafe {
namespace {

std::vector<std::vector<Id>> frontiersOf(const Function &F, const Dominators &Tree) {
  std::vector<std::vector<Id>> Frontiers(F.ReachableBlocks);
  for (Id Join = 1; Join < F.ReachableBlocks; ++Join)
    for (Id At : F.Blocks[Join].Predecessors)
      for (; At != Tree.parent(Join) && (Frontiers[At].empty() || Frontiers[At].back() != Join);
           At = Tree.parent(At))
        Frontiers[At].push_back(Join);
  return Frontiers;
}

/// For each block, the first in reverse post-order that can be reached from it.
std::vector<Id> earliestReached(const Function &F) {
  std::vector<Id> Earliest(F.ReachableBlocks, None), Work;
  for (Id Goal = 0; Goal < F.ReachableBlocks; ++Goal)
    for (Work = {Goal}; !Work.empty();) {
      Id B = Work.back();
      Work.pop_back();
      if (Earliest[B] == None) {
        Earliest[B] = Goal;
        llvm::append_range(Work, F.Blocks[B].Predecessors);
      }
    }
  return Earliest;
}

/// Finds, among some blocks that include the entry, the nearest that dominates a given one.
class NearestAbove {
public:
  NearestAbove(const Dominators &Tree, std::vector<Id> Blocks) : Tree(Tree) {
    llvm::sort(Blocks, [&](Id A, Id B) { return Tree.enter(A) < Tree.enter(B); });
    std::vector<Id> Open;
    auto CloseUpTo = [&](Id Place) {
      for (; Open.size() > 1 && Tree.leave(Open.back()) <= Place; Open.pop_back())
        Stretches.emplace_back(Tree.leave(Open.back()), Open[Open.size() - 2]);
    };
    for (Id B : Blocks) {
      CloseUpTo(Tree.enter(B));
      Open.push_back(B);
      Stretches.emplace_back(Tree.enter(B), B);
    }
    CloseUpTo(None);
  }

  Id operator()(Id Block) const {
    auto Begun = [&](std::pair<Id, Id> It) { return It.first <= Tree.enter(Block); };
    return std::prev(llvm::partition_point(Stretches, Begun))->second;
  }

private:
  const Dominators &Tree;
  std::vector<std::pair<Id, Id>> Stretches; ///< Where each starts in preorder, and its answer.
};

} // namespace

/// Answers the open reads of one variable after another.
class SsaBuilder::Completion {
public:
  explicit Completion(SsaBuilder &Ssa)
      : Ssa(Ssa), F(Ssa.F), Tree(F), Frontiers(frontiersOf(F, Tree)), Earliest(earliestReached(F)),
        JoinOf(F.ReachableBlocks, None) {}

  void run(Id Variable, std::vector<Id> Writers, std::vector<Id> Readers) {
    addJoins(Variable, Writers, *std::max_element(Readers.begin(), Readers.end()));
    Writers.push_back(0);
    NearestAbove Nearest(Tree, std::move(Writers));
    auto AtEnd = [&](Id Block) {
      Block = Nearest(Block);
      if (auto Found = Ssa.Definitions.find({Block, Variable}); Found != Ssa.Definitions.end())
        return Found->second;
      if (Block && !Ssa.Entries.contains({Block, Variable}))
        Readers.push_back(Block);
      return Ssa.atEntry(Variable, Block);
    };
    while (!Readers.empty()) {
      Id Block = Readers.back();
      Readers.pop_back();
      std::vector<Id> Operands = JoinOf[Block] == Variable ? F.Blocks[Block].Predecessors
                                                           : std::vector{Tree.parent(Block)};
      for (Id &Operand : Operands)
        Operand = AtEnd(Operand);
      F.Values[Ssa.atEntry(Variable, Block)].Operands = std::move(Operands);
    }
  }

private:
  /// Adds the iterated frontier of Blocks, but for those that cannot lead to a read.
  void addJoins(Id Variable, std::vector<Id> &Blocks, Id LastReader) {
    for (size_t Next = 0; Next < Blocks.size(); ++Next)
      for (Id Join : Frontiers[Blocks[Next]])
        if (Earliest[Join] <= LastReader && std::exchange(JoinOf[Join], Variable) != Variable)
          Blocks.push_back(Join);
  }

  SsaBuilder &Ssa;
  Function &F;
  Dominators Tree;
  std::vector<std::vector<Id>> Frontiers;
  std::vector<Id> Earliest;
  std::vector<Id> JoinOf; ///< For each block, the last variable whose values meet there.
};

Id SsaBuilder::add(Op Kind, Scalar Type, std::vector<Id> Operands, int64_t Number) {
  F.Values.push_back({Kind, Type, Current, Number, std::move(Operands)});
  return F.Values.size() - 1;
}

Id SsaBuilder::atEntry(Id Variable, Id Block) {
  auto [Found, IsNew] = Entries.try_emplace({Block, Variable}, F.Values.size());
  if (IsNew) {
    Op Kind = Block >= F.ReachableBlocks ? Op::Opaque
              : Block                    ? Op::Phi
              : Variable == Memory       ? Op::Opaque
                                         : Op::Undefined;
    F.Values.push_back({Kind, Variable == Memory ? Scalar() : F.Variables[Variable].Type, Block,
                        Kind == Op::Undefined});
  }
  return Found->second;
}

Id SsaBuilder::readAtEnd(Id Variable, Id Block) {
  constexpr int Reach = 16;
  for (int Steps = 0;; ++Steps, Block = F.Blocks[Block].Predecessors[0]) {
    if (auto Found = Definitions.find({Block, Variable}); Found != Definitions.end())
      return Found->second;
    if (Steps == Reach || Block >= F.ReachableBlocks || F.Blocks[Block].Predecessors.size() != 1)
      return atEntry(Variable, Block);
  }
}

void SsaBuilder::complete() {
  struct Uses {
    std::vector<Id> Writers, Readers;
  };
  std::map<Id, Uses> Open;
  for (auto [Block, Variable] : llvm::make_first_range(Entries))
    if (Block && Block < F.ReachableBlocks)
      Open[Variable].Readers.push_back(Block);
  for (auto [Block, Variable] : llvm::make_first_range(Definitions))
    if (auto Found = Open.find(Variable); Found != Open.end() && Block < F.ReachableBlocks)
      Found->second.Writers.push_back(Block);
  Completion Phis(*this);
  for (auto &[Variable, Its] : Open) {
    llvm::sort(Its.Readers);
    Phis.run(Variable, std::move(Its.Writers), std::move(Its.Readers));
  }
}

} // namespace memsafe
