#include "memsafe/verify/Simplify.h"

#include "memsafe/model/Libc.h"
#include "memsafe/verify/Image.h"

#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/Dominators.h>
#include <llvm/IR/IRBuilder.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/Transforms/Utils/Local.h>
#include <llvm/Transforms/Utils/LowerAtomic.h>
#include <llvm/Transforms/Utils/PromoteMemToReg.h>

using namespace llvm;

namespace memsafe::verify {
namespace {

bool isHarmlessOutput(const CallInst &It) {
  const llvm::Function *Callee = calleeOf(It);
  StringRef Text;
  if (!Callee || isUsers(*Callee) || !It.use_empty() || !It.arg_size())
    return false;
  if (Callee->getName() == "putchar")
    return true;
  if (!getConstantStringInfo(It.getArgOperand(0), Text, false) || !Text.contains('\0'))
    return false;
  auto Format = parsePrintfFormat(Text.split('\0').first, sizeof(long));
  return Callee->getName() == "puts" ||
         (Callee->getName() == "printf" && Format && Format->Conversions.empty());
}

} // namespace

void lower(llvm::Function &F) {
  removeUnreachableBlocks(F);
  for (Instruction &It : make_early_inc_range(instructions(F)))
    if (auto *Update = dyn_cast<AtomicRMWInst>(&It))
      lowerAtomicRMWInst(Update);
    else if (auto *Exchange = dyn_cast<AtomicCmpXchgInst>(&It))
      lowerAtomicCmpXchgInst(Exchange);
    else if (isa<FenceInst>(It) || (isa<CallInst>(It) && isHarmlessOutput(cast<CallInst>(It))))
      It.eraseFromParent();
}

void promote(llvm::Function &F, bool Pointers) {
  if (F.callsFunctionThatReturnsTwice())
    return;
  std::vector<AllocaInst *> Variables;
  for (Instruction &It : F.getEntryBlock())
    if (auto *Local = dyn_cast<AllocaInst>(&It);
        Local && Local->isStaticAlloca() && isAllocaPromotable(Local) &&
        Local->getAllocatedType()->isSingleValueType() &&
        (Pointers || !Local->getAllocatedType()->isPointerTy()))
      Variables.push_back(Local);
  // Left to itself, LLVM would give such a variable whichever value suits it.
  for (AllocaInst *Local : Variables) {
    SmallVector<Instruction *> Starts = {Local};
    for (User *It : Local->users())
      if (auto *Mark = dyn_cast<IntrinsicInst>(It);
          Mark && Mark->getIntrinsicID() == Intrinsic::lifetime_start)
        Starts.push_back(Mark);
    for (Instruction *Start : Starts) {
      IRBuilder<> After(Start->getNextNode());
      FunctionCallee Unset =
          F.getParent()->getOrInsertFunction("__memsafe_unset", Local->getAllocatedType());
      After.CreateStore(After.CreateCall(Unset), Local);
    }
  }
  DominatorTree Dominators(F);
  PromoteMemToReg(Variables, Dominators);
  for (Instruction &It : make_early_inc_range(instructions(F)))
    if (auto *Call = dyn_cast<CallInst>(&It); Call && Call->use_empty() && calleeOf(*Call) &&
                                              primitiveOf(*calleeOf(*Call)) == Primitive::Unset)
      Call->eraseFromParent();
}

} // namespace memsafe::verify
