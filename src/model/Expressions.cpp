// Expressions.cpp: the value of each expression, from those of its operands.
#include "memsafe/model/FunctionBuilder.h"

using namespace clang;

namespace memsafe {

Scalar FunctionBuilder::scalar(QualType Type) const {
  if (Type->isPointerType())
    return {static_cast<uint8_t>(Context.getTypeSize(Type)), false, true};
  if (!Type->isIntegerType() || Type->isBitIntType() || Context.getTypeSize(Type) > 64)
    return {0, false, false, !Type->isArithmeticType() && carriesPointers(Type)};
  return {static_cast<uint8_t>(Context.getTypeSize(Type)),
          Type->isSignedIntegerOrEnumerationType()};
}

Id FunctionBuilder::valueOf(const Expr *E) {
  E = E->IgnoreParens();
  auto Known = Values.find(E);
  if (Known != Values.end() && Known->second != None)
    return Known->second;
  return Ssa.opaque(E->isGLValue() ? PointerType : scalar(E->getType()));
}

Id FunctionBuilder::sizeOf(QualType Type) {
  if (Type->isVoidType() || Type->isFunctionType())
    return Ssa.constant(1);
  if (std::optional<uint64_t> Size = constantSize(Type, Context))
    return Ssa.constant(static_cast<int64_t>(*Size));
  const VariableArrayType *Array = Context.getAsVariableArrayType(Type);
  auto Known = ArraySizes.find(Array ? Array->getSizeExpr() : nullptr);
  return Known == ArraySizes.end() ? Ssa.opaque(Int64) : Known->second;
}

Id FunctionBuilder::convert(Id Value, Scalar Type) {
  Scalar From = F.Values[Value].Type;
  if (From == Type)
    return Value;
  bool Integers = From.Bits && Type.Bits && !From.Pointer && !Type.Pointer;
  if (From.Pointer || From.Holder)
    link(Link::Kind::Escape, Value);
  return Integers ? Ssa.add(Op::Convert, Type, {Value}) : Ssa.opaque(Type);
}

Id FunctionBuilder::offset(Id Pointer, Id Bytes) {
  return Ssa.add(Op::Offset, PointerType, {convert(Pointer, PointerType), Bytes});
}

Id FunctionBuilder::advance(Id Pointer, QualType Type, Id Index, bool Backwards) {
  // With 32-bit pointers an unsigned index wraps like a signed one.
  if (F.Values[Index].Type.Bits >= PointerType.Bits)
    Index = convert(Index, {PointerType.Bits, true});
  Id Bytes = Ssa.add(Op::Mul, Int64, {convert(Index, Int64), sizeOf(Type->getPointeeType())});
  return offset(Pointer, Backwards ? Ssa.add(Op::Sub, Int64, {Ssa.constant(0), Bytes}) : Bytes);
}

Id FunctionBuilder::arithmetic(BinaryOperatorKind Kind, Id Left, Id Right, QualType Type) {
  static const std::map<BinaryOperatorKind, Op> Operators = {
      {BO_Add, Op::Add},  {BO_Sub, Op::Sub},      {BO_Mul, Op::Mul},      {BO_Div, Op::Div},
      {BO_Rem, Op::Rem},  {BO_Shl, Op::Shl},      {BO_Shr, Op::Shr},      {BO_And, Op::And},
      {BO_Or, Op::Or},    {BO_Xor, Op::Xor},      {BO_LT, Op::Less},      {BO_GT, Op::Less},
      {BO_EQ, Op::Equal}, {BO_LE, Op::LessEqual}, {BO_GE, Op::LessEqual}, {BO_NE, Op::NotEqual}};
  Scalar Result = scalar(Type), Operands = F.Values[Left].Type;
  auto Known = Operators.find(Kind);
  if (Known == Operators.end() || !Result.Bits || !Operands.Bits || !F.Values[Right].Type.Bits)
    return Ssa.opaque(Result);
  if (!BinaryOperator::isShiftOp(Kind))
    Right = convert(Right, Operands);
  if (Kind == BO_GT || Kind == BO_GE)
    std::swap(Left, Right);
  return Ssa.add(Known->second, Result, {Left, Right});
}

Id FunctionBuilder::evaluateCast(const CastExpr *Cast) {
  const Expr *Operand = Cast->getSubExpr();
  Scalar Type = scalar(Cast->getType());
  Id Value = valueOf(Operand);
  switch (Cast->getCastKind()) {
  case CK_ArrayToPointerDecay: {
    Path Way = pathOfPointer(Cast, Context);
    bool Narrows =
        Facts.Options.Subobjects && !Way.Arrays.empty() && Way.Arrays[0] == Operand->IgnoreParens();
    return Narrows ? Ssa.add(Op::Member, Type, {Value, sizeOf(Operand->getType())}) : Value;
  }
  case CK_BitCast:
    if (!Type.Pointer || !F.Values[Value].Type.Pointer)
      return Ssa.opaque(Type);
    if (std::optional<uint64_t> Size = wideningSize(Cast, Context); Size && !F.constant(Value))
      return Ssa.add(Op::Widen, Type, {Value}, static_cast<int64_t>(*Size));
    return Value;
  case CK_NoOp: return Value;
  case CK_FunctionToPointerDecay: return convert(Value, Type);
  case CK_IntegralCast:
    return isa<ImplicitCastExpr>(Cast) && Type.Bits < F.Values[Value].Type.Bits
               ? noteArithmetic(Cast, convert(Value, Type))
               : convert(Value, Type);
  case CK_NullToPointer: return Ssa.constant(0, Type);
  case CK_IntegralToBoolean:
  case CK_PointerToBoolean:
    return arithmetic(BO_NE, Value, Ssa.constant(0, F.Values[Value].Type), Cast->getType());
  default: return Ssa.opaque(Type);
  }
}

Id FunctionBuilder::evaluateUnary(const UnaryOperator *Unary) {
  Id Value = valueOf(Unary->getSubExpr());
  Scalar Operand = F.Values[Value].Type;
  QualType Type = Unary->getType();
  switch (Unary->getOpcode()) {
  case UO_AddrOf:
  case UO_Deref:
  case UO_Plus: return Value;
  case UO_Minus:
    return noteArithmetic(Unary, arithmetic(BO_Sub, Ssa.constant(0, Operand), Value, Type));
  case UO_Not: return arithmetic(BO_Sub, Ssa.constant(-1, Operand), Value, Type);
  case UO_LNot: return arithmetic(BO_EQ, Value, Ssa.constant(0, Operand), Type);
  default:
    if (!Unary->isGLValue())
      return Ssa.opaque(scalar(Type));
    return offset(Value, Unary->getOpcode() == UO_Imag ? sizeOf(Type) : Ssa.constant(0));
  }
}

Id FunctionBuilder::evaluateBinary(const BinaryOperator *Binary) {
  const Expr *LHS = Binary->getLHS(), *RHS = Binary->getRHS();
  Id Left = valueOf(LHS), Right = valueOf(RHS);
  if (Binary->isCommaOp())
    return Right;
  bool LeftPoints = LHS->getType()->isPointerType(), RightPoints = RHS->getType()->isPointerType();
  if (!Binary->isAdditiveOp() || (!LeftPoints && !RightPoints))
    return noteArithmetic(Binary, arithmetic(Binary->getOpcode(), Left, Right, Binary->getType()));
  if (LeftPoints && RightPoints) {
    Id Bytes = Ssa.add(Op::Distance, Int64, {Left, Right});
    return convert(Ssa.add(Op::Div, Int64, {Bytes, sizeOf(LHS->getType()->getPointeeType())}),
                   scalar(Binary->getType()));
  }
  if (RightPoints)
    std::swap(Left, Right);
  Id Result = advance(Left, Binary->getType(), Right, Binary->getOpcode() == BO_Sub);
  // These get a handle other than their operand's.
  if (isa<IntegerLiteral>((LeftPoints ? LHS : RHS)->IgnoreParenCasts()))
    return Ssa.opaque(PointerType);
  return steppedBackFrom(Binary, Context) ? Ssa.add(Op::Widen, PointerType, {Result}, INT64_MAX)
                                          : Result;
}

Id FunctionBuilder::evaluate(const Expr *E) {
  if (auto Found = Facts.Accesses.find(E); Found != Facts.Accesses.end())
    return operate(E, Found->second);
  if (const Expr *Pointer = atomicObject(E))
    atomic(E, Pointer);
  else if (const auto *Called = dyn_cast<CallExpr>(E))
    return call(Called);
  if (const auto *Cast = dyn_cast<CastExpr>(E))
    return evaluateCast(Cast);
  if (const auto *Unary = dyn_cast<UnaryOperator>(E))
    return evaluateUnary(Unary);
  if (const auto *Binary = dyn_cast<BinaryOperator>(E))
    return evaluateBinary(Binary);
  if (const auto *Member = dyn_cast<MemberExpr>(E); Member && E->isGLValue()) {
    const auto *Field = cast<FieldDecl>(Member->getMemberDecl());
    return offset(valueOf(Member->getBase()),
                  Ssa.constant(static_cast<int64_t>(Context.getFieldOffset(Field) / 8)));
  }
  if (const auto *Element = dyn_cast<ArraySubscriptExpr>(E); Element && E->isGLValue())
    return advance(valueOf(Element->getBase()), Context.getPointerType(E->getType()),
                   valueOf(Element->getIdx()), false);
  if (const VarDecl *Variable = namedVariable(E); Variable && Variables.contains(Variable))
    return None;
  if (namedVariable(E) || isa<CompoundLiteralExpr, StringLiteral, PredefinedExpr>(E)) {
    if (const auto *Literal = dyn_cast<CompoundLiteralExpr>(E))
      beginObject(objectOf(E), E->getType(), Literal->getInitializer(),
                  valueOf(Literal->getInitializer()));
    return Ssa.add(Op::Address, PointerType, {}, objectOf(E));
  }
  if (const auto *Use = dyn_cast<DeclRefExpr>(E); Use && isa<FunctionDecl>(Use->getDecl())) {
    Id Address = Ssa.opaque(PointerType);
    if (auto Known = Facts.Symbols.find(Use->getDecl()->getCanonicalDecl());
        Known != Facts.Symbols.end())
      link(Link::Kind::Function, Known->second, Address);
    return Address;
  }
  if (isa<VAArgExpr>(E))
    addCall(nullptr, {nullptr, None, false, true, true});
  if (E->isGLValue())
    return Ssa.opaque(PointerType);

  Scalar Type = scalar(E->getType());
  if (const auto *Block = dyn_cast<StmtExpr>(E); Block && resultOf(Block))
    return convert(valueOf(resultOf(Block)), Type);
  if (const auto *Choice = dyn_cast<ConditionalOperator>(E); Choice && Type.Bits && !Type.Pointer)
    return Ssa.add(Op::Select, Type,
                   {valueOf(Choice->getCond()), convert(valueOf(Choice->getTrueExpr()), Type),
                    convert(valueOf(Choice->getFalseExpr()), Type)});
  if (const auto *Choice = dyn_cast<ConditionalOperator>(E);
      Choice && carriesPointers(E->getType())) {
    Id Result = Ssa.opaque(Type);
    link(Link::Kind::Copy, valueOf(Choice->getTrueExpr()), Result);
    link(Link::Kind::Copy, valueOf(Choice->getFalseExpr()), Result);
    return Result;
  }
  if (const auto *List = dyn_cast<InitListExpr>(E); List && Type.Bits && List->getNumInits() == 1)
    return convert(valueOf(List->getInit(0)), Type);
  Expr::EvalResult Constant;
  if (Type.Bits && !Type.Pointer &&
      isa<IntegerLiteral, CharacterLiteral, DeclRefExpr, UnaryExprOrTypeTraitExpr, OffsetOfExpr,
          ConstantExpr>(E) &&
      E->EvaluateAsInt(Constant, Context))
    return Ssa.constant(static_cast<int64_t>(Constant.Val.getInt().extOrTrunc(64).getZExtValue()),
                        Type);
  return Ssa.opaque(Type);
}

} // namespace memsafe
