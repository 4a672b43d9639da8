#include "memsafe/verify/Slice.h"

#include "memsafe/verify/Aliases.h"

#include <llvm/Analysis/PostDominators.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/IntrinsicInst.h>

using namespace llvm;

namespace memsafe::verify {
namespace {

class Slicer {
public:
  Slicer(const Image &Program, bool Leaks)
      : Program(Program), Leaks(Leaks), Memory(Program.code()) {}

  Slice run() {
    Result.Whole = false;
    for (llvm::Function &F : Program.code())
      if (!F.isDeclaration())
        survey(F);
    if (Leaks && Allocates)
      Memory.takePointerWriters([&](const Instruction &It) { keep(It); });
    while (!Work.empty()) {
      const llvm::Value *It = Work.pop_back_val();
      isa<Argument>(It) ? follow(*cast<Argument>(It)) : follow(*cast<Instruction>(It));
    }
    return std::move(Result);
  }

private:
  void keep(const llvm::Value &It) {
    if (isa<Instruction, Argument>(It) && Result.Kept.insert(&It).second)
      Work.push_back(&It);
  }

  bool isWithinVariable(const llvm::Value *Address, uint64_t Size) const {
    const DataLayout &Layout = Program.code().getDataLayout();
    APInt Offset(Layout.getIndexTypeSizeInBits(Address->getType()), 0);
    const llvm::Value *Base = Address->stripAndAccumulateConstantOffsets(Layout, Offset, true);
    const auto *Local = dyn_cast<AllocaInst>(Base);
    const auto *Global = dyn_cast<GlobalVariable>(Base);
    Type *Of = Local && Local->isStaticAlloca()     ? Local->getAllocatedType()
               : Global && Global->hasInitializer() ? Global->getValueType()
                                                    : nullptr;
    return Of && Size && Size <= Layout.getTypeAllocSize(Of) &&
           Offset.ule(Layout.getTypeAllocSize(Of) - Size);
  }

  /// Whether It may fail, end the path, or be beyond the executor.
  bool isCriterion(const Instruction &It) {
    for (const Touch &Each : touchesOf(It))
      if (const Site *Its = Program.site(It, Each.Operand);
          Its ? !Its->Proved : !isWithinVariable(It.getOperand(Each.Operand), Each.Size))
        return true;
    const auto *Call = dyn_cast<CallBase>(&It);
    if (!Call)
      return isa<UnreachableInst, IndirectBrInst>(It);
    const llvm::Function *Callee = calleeOf(*Call);
    if (!Callee || Callee->isIntrinsic())
      return !Callee || (Callee->getName().starts_with("llvm.x86") || Callee->doesNotReturn());
    switch (primitiveOf(*Callee)) {
    case Primitive::Unmodelled: return Callee->isDeclaration();
    case Primitive::Malloc:
    case Primitive::Aligned:
    case Primitive::Calloc: Allocates = true; return Leaks;
    case Primitive::Assume:
    case Primitive::Free:
    case Primitive::BlockSize:
    case Primitive::Stop:
    case Primitive::GiveUp: return true;
    default: return false;
    }
  }

  void survey(llvm::Function &F) {
    PostDominatorTree After(F);
    for (const BasicBlock &Block : F) {
      const DomTreeNode *Meeting = After.getNode(&Block)->getIDom();
      if (Block.getTerminator()->getNumSuccessors() < 2)
        continue;
      if (Meeting->getBlock())
        Result.Shortcuts[&Block] = Meeting->getBlock();
      else
        keep(*Block.getTerminator());
      for (const BasicBlock *Next : successors(&Block))
        for (const DomTreeNode *At = After.getNode(Next); At != Meeting; At = At->getIDom())
          Deciders[At->getBlock()].push_back(Block.getTerminator());
    }
    for (const Instruction &It : instructions(F)) {
      if (isCriterion(It))
        keep(It);
      if (const auto *Call = dyn_cast<CallBase>(&It))
        for (const llvm::Function *Callee : Memory.callees(*Call))
          Callers[Callee].push_back(Call);
    }
  }

  void follow(const Argument &It) {
    for (const CallBase *Call : Callers[It.getParent()])
      if (It.getArgNo() < Call->arg_size())
        keepOperand(*Call->getArgOperand(It.getArgNo()));
  }

  /// A call that is kept for its effects need not give the right result.
  void keepOperand(const llvm::Value &It) {
    keep(It);
    const auto *Call = dyn_cast<CallBase>(&It);
    for (const llvm::Function *Callee :
         Call ? Memory.callees(*Call) : SmallVector<const llvm::Function *, 1>())
      if (ResultWanted.insert(Callee).second)
        for (const BasicBlock &Block : *Callee)
          if (isa<ReturnInst>(Block.getTerminator()))
            keep(*Block.getTerminator());
  }

  void keepMarks(const AllocaInst &Local) {
    for (const User *Each : Local.users())
      if (cast<Instruction>(Each)->isLifetimeStartOrEnd())
        keep(*Each);
    if (!Local.isStaticAlloca())
      for (const Instruction &It : instructions(Local.getFunction()))
        if (isa<IntrinsicInst>(It) &&
            cast<IntrinsicInst>(It).getIntrinsicID() == Intrinsic::stackrestore)
          keep(It);
  }

  void follow(const Instruction &It) {
    if (Reached.insert(It.getParent()).second)
      for (const Instruction *Branch : Deciders.lookup(It.getParent()))
        keep(*Branch);
    if (Reached.insert(It.getFunction()).second)
      for (const CallBase *Call : Callers[It.getFunction()])
        keep(*Call);
    const auto *Call = dyn_cast<CallBase>(&It);
    const llvm::Function *Callee = Call ? calleeOf(*Call) : nullptr;
    if (!Callee || Callee->isDeclaration() || Callee->isVarArg())
      for (const llvm::Value *Operand : It.operands())
        keepOperand(*Operand);
    for (const Touch &Each : touchesOf(It)) {
      keepOperand(*It.getOperand(Each.Operand));
      if (!Each.Writes)
        Memory.takeWriters(It, Each, [&](const Instruction &Writer) { keep(Writer); });
    }
    if (const auto *Phi = dyn_cast<PHINode>(&It))
      for (const BasicBlock *From : Phi->blocks())
        keep(*From->getTerminator());
    if (const auto *Local = dyn_cast<AllocaInst>(&It))
      keepMarks(*Local);
  }

  const Image &Program;
  bool Leaks, Allocates = false;
  Aliases Memory;
  Slice Result;
  SmallVector<const llvm::Value *> Work;
  DenseSet<const llvm::Value *> Reached, ResultWanted;
  DenseMap<const BasicBlock *, SmallVector<const Instruction *, 2>> Deciders;
  std::map<const llvm::Function *, std::vector<const CallBase *>> Callers;
};

} // namespace

Slice slice(const Image &Program, bool Leaks) {
  // A longjmp is a dependence that no graph of blocks shows, and a pointer may lead to free.
  bool Opaque = any_of(Program.code(), [](const llvm::Function &F) {
    return primitiveOf(F) == Primitive::SetJump || (F.isDeclaration() && isAddressTaken(F));
  });
  return Opaque ? Slice() : Slicer(Program, Leaks).run();
}

} // namespace memsafe::verify
