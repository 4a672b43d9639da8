#include "memsafe/analysis/ControlFlow.h"

#include <llvm/ADT/ArrayRef.h>
#include <llvm/ADT/DenseSet.h>

namespace memsafe {
namespace {

bool isComparison(Op Kind) {
  return Kind == Op::Less || Kind == Op::LessEqual || Kind == Op::Equal || Kind == Op::NotEqual;
}

Id withoutOffsets(const Function &F, Id Pointer) {
  while (F.Values[Pointer].Kind == Op::Offset)
    Pointer = F.Values[Pointer].Operands[0];
  return Pointer;
}

} // namespace

Comparison comparisonOf(const Function &F, Id Condition, bool Holds) {
  const Value &It = F.Values[Condition];
  if (It.Kind == Op::Convert && F.Values[It.Operands[0]].Type.Bits <= It.Type.Bits)
    return comparisonOf(F, It.Operands[0], Holds);
  if (!isComparison(It.Kind))
    return {Holds ? Op::NotEqual : Op::Equal, Condition, None, None};
  Id Left = It.Operands[0], Right = It.Operands[1];
  bool Equality = It.Kind == Op::Equal || It.Kind == Op::NotEqual;
  if (Equality && F.constant(Right) == 0)
    return comparisonOf(F, Left, Holds == (It.Kind == Op::NotEqual));
  if (Holds)
    return {It.Kind, Left, Right, None};
  if (Equality)
    return {It.Kind == Op::Equal ? Op::NotEqual : Op::Equal, Left, Right, None};
  return {It.Kind == Op::Less ? Op::LessEqual : Op::Less, Right, Left, None};
}

ControlFlow::ControlFlow(const Function &F) : F(F), Tree(F) {
  findLoops();
  findConditions();
}

// A loop's body is what leads back to its latch. Loops come outermost first.
void ControlFlow::findLoops() {
  Innermost.assign(F.ReachableBlocks, None);
  Parents.assign(F.Loops.size(), None);
  Bodies.resize(F.Loops.size());
  std::vector<Id> SeenBy(F.ReachableBlocks, None);
  for (Id L = 0; L < F.Loops.size(); ++L) {
    Id Header = F.Loops[L].Header;
    if (!dominates(Header, latch(L)))
      continue;
    SeenBy[Header] = L;
    std::vector<Id> Body = {Header}, Work = {latch(L)};
    while (!Work.empty()) {
      Id B = Work.back();
      Work.pop_back();
      if (std::exchange(SeenBy[B], L) == L)
        continue;
      Body.push_back(B);
      llvm::append_range(Work, F.Blocks[B].Predecessors);
    }
    if (llvm::any_of(Body, [&](Id B) { return Innermost[B] != Innermost[Header]; }))
      continue;
    Parents[L] = Innermost[Header];
    for (Id B : Body)
      Innermost[B] = L;
    llvm::sort(Body);
    Bodies[L] = std::move(Body);
  }
}

std::optional<Comparison> ControlFlow::edgeCondition(Id From, Id To) const {
  const Block &Branch = F.Blocks[From];
  if (Branch.Condition == None || !F.Values[Branch.Condition].Type.Bits ||
      Branch.Successors[0] == Branch.Successors[1])
    return std::nullopt;
  Comparison It = comparisonOf(F, Branch.Condition, Branch.Successors[0] == To);
  It.Branch = From;
  return It;
}

void ControlFlow::findConditions() {
  Conditions.resize(F.Blocks.size());
  for (Id B = 0; B < F.ReachableBlocks; ++B) {
    if (F.Blocks[B].Predecessors.size() == 1)
      Conditions[B] = edgeCondition(F.Blocks[B].Predecessors[0], B);
    if (!Conditions[B])
      continue;
    // A test of (int)c also tells of c.
    for (Id Side : {Conditions[B]->Left, Conditions[B]->Right})
      for (; Side != None && !F.constant(Side);
           Side = F.Values[Side].Kind == Op::Convert ? F.Values[Side].Operands[0] : None)
        Tests[Side].push_back(B);
  }
}

bool ControlFlow::contains(Id Loop, Id Block) const {
  Id At = innermostLoop(Block);
  while (At != None && At > Loop)
    At = Parents[At];
  return At == Loop;
}

llvm::SmallVector<Id, 8> ControlFlow::blocksTesting(Id Value, Id Block) const {
  constexpr size_t AtEachEnd = 32;
  llvm::SmallVector<Id, 8> Result;
  auto Found = Tests.find(Value);
  if (Found == Tests.end())
    return Result;
  const std::vector<Id> &All = Found->second;
  size_t Count = llvm::upper_bound(All, Block) - All.begin();
  for (size_t I = 0; I < Count; ++I) {
    if (I == AtEachEnd)
      I = std::max(I, Count - AtEachEnd);
    if (dominates(All[I], Block))
      Result.push_back(All[I]);
  }
  return Result;
}

Id ControlFlow::sourceThroughPhis(Id Phi, Id Loop) const {
  constexpr size_t Budget = 64;
  Id Source = None;
  llvm::SmallDenseSet<Id, 8> Seen;
  for (llvm::SmallVector<Id> Work = {Phi}; !Work.empty();) {
    Id V = withoutOffsets(F, Work.pop_back_val());
    if (!Seen.insert(V).second)
      continue;
    const Value &It = F.Values[V];
    bool Through = It.Kind == Op::Phi && (Loop == None || contains(Loop, It.Block));
    if (Seen.size() > Budget || (!Through && Source != None))
      return Phi;
    if (Through)
      llvm::append_range(Work, It.Operands);
    else
      Source = V;
  }
  return Source == None ? Phi : Source;
}

Id ControlFlow::provenance(Id Pointer, Id Loop) const {
  Id Root = withoutOffsets(F, Pointer);
  if (F.Values[Root].Kind != Op::Phi)
    return Root;
  auto [Found, IsNew] = Sources.try_emplace({Root, Loop});
  if (IsNew)
    Found->second = sourceThroughPhis(Root, Loop);
  return Found->second;
}

} // namespace memsafe
