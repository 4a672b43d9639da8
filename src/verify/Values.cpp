#include "memsafe/verify/Values.h"

#include <llvm/ADT/APSInt.h>
#include <llvm/IR/Instructions.h>

using namespace llvm;

namespace memsafe::verify {
namespace {

constexpr auto Nearest = APFloat::rmNearestTiesToEven;

APInt folded(unsigned Opcode, const APInt &A, const APInt &B) {
  switch (Opcode) {
  case Instruction::Add: return A + B;
  case Instruction::Sub: return A - B;
  case Instruction::Mul: return A * B;
  case Instruction::UDiv: return A.udiv(B);
  case Instruction::SDiv: return A.sdiv(B);
  case Instruction::URem: return A.urem(B);
  case Instruction::SRem: return A.srem(B);
  case Instruction::Shl: return A.shl(B);
  case Instruction::LShr: return A.lshr(B);
  case Instruction::AShr: return A.ashr(B);
  case Instruction::And: return A & B;
  case Instruction::Or: return A | B;
  default: return A ^ B;
  }
}

void requireOrdinary(Type *Of) {
  if (!Of->isIntegerTy() && !Of->isFloatTy() && !Of->isDoubleTy())
    throw Unmodelled{"arithmetic on an unknown number that is neither float nor double"};
}

} // namespace

Bits Calculator::of(Term Symbol) const {
  if (std::optional<APInt> Value = Terms.valueOf(Symbol))
    return *Value;
  auto Found = Settled->find(Symbol);
  Bits Result(Terms.width(Symbol), Found == Settled->end() ? 0 : Found->second);
  Result.Symbol = Found == Settled->end() ? Symbol : 0;
  return Result;
}

Bits Calculator::binary(unsigned Opcode, const Bits &A, const Bits &B) const {
  if (!A.Symbol && !B.Symbol)
    return folded(Opcode, A.Known, B.Known);
  return of(Terms.binary(Opcode, term(A), term(B)));
}
Bits Calculator::add(const Bits &A, const Bits &B) const { return binary(Instruction::Add, A, B); }
Bits Calculator::subtract(const Bits &A, const Bits &B) const {
  return binary(Instruction::Sub, A, B);
}

Bits Calculator::compare(unsigned Predicate, const Bits &A, const Bits &B) const {
  if (!A.Symbol && !B.Symbol)
    return {1, ICmpInst::compare(A.Known, B.Known, static_cast<CmpInst::Predicate>(Predicate))};
  return of(Terms.compare(Predicate, term(A), term(B)));
}
Bits Calculator::equal(const Bits &A, const Bits &B) const {
  return compare(CmpInst::ICMP_EQ, A, B);
}
Bits Calculator::atMost(const Bits &A, const Bits &B) const {
  return compare(CmpInst::ICMP_ULE, A, B);
}

Bits Calculator::both(const Bits &A, const Bits &B) const {
  return A.is(0) || B.is(1) ? A : B.is(0) || A.is(1) ? B : binary(Instruction::And, A, B);
}
Bits Calculator::negated(const Bits &Condition) const { return equal(Condition, {1, 0}); }

Bits Calculator::choose(const Bits &Condition, const Bits &A, const Bits &B) const {
  return Condition.Symbol  ? of(Terms.choose(Condition.Symbol, term(A), term(B)))
         : Condition.is(1) ? A
                           : B;
}

Bits Calculator::resize(const Bits &It, unsigned Width, bool Signed) const {
  if (!It.Symbol)
    return Signed ? It.Known.sextOrTrunc(Width) : It.Known.zextOrTrunc(Width);
  return Width <= It.width()
             ? extract(It, 0, Width)
             : of(Terms.cast(Signed ? Instruction::SExt : Instruction::ZExt, It.Symbol, Width));
}

Bits Calculator::extract(const Bits &It, unsigned Lowest, unsigned Width) const {
  return Width == It.width() ? It
         : It.Symbol         ? of(Terms.extract(It.Symbol, Lowest, Width))
                             : Bits(It.Known.extractBits(Width, Lowest));
}

Bits Calculator::concatenate(const Bits &High, const Bits &Low) const {
  return High.Symbol || Low.Symbol ? of(Terms.concatenate(term(High), term(Low)))
                                   : Bits(High.Known.concat(Low.Known));
}

Bits Calculator::realBinary(unsigned Opcode, Type *Of, const Bits &A, const Bits &B) const {
  if (A.Symbol || B.Symbol) {
    requireOrdinary(Of);
    if (Opcode == Instruction::FRem)
      throw Unmodelled{"the remainder of an unknown real number"};
    return of(Terms.binary(Opcode, term(A), term(B)));
  }
  APFloat X(Of->getFltSemantics(), A.Known), Y(Of->getFltSemantics(), B.Known);
  switch (Opcode) {
  case Instruction::FAdd: return (X + Y).bitcastToAPInt();
  case Instruction::FSub: return (X - Y).bitcastToAPInt();
  case Instruction::FMul: return (X * Y).bitcastToAPInt();
  case Instruction::FDiv: return (X / Y).bitcastToAPInt();
  default: X.mod(Y); return X.bitcastToAPInt();
  }
}

Bits Calculator::realCompare(unsigned Predicate, Type *Of, const Bits &A, const Bits &B) const {
  if (!A.Symbol && !B.Symbol)
    return {1, FCmpInst::compare({Of->getFltSemantics(), A.Known}, {Of->getFltSemantics(), B.Known},
                                 static_cast<CmpInst::Predicate>(Predicate))};
  requireOrdinary(Of);
  return of(Terms.compare(Predicate, term(A), term(B)));
}

Bits Calculator::realCast(unsigned Opcode, Type *From, Type *To, const Bits &It) const {
  bool Inexact = false;
  if (It.Symbol) {
    requireOrdinary(From);
    requireOrdinary(To);
    return of(Terms.cast(Opcode, It.Symbol, To->getScalarSizeInBits()));
  }
  if (From->isIntegerTy()) {
    APFloat Result(To->getFltSemantics());
    Result.convertFromAPInt(It.Known, Opcode == Instruction::SIToFP, Nearest);
    return Result.bitcastToAPInt();
  }
  APFloat Real(From->getFltSemantics(), It.Known);
  if (To->isIntegerTy()) {
    APSInt Result(To->getIntegerBitWidth(), Opcode == Instruction::FPToUI);
    Real.convertToInteger(Result, APFloat::rmTowardZero, &Inexact);
    return {Result};
  }
  Real.convert(To->getFltSemantics(), Nearest, &Inexact);
  return Real.bitcastToAPInt();
}

} // namespace memsafe::verify
