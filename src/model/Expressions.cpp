// Expressions.cpp: the value of each expression, from those of its operands.
#include "memsafe/model/FunctionBuilder.h"

using namespace clang;

namespace memsafe {

Id FunctionBuilder::valueOf(Id At) {
  if (Values[At] != None)
    return Values[At];
  return Ssa.opaque(F.Steps[At].Place ? PointerType : scalar(R.expression(At)->getType()));
}

Id FunctionBuilder::valueOf(const Expr *E) {
  Id At = R.stepOf(E);
  return At != None ? valueOf(At) : Ssa.opaque(E->isGLValue() ? PointerType : scalar(E->getType()));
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

Id FunctionBuilder::evaluateCast(Id At, const CastExpr *Cast) {
  const Expr *Operand = Cast->getSubExpr();
  Scalar Type = scalar(Cast->getType());
  Id Value = valueOf(F.Steps[At].Operands.back());
  switch (Cast->getCastKind()) {
  case CK_ArrayToPointerDecay: {
    const std::vector<Id> &Arrays = F.routeOf(At).Arrays;
    bool Narrows = !Arrays.empty() && Arrays[0] == F.Steps[At].Operands.back();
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
               ? noteArithmetic(At, convert(Value, Type))
               : convert(Value, Type);
  case CK_NullToPointer: return Ssa.constant(0, Type);
  case CK_IntegralToBoolean:
  case CK_PointerToBoolean:
    return arithmetic(BO_NE, Value, Ssa.constant(0, F.Values[Value].Type), Cast->getType());
  default: return Ssa.opaque(Type);
  }
}

Id FunctionBuilder::evaluateUnary(Id At, const UnaryOperator *Unary) {
  Id Value = valueOf(Unary->getSubExpr());
  Scalar Operand = F.Values[Value].Type;
  QualType Type = Unary->getType();
  switch (Unary->getOpcode()) {
  case UO_AddrOf:
  case UO_Deref:
  case UO_Plus: return Value;
  case UO_Minus:
    return noteArithmetic(At, arithmetic(BO_Sub, Ssa.constant(0, Operand), Value, Type));
  case UO_Not: return arithmetic(BO_Sub, Ssa.constant(-1, Operand), Value, Type);
  case UO_LNot: return arithmetic(BO_EQ, Value, Ssa.constant(0, Operand), Type);
  default:
    if (!Unary->isGLValue())
      return Ssa.opaque(scalar(Type));
    return offset(Value, Unary->getOpcode() == UO_Imag ? sizeOf(Type) : Ssa.constant(0));
  }
}

Id FunctionBuilder::evaluateBinary(Id At, const BinaryOperator *Binary) {
  const Expr *LHS = Binary->getLHS(), *RHS = Binary->getRHS();
  Id Left = valueOf(LHS), Right = valueOf(RHS);
  bool LeftPoints = LHS->getType()->isPointerType(), RightPoints = RHS->getType()->isPointerType();
  if (!Binary->isAdditiveOp() || (!LeftPoints && !RightPoints))
    return noteArithmetic(At, arithmetic(Binary->getOpcode(), Left, Right, Binary->getType()));
  if (LeftPoints && RightPoints) {
    Id Bytes = Ssa.add(Op::Distance, Int64, {Left, Right});
    return convert(Ssa.add(Op::Div, Int64, {Bytes, sizeOf(LHS->getType()->getPointeeType())}),
                   scalar(Binary->getType()));
  }
  if (RightPoints)
    std::swap(Left, Right);
  Id Result = advance(Left, Binary->getType(), Right, Binary->getOpcode() == BO_Sub);
  // These get a handle other than their operand's.
  if (isNumeral(LeftPoints ? LHS : RHS, Context))
    return Ssa.opaque(PointerType);
  return steppedBackFrom(Binary, Context) ? Ssa.add(Op::Widen, PointerType, {Result}, INT64_MAX)
                                          : Result;
}

Id FunctionBuilder::compute(Id At) {
  const Expr *E = R.expression(At);
  if (const auto *Cast = dyn_cast<CastExpr>(E))
    return evaluateCast(At, Cast);
  if (const auto *Unary = dyn_cast<UnaryOperator>(E))
    return evaluateUnary(At, Unary);
  if (const auto *Binary = dyn_cast<BinaryOperator>(E))
    return evaluateBinary(At, Binary);
  if (const auto *Member = dyn_cast<MemberExpr>(E); Member && E->isGLValue()) {
    const auto *Field = cast<FieldDecl>(Member->getMemberDecl());
    return offset(valueOf(Member->getBase()),
                  Ssa.constant(static_cast<int64_t>(Context.getFieldOffset(Field) / 8)));
  }
  if (const auto *Element = dyn_cast<ArraySubscriptExpr>(E); Element && E->isGLValue()) {
    Id Address = advance(valueOf(Element->getBase()), Context.getPointerType(E->getType()),
                         valueOf(Element->getIdx()), false);
    return steppedBackFrom(E, Context) ? Ssa.add(Op::Widen, PointerType, {Address}, INT64_MAX)
                                       : Address;
  }
  if (const auto *Use = dyn_cast<DeclRefExpr>(E); Use && isa<FunctionDecl>(Use->getDecl())) {
    Id Address = Ssa.opaque(PointerType);
    if (auto Known = Facts.Symbols.find(Use->getDecl()->getCanonicalDecl());
        Known != Facts.Symbols.end())
      link(Link::Kind::Function, Known->second, Address);
    return Address;
  }
  Scalar Type = E->isGLValue() ? PointerType : scalar(E->getType());
  Expr::EvalResult Constant;
  if (Type.Bits && !Type.Pointer &&
      isa<IntegerLiteral, CharacterLiteral, DeclRefExpr, UnaryExprOrTypeTraitExpr, OffsetOfExpr,
          ConstantExpr, CXXBoolLiteralExpr>(E) &&
      E->EvaluateAsInt(Constant, Context))
    return Ssa.constant(static_cast<int64_t>(Constant.Val.getInt().extOrTrunc(64).getZExtValue()),
                        Type);
  return Ssa.opaque(Type);
}

/// Equal pointer values have equal handles, which those from two lives of an object do not.
Id FunctionBuilder::addressOf(Id Object) {
  Id Address = Ssa.add(Op::Address, PointerType, {}, Object);
  if (!F.Objects[Object].Reentered)
    return Address;
  link(Link::Kind::Escape, Address);
  return Ssa.opaque(PointerType);
}

Id FunctionBuilder::choose(Id At) {
  const std::vector<Id> &Parts = F.Steps[At].Operands;
  Scalar Type = scalar(R.expression(At)->getType());
  if (Parts.size() == 3 && Type.Bits && !Type.Pointer)
    return Ssa.add(
        Op::Select, Type,
        {valueOf(Parts[0]), convert(valueOf(Parts[1]), Type), convert(valueOf(Parts[2]), Type)});
  Id Result = Ssa.opaque(Type);
  if (Parts.size() == 3 && F.typeOf(At).carriesPointers())
    for (Id Branch : {Parts[1], Parts[2]})
      link(Link::Kind::Copy, valueOf(Branch), Result);
  return Result;
}

Id FunctionBuilder::evaluate(Id At) {
  using Kind = Step::Kind;
  const Step &It = F.Steps[At];
  switch (It.What) {
  case Kind::Variable: return None;
  case Kind::Literal:
    beginObject(It.Index, R.expression(At)->getType(), It.Operands[0]);
    [[fallthrough]];
  case Kind::Object: return addressOf(It.Index);
  case Kind::Compute: return compute(At);
  case Kind::Load:
  case Kind::Store:
  case Kind::Update: return operate(At);
  case Kind::Call: return call(At);
  case Kind::Atomic: return atomic(At);
  case Kind::Comma: return valueOf(It.Operands[1]);
  case Kind::Choice: return choose(At);
  case Kind::Barrier: synchronise(At); return None;
  case Kind::NextArgument: addCall(None, {nullptr, None, false, true, true}); break;
  default: break;
  }
  Scalar Type = scalar(R.expression(At)->getType());
  if (It.What == Kind::Block && It.Index != None)
    return convert(valueOf(It.Index + 1), Type);
  if (It.What == Kind::List && Type.Bits && It.Operands.size() == 1)
    return convert(valueOf(It.Operands[0]), Type);
  return Ssa.opaque(Type);
}

} // namespace memsafe
