#include "memsafe/plan/Checker.h"

#include "memsafe/analysis/ControlFlow.h"
#include "memsafe/model/Dominators.h"

#include <fmt/format.h>
#include <llvm/ADT/ArrayRef.h>

#include <stdexcept>

namespace memsafe {
namespace {

void require(bool Holds, const Function &F, const char *After, const char *Rule, size_t Index) {
  if (!Holds)
    throw std::logic_error(
        fmt::format("self-check of '{}' after {}: {} ({})", F.Name, After, Rule, Index));
}

void checkSteps(const Function &F) {
  for (auto [At, It] : llvm::enumerate(F.Steps)) {
    Id Next = At + 1;
    for (Id Operand : It.Operands) {
      require(Operand == Next, F, "reading", "a step is not followed by its operands", At);
      Next = F.Steps[Operand].End;
    }
    require(It.End == Next, F, "reading", "a step holds more than its operands", At);
    bool Accesses = It.What >= Step::Kind::Load && It.What <= Step::Kind::Update;
    require(!Accesses || F.variableOf(At) != None || It.Index < F.Accesses.size(), F, "reading",
            "a step touches memory without an access", At);
  }
  std::vector<unsigned> Events(F.Accesses.size());
  for (auto [B, It] : llvm::enumerate(F.Blocks))
    for (Event Each : It.Events)
      if (Each.What == Event::Kind::Access)
        Events[Each.Index] += F.Accesses[Each.Index].Block == B ? 1 : 2;
  for (auto [Index, Count] : llvm::enumerate(Events))
    require(Count == 1, F, "reading", "an access is not one event of its block", Index);
}

/// Equal computations have one number wherever they stand, so a value is defined as soon as the
/// last of its sources is.
class Definitions {
public:
  explicit Definitions(const Function &F) : F(F), Tree(F), Blocks(F.Values.size(), None) {}

  void requireAt(Id V, Id Block) {
    if (V == None || Block >= F.ReachableBlocks)
      return;
    // A choice whose test turns out to be constant has the value of one branch.
    bool Sure = true;
    for (Id From = of(V); From < F.ReachableBlocks && !Tree.dominates(From, Block);) {
      From = Tree.parent(From);
      Sure = F.Blocks[From].Condition != None && F.constant(F.Blocks[From].Condition);
    }
    require(Sure && of(V) < F.ReachableBlocks, F, "numbering",
            "a value may be used before it is defined", V);
  }

private:
  Id of(Id V) {
    if (Blocks[V] != None)
      return Blocks[V];
    const Value &It = F.Values[V];
    if (llvm::is_contained({Op::Opaque, Op::Phi, Op::Allocation, Op::Store, Op::Called}, It.Kind))
      return Blocks[V] = It.Block;
    Id Last = 0;
    // Only one of the others is computed.
    for (Id Operand : llvm::ArrayRef(It.Operands.data(), It.Operands.size())
                          .take_front(It.Kind == Op::Select ? 1 : 3))
      Last = std::max(Last, of(Operand));
    return Blocks[V] = Last;
  }

  const Function &F;
  Dominators Tree;
  std::vector<Id> Blocks;
};

/// Whether the access A has surely been reached when B is.
bool comesFirst(const Function &F, const ControlFlow &Flow, Id A, Id B) {
  const Access &First = F.Accesses[A], &Second = F.Accesses[B];
  return A < B && Flow.dominates(First.Block, Second.Block) &&
         !(First.Statement == Second.Statement && First.Unordered && Second.Unordered);
}

} // namespace

void checkModel(const Function &F) {
  checkSteps(F);
  Definitions Defined(F);
  for (const Access &It : F.Accesses)
    for (Id V : {It.Address, It.Stored})
      Defined.requireAt(V, It.Block);
  for (const Call &It : F.Calls)
    for (Id V : It.Arguments)
      Defined.requireAt(V, It.Block);
  for (auto [B, It] : llvm::enumerate(F.Blocks))
    Defined.requireAt(It.Condition, B);
  for (const Value &It : F.Values)
    if (It.Kind == Op::Phi)
      for (auto [Operand, From] : llvm::zip(It.Operands, F.Blocks[It.Block].Predecessors))
        Defined.requireAt(Operand, From);
}

void checkPlan(const Function &F, const FunctionPlan &Plan, const char *Pass) {
  ControlFlow Flow(F);
  for (auto [Index, It] : llvm::enumerate(Plan.Checks)) {
    auto Require = [&, At = Index](bool Holds, const char *Rule) {
      require(Holds, F, Pass, Rule, At);
    };
    Id Access = F.Checks[Index].Access;
    Require(*It.Reason && (It.What == Decision::Checked || *It.Pass), "a check has no decision");
    bool InLoop = It.What == Decision::Guarded || It.What == Decision::Held;
    Require(InLoop ? It.Loop != None && Flow.contains(It.Loop, F.Accesses[Access].Block)
                   : It.What == It.Otherwise,
            "a check relies on a loop that it is not in");
    Require(It.What != Decision::Guarded || !Plan.Loops[It.Loop].Guard.empty(),
            "a check relies on a guard that is missing");
    Require(It.What != Decision::Held || It.Hold < Plan.Loops[It.Loop].Holds.size(),
            "a check relies on bounds that are not fetched");
    for (const CheckPlan::Follower &Each : It.Followers)
      Require(isEmitted(It.What) && comesFirst(F, Flow, Access, F.Checks[Each.Check].Access),
              "a check does not come before one that it stands for");
  }
  for (auto [Load, First] : llvm::enumerate(Plan.SharesHandleWith))
    require(First == None || First == Load || comesFirst(F, Flow, First, Load), F, Pass,
            "a handle is used again before it is loaded", Load);
}

} // namespace memsafe
