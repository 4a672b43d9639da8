// Intrinsics.cpp: the executor's models of LLVM's own functions.
#include "memsafe/verify/Executor.h"

#include <llvm/Analysis/ConstantFolding.h>
#include <llvm/Analysis/TargetLibraryInfo.h>
#include <llvm/TargetParser/Triple.h>

using namespace llvm;

namespace memsafe::verify {

void Executor::transfer(const MemIntrinsic &It) {
  constexpr uint64_t Longest = 1 << 26;
  Bits Size = settle(Sums.resize(operand(It.getLength()), PointerWidth));
  if (decide(Sums.equal(Size, word(0))))
    return;
  std::optional<Place> From;
  if (isa<MemTransferInst>(It))
    From = reach(operand(It.getOperand(1)), Size, Use::Read, Program.site(It, 1));
  Place To = reach(operand(It.getOperand(0)), Size, Use::Write, Program.site(It, 0));
  Bits Byte = From ? Bits() : operand(It.getOperand(1));
  if (!From && Byte.is(0) && To.Offset.is(0) && Sums.equal(Size, To.Object->Size).is(1)) {
    Contents &Its = Now.change(*To.Object), Cleared(To.Object, true);
    Cleared.Exposed = Its.Exposed;
    Its = std::move(Cleared);
    return;
  }
  uint64_t Length = pin(Size), Offset = pin(To.Offset);
  if (Length > Longest)
    throw Unmodelled{"a copy of over 64 MiB"};
  From ? copy(To, *From, Length) : Now.change(*To.Object).fill(Offset, Length, Byte, Sums);
}

// On x86-64 the list says that no register is left, so that all arguments come from memory.
void Executor::startRest(const Datum &List) {
  constexpr uint64_t PastRegisters = 48 | uint64_t{176} << 32;
  if (!Triple(Program.code().getTargetTriple()).isX86())
    throw Unmodelled{"variable arguments on this processor"};
  Place At = reach(List, word(PointerWidth == 64 ? 24 : 4), Use::Write, nullptr);
  uint64_t Offset = pin(At.Offset);
  const RegionRef &Rest = Now.Stack.back().Rest;
  Contents &Its = Now.change(*At.Object);
  if (PointerWidth == 64)
    Its.write(std::exchange(Offset, Offset + 8), Bits(64, PastRegisters), Sums);
  Its.write(Offset, {Rest->Start, Rest}, Sums);
}

Datum Executor::overflowing(const WithOverflowInst &It) {
  Bits A = operand(It.getLHS()), B = operand(It.getRHS());
  auto Wide = [&](const Bits &Value) { return Sums.resize(Value, A.width() * 2, It.isSigned()); };
  Bits Result = Sums.binary(It.getBinaryOp(), A, B);
  Bits Fits = Sums.equal(Wide(Result), Sums.binary(It.getBinaryOp(), Wide(A), Wide(B)));
  Datum Pair;
  Pair.Parts =
      std::make_shared<const std::vector<Datum>>(std::vector<Datum>{Result, Sums.negated(Fits)});
  return Pair;
}

/// Has LLVM compute a function such as sqrt or popcount, for each value of its arguments.
Datum Executor::fold(const CallBase &It, const llvm::Function &Callee) {
  auto *Mutable = const_cast<llvm::Function *>(&Callee);
  Unmodelled Beyond{"a call of '" + Callee.getName().str() + "'"};
  if (Callee.getName().contains("pthread_create") || Callee.getName() == "thrd_create")
    throw Unmodelled{"threads, which start"};
  if (!canConstantFoldCallTo(&It, Mutable))
    throw std::move(Beyond);
  SmallVector<Constant *> Arguments;
  for (const llvm::Value *Each : It.args()) {
    Type *Of = Each->getType();
    Bits Value = operand(Each);
    if ((!Of->isIntegerTy() && !Of->isFloatingPointTy()) || (Value.Symbol && Value.width() > 64))
      throw std::move(Beyond);
    APInt Known = Value.Symbol ? APInt(Value.width(), pin(Value)) : Value.Known;
    Arguments.push_back(Of->isIntegerTy()
                            ? ConstantInt::get(Of, Known)
                            : ConstantFP::get(Of, APFloat(Of->getFltSemantics(), Known)));
  }
  TargetLibraryInfoImpl Known{Triple(Program.code().getTargetTriple())};
  TargetLibraryInfo Library(Known);
  const Constant *Result = ConstantFoldCall(&It, Mutable, Arguments, &Library);
  if (!Result)
    throw std::move(Beyond);
  return evaluate(*Result);
}

Datum Executor::intrinsic(const IntrinsicInst &It) {
  auto Argument = [&](unsigned I) { return operand(It.getArgOperand(I)); };
  if (const auto *Block = dyn_cast<MemIntrinsic>(&It))
    return transfer(*Block), Datum();
  if (const auto *Checked = dyn_cast<WithOverflowInst>(&It))
    return overflowing(*Checked);
  if (const auto *Extreme = dyn_cast<MinMaxIntrinsic>(&It))
    return Sums.choose(Sums.compare(Extreme->getPredicate(), Argument(0), Argument(1)), Argument(0),
                       Argument(1));
  switch (It.getIntrinsicID()) {
  case Intrinsic::lifetime_start:
  case Intrinsic::lifetime_end: {
    // Each life is an object of its own, whose address the variable's register takes.
    const auto &Local = cast<AllocaInst>(*It.getArgOperand(It.arg_size() - 1));
    Frame &Top = Now.Stack.back();
    Datum &Address = Top.Registers[Layout.of(Local)];
    Now.Objects.erase(Address.From->address());
    if (It.getIntrinsicID() == Intrinsic::lifetime_start) {
      RegionRef &Its = *find(Top.Locals, Address.From);
      Its = allocate(Region::Kind::Local, Its->Size, &Local, false);
      Address = {Its->Start, Its};
    }
    return {};
  }
  case Intrinsic::stacksave: return word(Now.Stack.back().Locals.size());
  case Intrinsic::stackrestore: return endLocals(pin(Argument(0))), Datum();
  case Intrinsic::vastart: return startRest(Argument(0)), Datum();
  case Intrinsic::vacopy: {
    Bits Size = word(PointerWidth == 64 ? 24 : 4);
    copy(reach(Argument(0), Size, Use::Write, nullptr),
         reach(Argument(1), Size, Use::Read, nullptr), Size.number());
    return {};
  }
  case Intrinsic::vaend:
  case Intrinsic::assume:
  case Intrinsic::prefetch:
  case Intrinsic::var_annotation: return {};
  case Intrinsic::expect:
  case Intrinsic::expect_with_probability:
  case Intrinsic::threadlocal_address: return Argument(0);
  case Intrinsic::is_constant: return Bits(1, 0);
  case Intrinsic::objectsize:
    return Bits(widthOf(It.getType()), Argument(1).is(1) ? 0 : UINT64_MAX);
  case Intrinsic::trap: throw PathEnd{false};
  case Intrinsic::abs: {
    Bits Zero(widthOf(It.getType()), 0);
    return Sums.choose(Sums.compare(CmpInst::ICMP_SLT, Argument(0), Zero),
                       Sums.subtract(Zero, Argument(0)), Argument(0));
  }
  case Intrinsic::fabs:
    return Sums.binary(Instruction::And, Argument(0),
                       APInt::getSignedMaxValue(widthOf(It.getType())));
  case Intrinsic::fmuladd:
    if (It.getType()->isVectorTy())
      throw Unmodelled{"arithmetic on vectors"};
    return Sums.realBinary(
        Instruction::FAdd, It.getType(),
        Sums.realBinary(Instruction::FMul, It.getType(), Argument(0), Argument(1)), Argument(2));
  default: return fold(It, *It.getCalledFunction());
  }
}

} // namespace memsafe::verify
