#include "memsafe/verify/Aliases.h"

#include <llvm/IR/InstIterator.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/IR/Operator.h>

using namespace llvm;

namespace memsafe::verify {
namespace {

int64_t extentOf(const Touch &It) {
  return It.Size && It.Size < Offsets::Infinite ? static_cast<int64_t>(It.Size) : Offsets::Infinite;
}

} // namespace

SmallVector<Touch, 2> touchesOf(const Instruction &It) {
  const DataLayout &Layout = It.getModule()->getDataLayout();
  if (isa<LoadInst>(It))
    return {{0, Layout.getTypeStoreSize(It.getType()), false}};
  if (isa<StoreInst>(It))
    return {{1, Layout.getTypeStoreSize(It.getOperand(0)->getType()), true}};
  if (const auto *Block = dyn_cast<MemIntrinsic>(&It)) {
    const auto *Length = dyn_cast<ConstantInt>(Block->getLength());
    uint64_t Size = Length ? Length->getZExtValue() : 0;
    if (isa<MemTransferInst>(Block))
      return {{0, Size, true}, {1, Size, false}};
    return {{0, Size, true}};
  }
  if (isa<VAStartInst>(It))
    return {{0, 0, true}};
  if (isa<VACopyInst>(It))
    return {{0, 0, true}, {1, 0, false}};
  SmallVector<Touch, 2> Result;
  const auto *Call = dyn_cast<CallBase>(&It);
  if (Call && calleeOf(*Call) && primitiveOf(*calleeOf(*Call)) == Primitive::FormatReal)
    return {{0, 0, true}, {2, 0, false}};
  if (Call && calleeOf(*Call) && primitiveOf(*calleeOf(*Call)) == Primitive::ArgumentLeft)
    return {{0, 0, false}};
  for (unsigned I = 0; Call && I < Call->arg_size(); ++I)
    if (Call->isByValArgument(I))
      Result.push_back({I, Layout.getTypeAllocSize(Call->getParamByValType(I)), false});
  return Result;
}

bool isAddressTaken(const llvm::Function &F) {
  return any_of(F.uses(), [](const Use &It) {
    return !isa<CallBase>(It.getUser()) || !cast<CallBase>(It.getUser())->isCallee(&It);
  });
}

Aliases::Aliases(const Module &Code)
    : Layout(Code.getDataLayout()), Graph(Layout.getPointerSize()) {
  for (const llvm::Function &F : Code) {
    Results[&F] = Graph.addNodes(1);
    if (!F.isDeclaration() && isAddressTaken(F))
      AddressTaken.push_back(&F);
  }
  for (const GlobalVariable &It : Code.globals())
    if (!It.hasInitializer() || It.getInitializer()->needsRelocation()) {
      Graph.escape(node(&It));
      if (It.hasInitializer())
        initialise(*It.getInitializer());
    }
  for (const llvm::Function &F : Code)
    for (const Instruction &It : instructions(F)) {
      addValue(It);
      addMemory(It);
    }
  Graph.solve([](Id) {});
  for (const llvm::Function &F : Code)
    for (const Instruction &It : instructions(F))
      for (const Touch &Each : touchesOf(It)) {
        if (!Each.Writes)
          continue;
        const Pointees &Set = Graph.of(node(It.getOperand(Each.Operand)));
        if (Set.Unknown)
          WildWriters.push_back(&It);
        for (const Target &To : Set.Targets) {
          Writers[To.Site].push_back({&It, To.At, extentOf(Each)});
          if (isa<MemTransferInst>(It) || !It.getOperand(0)->getType()->isIntegerTy())
            HoldPointers.insert(To.Site);
        }
      }
}

Id Aliases::node(const llvm::Value *V) {
  auto [Found, IsNew] = Nodes.try_emplace(V, 0);
  if (!IsNew)
    return Found->second;
  Id Result = Found->second = Graph.addNodes(1);
  if (isa<GlobalObject, AllocaInst>(V)) {
    Graph.point(Result, Graph.addSite());
  } else if (const auto *Element = dyn_cast<GEPOperator>(V)) {
    APInt By(Layout.getIndexTypeSizeInBits(V->getType()), 0);
    Graph.shift(node(Element->getPointerOperand()), Result,
                Element->accumulateConstantOffset(Layout, By) ? Offsets::exactly(By.getSExtValue())
                                                              : Offsets());
  } else if (const auto *Other = dyn_cast<Constant>(V); Other && Other->getNumOperands()) {
    initialise(*Other);
    Graph.makeUnknown(Result);
  }
  return Result;
}

/// The addresses in a constant are not followed.
void Aliases::initialise(const Constant &Value) {
  if (isa<GlobalObject>(Value))
    return Graph.escape(node(&Value));
  for (const llvm::Value *Part : Value.operands())
    if (const auto *Each = dyn_cast<Constant>(Part))
      initialise(*Each);
}

void Aliases::addValue(const Instruction &It) {
  Id Result = node(&It);
  for (const llvm::Value *Operand : It.operands())
    node(Operand);
  if (const auto *Call = dyn_cast<CallBase>(&It))
    return addCall(*Call);
  if (isa<ReturnInst>(It) && It.getNumOperands())
    return Graph.copy(node(It.getOperand(0)), Results[It.getFunction()]);
  if (isa<AllocaInst, GetElementPtrInst, LoadInst, StoreInst, CmpInst>(It))
    return;
  bool Merges = isa<PHINode, SelectInst>(It) && It.getType()->isPointerTy();
  for (const llvm::Value *Operand : It.operands())
    if (Operand->getType()->isPointerTy())
      Merges ? Graph.copy(node(Operand), Result) : Graph.escape(node(Operand));
  if (!Merges)
    Graph.makeUnknown(Result);
}

void Aliases::addMemory(const Instruction &It) {
  if (isa<LoadInst>(It) && It.getType()->isPointerTy())
    return Graph.read(node(It.getOperand(0)), 0, node(&It));
  if (isa<StoreInst>(It) && It.getOperand(0)->getType()->isPointerTy())
    return Graph.write(node(It.getOperand(1)), 0, node(It.getOperand(0)));
  const auto *Fill = dyn_cast<MemSetInst>(&It);
  if (!Fill || !isa<Constant>(Fill->getValue()) || !cast<Constant>(Fill->getValue())->isNullValue())
    for (const Touch &Each : touchesOf(It))
      Graph.touchBytes(node(It.getOperand(Each.Operand)), 0, extentOf(Each), Each.Writes);
}

void Aliases::addCall(const CallBase &It) {
  const llvm::Function *Named = calleeOf(It);
  Primitive Is = Named ? primitiveOf(*Named) : Primitive::Unmodelled;
  if (Is == Primitive::Malloc || Is == Primitive::Calloc || Is == Primitive::Aligned)
    return Graph.point(node(&It), Graph.addSite());
  if (Is == Primitive::Narrow || Is == Primitive::Widen ||
      It.getIntrinsicID() == Intrinsic::threadlocal_address)
    return Graph.copy(node(It.getArgOperand(0)), node(&It));
  if (Is != Primitive::Unset && (!Named || Named->isDeclaration()))
    Graph.makeUnknown(node(&It));
  for (const llvm::Function *Callee : callees(It)) {
    bool Agrees = Callee->getReturnType() == It.getType();
    Agrees ? Graph.copy(Results[Callee], node(&It)) : Graph.makeUnknown(node(&It));
    if (!Agrees)
      Graph.escape(Results[Callee]);
    for (auto [Index, Given] : enumerate(It.args())) {
      const Argument *Taken = Index < Callee->arg_size() ? Callee->getArg(Index) : nullptr;
      if (Taken && Taken->getType() == Given->getType() && !Taken->hasByValAttr()) {
        Graph.copy(node(Given), node(Taken));
        continue;
      }
      Graph.escape(node(Given));
      if (Taken)
        Graph.makeUnknown(node(Taken));
    }
  }
}

SmallVector<const llvm::Function *, 1> Aliases::callees(const CallBase &It) const {
  const llvm::Function *Named = calleeOf(It);
  if (Named && !Named->isDeclaration())
    return {Named};
  return Named || It.isInlineAsm() ? decltype(AddressTaken)() : AddressTaken;
}

void Aliases::takeEscaped(Visitor Visit) {
  for (auto &[Site, Its] : Writers)
    if (Graph.hasEscaped(Site))
      for (const Writer &Each : std::exchange(Its, {}))
        Visit(*Each.By);
}

void Aliases::takeWriters(const Instruction &It, const Touch &Read, Visitor Visit) {
  const Pointees &Set = Graph.of(node(It.getOperand(Read.Operand)));
  bool Wild = Set.Unknown;
  if (Set.Unknown)
    takeEscaped(Visit);
  for (const Target &From : Set.Targets) {
    Wild |= Graph.hasEscaped(From.Site);
    std::erase_if(Writers[From.Site], [&](const Writer &Each) {
      bool Meets = Each.At.overlaps(Each.Size, From.At, extentOf(Read));
      if (Meets)
        Visit(*Each.By);
      return Meets;
    });
  }
  if (Wild)
    for (const Instruction *Each : std::exchange(WildWriters, {}))
      Visit(*Each);
}

void Aliases::takePointerWriters(Visitor Visit) {
  takeEscaped(Visit);
  for (const Instruction *Each : std::exchange(WildWriters, {}))
    Visit(*Each);
  for (Id Site : HoldPointers)
    for (const Writer &Each : std::exchange(Writers[Site], {}))
      Visit(*Each.By);
}

} // namespace memsafe::verify
