// Instructions.cpp: the executor's branches and arithmetic.
#include "memsafe/verify/Executor.h"

#include <llvm/IR/GetElementPtrTypeIterator.h>

using namespace llvm;

namespace memsafe::verify {
namespace {

Datum inserted(Datum Whole, ArrayRef<unsigned> Indices, const Datum &Part) {
  if (Indices.empty())
    return Part;
  std::vector<Datum> Parts = *Whole.Parts;
  Parts[Indices[0]] = inserted(Parts[Indices[0]], Indices.drop_front(), Part);
  Whole.Parts = std::make_shared<const std::vector<Datum>>(std::move(Parts));
  return Whole;
}

} // namespace

Datum Executor::operand(const llvm::Value *It) {
  if (const auto *Fixed = dyn_cast<Constant>(It))
    return evaluate(*Fixed);
  if (!Part.keeps(*It))
    return blank(It->getType());
  Datum Result = Now.Stack.back().Registers[Layout.of(*It)];
  if (auto Found = Result.Symbol ? Now.Settled.find(Result.Symbol) : Now.Settled.end();
      Found != Now.Settled.end())
    static_cast<Bits &>(Result) = {Result.width(), Found->second};
  return Result;
}

void Executor::define(const Instruction &It, Datum Value) {
  Frame &Top = Now.Stack.back();
  if (!It.getType()->isVoidTy())
    Top.Registers[Layout.of(It)] = std::move(Value);
  Top.At = It.getNextNode();
}

bool Executor::step() {
  const Instruction *&At = Now.Stack.back().At;
  while (!At->isTerminator() && !Part.keeps(*At))
    At = At->getNextNode();
  const Instruction &It = *At;
  auto Address = [&](unsigned Operand, Type *Of, Use By) {
    return reach(operand(It.getOperand(Operand)), word(Data.getTypeStoreSize(Of)), By,
                 Program.site(It, Operand));
  };
  switch (It.getOpcode()) {
  case Instruction::Ret: leave(cast<ReturnInst>(It)); break;
  case Instruction::Br:
  case Instruction::Switch:
  case Instruction::IndirectBr: return jump(*It.getParent(), successor(It));
  case Instruction::Unreachable: throw PathEnd{false};
  case Instruction::Call: return call(cast<CallBase>(It));
  case Instruction::Alloca: define(It, allocateLocal(cast<AllocaInst>(It))); break;
  case Instruction::Load:
    define(It, load(Address(0, It.getType(), Use::Read), It.getType()));
    break;
  case Instruction::Store: {
    Type *Of = It.getOperand(0)->getType();
    store(Address(1, Of, Use::Write), Of, operand(It.getOperand(0)));
    define(It, {});
    break;
  }
  default: define(It, compute(cast<Operator>(It)));
  }
  return false;
}

const BasicBlock &Executor::successor(const Instruction &It) {
  if (isa<IndirectBrInst>(It)) {
    uint64_t Label = pin(operand(It.getOperand(0))) - 1;
    if (Label >= Labels.size())
      throw Unmodelled{"a jump to what is not a label"};
    return *Labels[Label];
  }
  if (It.getNumSuccessors() == 1)
    return *It.getSuccessor(0);
  if (!Part.keeps(It))
    return *Part.Shortcuts.lookup(It.getParent());
  bool Shown = isUsers(*It.getFunction());
  if (const auto *Branch = dyn_cast<BranchInst>(&It)) {
    const llvm::Value *Tested = Branch->getCondition();
    Shown &= !isa<Constant>(Tested) && Now.Stack.back().Registers[Layout.of(*Tested)].Symbol;
    bool Holds = decide(operand(Tested));
    if (Shown)
      Now.note({Step::Kind::Branch, &It, {1, Holds}});
    return *It.getSuccessor(!Holds);
  }
  const auto &Switch = cast<SwitchInst>(It);
  Bits Value = operand(Switch.getCondition());
  auto Chosen = find_if(Switch.cases(), [&](const auto &Case) {
    return decide(Sums.equal(Value, Case.getCaseValue()->getValue()));
  });
  if (Shown && Value.Symbol)
    Now.note({Step::Kind::Case, &It, Value});
  if (Chosen == Switch.case_end())
    return *Switch.getDefaultDest();
  if (Value.Symbol && Value.width() <= 64)
    Now.Settled[Value.Symbol] = Chosen->getCaseValue()->getZExtValue();
  return *Chosen->getCaseSuccessor();
}

bool Executor::jump(const BasicBlock &From, const BasicBlock &To) {
  SmallVector<std::pair<unsigned, Datum>> Values;
  for (const PHINode &Phi : To.phis())
    if (Part.keeps(Phi))
      Values.emplace_back(Layout.of(Phi), operand(Phi.getIncomingValueForBlock(&From)));
  Frame &Top = Now.Stack.back();
  for (auto &[Register, Value] : Values)
    Top.Registers[Register] = std::move(Value);
  Top.At = &*To.getFirstNonPHIIt();
  return To.hasNPredecessorsOrMore(2);
}

Datum Executor::compute(const Operator &It) {
  unsigned Opcode = It.getOpcode();
  if (Opcode == Instruction::BitCast || Opcode == Instruction::Freeze)
    return operand(It.getOperand(0));
  if (const auto *Extract = dyn_cast<ExtractValueInst>(&It)) {
    Datum Result = operand(It.getOperand(0));
    for (unsigned Index : Extract->indices())
      Result = Datum((*Result.Parts)[Index]);
    return Result;
  }
  if (const auto *Insert = dyn_cast<InsertValueInst>(&It))
    return inserted(operand(It.getOperand(0)), Insert->getIndices(), operand(It.getOperand(1)));
  if (It.getType()->isVectorTy() || It.getOperand(0)->getType()->isVectorTy())
    throw Unmodelled{"arithmetic on vectors"};
  if (Instruction::isBinaryOp(Opcode))
    return arithmetic(It);
  if (Instruction::isCast(Opcode))
    return conversion(It);
  if (const auto *Element = dyn_cast<GEPOperator>(&It))
    return element(*Element);
  if (const auto *Compare = dyn_cast<CmpInst>(&It))
    return comparison(*Compare);
  Datum First = operand(It.getOperand(0));
  if (Opcode == Instruction::FNeg)
    return Sums.binary(Instruction::Xor, First, APInt::getSignMask(First.width()));
  if (Opcode != Instruction::Select)
    throw Unmodelled{std::string("the instruction '") + Instruction::getOpcodeName(Opcode) + "'"};
  Datum A = operand(It.getOperand(1)), B = operand(It.getOperand(2));
  if (A.From || B.From || A.Parts)
    return decide(First) ? A : B;
  return Sums.choose(First, A, B);
}

Datum Executor::arithmetic(const Operator &It) {
  unsigned Opcode = It.getOpcode();
  Datum A = operand(It.getOperand(0)), B = operand(It.getOperand(1));
  if (!It.getType()->isIntegerTy())
    return Sums.realBinary(Opcode, It.getType(), A, B);
  // Both are undefined. The processor stops the program at one, and masks the count of the other.
  if (Instruction::isIntDivRem(Opcode) && decide(Sums.equal(B, {B.width(), 0})))
    throw PathEnd{false};
  if (Instruction::isShift(Opcode) && isPowerOf2_32(B.width()))
    B = Sums.binary(Instruction::And, B, {B.width(), B.width() - 1});
  return {Sums.binary(Opcode, A, B), !B.From ? A.From : !A.From ? B.From : nullptr};
}

Datum Executor::comparison(const CmpInst &It) {
  Datum A = operand(It.getOperand(0)), B = operand(It.getOperand(1));
  if (It.isFPPredicate())
    return Sums.realCompare(It.getPredicate(), It.getOperand(0)->getType(), A, B);
  if (A.From && B.From && A.From->address() != B.From->address()) {
    if (!It.isEquality()) {
      expose(*A.From);
      expose(*B.From);
    }
    const Region &Older = (A.From->address() < B.From->address() ? A : B).From->whole();
    if (Older.Is == Region::Kind::Heap && !Now.find(Older))
      for (const Step *Each = Now.Trail.get(); Each; Each = Each->Earlier.get())
        if (Each->Is == Step::Kind::Freed && Each->First == Older.address() &&
            Each->Second <= std::max(A.From->address(), B.From->address()))
          doubt("a freed pointer is compared with one that may have its address");
  }
  if (Layout.isInLoop(*It.getParent()))
    return Sums.compare(It.getPredicate(), settle(A), settle(B));
  return Sums.compare(It.getPredicate(), A, B);
}

Datum Executor::conversion(const Operator &It) {
  Datum Value = operand(It.getOperand(0));
  unsigned Opcode = It.getOpcode(), Width = widthOf(It.getType());
  Type *From = It.getOperand(0)->getType();
  if (From->isFloatingPointTy() || It.getType()->isFloatingPointTy())
    return Sums.realCast(Opcode, From, It.getType(), Value);
  Bits Result = Sums.resize(Value, Width, Opcode == Instruction::SExt);
  if (!Value.From || Width < PointerWidth) {
    if (Value.From)
      expose(*Value.From);
    return {Result, Opcode == Instruction::IntToPtr ? objectAround(Result) : nullptr};
  }
  expose(*Value.From);
  RegionRef Around = Opcode == Instruction::IntToPtr ? objectAround(Result) : nullptr;
  return {Result, Around ? Around : &Value.From->whole()};
}

Datum Executor::element(const GEPOperator &It) {
  Datum Result = operand(It.getPointerOperand());
  if (!Result.From)
    Result.From = Result.is(0) ? Null : objectAround(Result);
  if (Result.From && !Result.From->Used && It.getSourceElementType()->isStructTy())
    Result.From->Used = It.getSourceElementType();
  for (auto Index = gep_type_begin(It); Index != gep_type_end(It); ++Index) {
    Bits By = Sums.resize(operand(Index.getOperand()), PointerWidth, true);
    if (StructType *Record = Index.getStructTypeOrNull())
      By = word(Data.getStructLayout(Record)->getElementOffset(By.number()));
    else
      By = Sums.binary(Instruction::Mul, By, word(Index.getSequentialElementStride(Data)));
    static_cast<Bits &>(Result) = Sums.add(Result, By);
  }
  return Result;
}

} // namespace memsafe::verify
