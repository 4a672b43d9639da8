#include "memsafe/verify/Registers.h"

#include <llvm/ADT/SCCIterator.h>
#include <llvm/IR/CFG.h>
#include <llvm/IR/InstIterator.h>

using namespace llvm;

namespace memsafe::verify {
namespace {

/// Whether a path leads from At to a use of Value without passing its definition.
bool isLive(const llvm::Value &Value, const Instruction &At, const Slice &Part) {
  const auto *Definition = dyn_cast<Instruction>(&Value);
  SmallVector<const Instruction *> Work; // Each reads it, or leads to one that does.
  for (const Use &It : Value.uses())
    if (const auto *Reader = cast<Instruction>(It.getUser()); Part.keeps(*Reader))
      Work.push_back(isa<PHINode>(Reader)
                         ? cast<PHINode>(Reader)->getIncomingBlock(It)->getTerminator()
                         : Reader);
  SmallPtrSet<const BasicBlock *, 16> Seen;
  while (!Work.empty()) {
    const Instruction *Reader = Work.pop_back_val();
    const BasicBlock *Block = Reader->getParent();
    bool Defines = Definition && Definition->getParent() == Block;
    if (At.getParent() == Block && !Reader->comesBefore(&At) &&
        (!Defines || Definition->comesBefore(&At)))
      return true;
    if (!Defines && Seen.insert(Block).second)
      for (const BasicBlock *Before : predecessors(Block))
        Work.push_back(Before->getTerminator());
  }
  return false;
}

} // namespace

Registers::Registers(const Module &Code, const Slice &Part) : Part(Part) {
  for (const llvm::Function &F : Code) {
    if (F.isDeclaration())
      continue;
    unsigned Count = 0;
    for (const Argument &It : F.args())
      Numbers[&It] = Count++;
    for (const Instruction &It : instructions(F))
      if (!It.getType()->isVoidTy() && Part.keeps(It))
        Numbers[&It] = Count++;
    Numbers[&F] = Count;
    for (auto It = scc_begin(&F); !It.isAtEnd(); ++It)
      if (It.hasCycle())
        InLoops.insert(It->begin(), It->end());
  }
}

const std::vector<unsigned> &Registers::liveAt(const Instruction &It) {
  auto [Found, IsNew] = Live.try_emplace(&It);
  const llvm::Function &F = *It.getFunction();
  auto Consider = [&](const llvm::Value &Value) {
    if (Part.keeps(Value) && Numbers.contains(&Value) &&
        (F.callsFunctionThatReturnsTwice() || isLive(Value, It, Part)))
      Found->second.push_back(of(Value));
  };
  if (IsNew) {
    for_each(F.args(), Consider);
    for_each(instructions(F), Consider);
  }
  return Found->second;
}

} // namespace memsafe::verify
