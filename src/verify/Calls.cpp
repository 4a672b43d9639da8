// Calls.cpp: the executor's frames and their locals.
#include "memsafe/verify/Executor.h"

#include <llvm/IR/InlineAsm.h>

using namespace llvm;

namespace memsafe::verify {

/// An old-style call may disagree with its callee.
Datum Executor::coerce(Datum Value, Type *To) const {
  if (!To->isSized() || To->isAggregateType() != (Value.Parts != nullptr))
    return blank(To);
  if (!Value.Parts && Value.width() != widthOf(To))
    return Sums.resize(Value, widthOf(To));
  return Value;
}

bool Executor::call(const CallBase &It) {
  if (const auto *Assembly = dyn_cast<InlineAsm>(It.getCalledOperand())) {
    if (!StringRef(Assembly->getAsmString()).trim().empty() || !It.getType()->isVoidTy())
      throw Unmodelled{"inline assembly"};
    define(It, {});
    return false;
  }
  const llvm::Function *Callee = calleeOf(It);
  if (!Callee) {
    Datum Target = operand(It.getCalledOperand());
    bool IsNull = Target.From == Null || (!Target.From && decide(Sums.equal(Target, word(0))));
    if (!IsNull && !Target.From)
      throw Unmodelled{"a call through a pointer of unknown origin"};
    if (IsNull || Target.From->Is != Region::Kind::Function ||
        !decide(Sums.equal(Target, Target.From->Start)))
      throw Violation{IsNull ? "null-dereference" : "invalid-pointer", nullptr, Target, word(0),
                      Use::Call};
    Callee = cast<llvm::Function>(Target.From->Origin);
  }
  if (!Callee->isDeclaration())
    enter(It, *Callee);
  else if (primitiveOf(*Callee) == Primitive::LongJump)
    longJump(It);
  else
    define(It, coerce(Callee->isIntrinsic() ? intrinsic(cast<IntrinsicInst>(It))
                                            : primitive(It, *Callee),
                      It.getType()));
  return false;
}

/// Lays the arguments out as those that x86 passes on the stack.
RegionRef Executor::packRest(const CallBase &It, unsigned First) {
  uint64_t Slot = PointerWidth / 8, Size = 0;
  SmallVector<uint64_t> Offsets;
  for (unsigned I = First; I < It.arg_size(); ++I) {
    Type *Of = It.isByValArgument(I) ? It.getParamByValType(I) : It.getArgOperand(I)->getType();
    Offsets.push_back(Slot == 8 ? alignTo(Size, Data.getABITypeAlign(Of)) : Size);
    Size = alignTo(Offsets.back() + Data.getTypeAllocSize(Of), Slot);
  }
  RegionRef Rest = allocate(Region::Kind::Local, word(Size), &It, false);
  for (auto [I, Offset] : zip(seq(First, It.arg_size()), Offsets)) {
    Datum Value = operand(It.getArgOperand(I));
    if (!It.isByValArgument(I)) {
      store({Rest, word(Offset)}, It.getArgOperand(I)->getType(), Value);
      continue;
    }
    uint64_t Length = Data.getTypeAllocSize(It.getParamByValType(I));
    copy({Rest, word(Offset)}, reach(Value, word(Length), Use::Read, Program.site(It, I)), Length);
  }
  return Rest;
}

void Executor::enter(const CallBase &It, const llvm::Function &Callee) {
  constexpr size_t Deepest = 100000;
  if (Now.Stack.size() > Deepest)
    throw Unmodelled{"a recursion of over 100000 calls"};
  Frame Next{&Callee.front().front(), std::vector<Datum>(Layout.count(Callee))};
  for (const Argument &Parameter : Callee.args()) {
    unsigned I = Parameter.getArgNo();
    Datum &Value = Next.Registers[Layout.of(Parameter)];
    Value = coerce(I < It.arg_size() ? operand(It.getArgOperand(I)) : Datum(), Parameter.getType());
    if (!Parameter.hasByValAttr())
      continue;
    uint64_t Size = Data.getTypeAllocSize(Parameter.getParamByValType());
    Place From = reach(Value, word(Size), Use::Read, Program.site(It, I));
    From.Offset = word(pin(From.Offset));
    Next.Locals.push_back(allocate(Region::Kind::Local, word(Size), &Parameter, false));
    copy({Next.Locals.back(), word(0)}, From, Size);
    Value = {Next.Locals.back()->Start, Next.Locals.back()};
  }
  if (Callee.isVarArg())
    Next.Locals.push_back(Next.Rest =
                              packRest(It, std::min<unsigned>(Callee.arg_size(), It.arg_size())));
  Now.Stack.push_back(std::move(Next));
}

void Executor::endLocals(size_t From) {
  std::vector<RegionRef> &Locals = Now.Stack.back().Locals;
  for (; Locals.size() > From; Locals.pop_back())
    Now.Objects.erase(Locals.back()->address());
}

void Executor::leave(const ReturnInst &It) {
  Datum Result = It.getReturnValue() && Part.keeps(It) ? operand(It.getReturnValue()) : Datum();
  endLocals(0);
  Now.Stack.pop_back();
  const Instruction &Call = *Now.Stack.back().At;
  define(Call, coerce(std::move(Result), Call.getType()));
}

Datum Executor::allocateLocal(const AllocaInst &It) {
  Bits Size =
      settle(Sums.binary(Instruction::Mul, Sums.resize(operand(It.getArraySize()), PointerWidth),
                         word(Data.getTypeAllocSize(It.getAllocatedType()))));
  // No stack has room for more.
  if (!decide(Sums.atMost(Size, APInt::getSignedMaxValue(PointerWidth))))
    throw PathEnd{false};
  RegionRef Object = allocate(Region::Kind::Local, Size, &It, false);
  Now.Stack.back().Locals.push_back(Object);
  return {Object->Start, Object};
}

} // namespace memsafe::verify
