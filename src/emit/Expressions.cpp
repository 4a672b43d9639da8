// Expressions.cpp: the operators that decide which of their operands run, and when.
#include "memsafe/emit/Lowering.h"

#include <fmt/format.h>

using namespace clang;

namespace memsafe {

Lowered Lowering::dispatch(const Expr *E, Need Wanted) {
  const auto *Cast = dyn_cast<CastExpr>(E);
  const auto *Unary = dyn_cast<UnaryOperator>(E);
  const auto *Binary = dyn_cast<BinaryOperator>(E);
  bool Updates = (Unary && Unary->isIncrementDecrementOp()) || isa<CompoundAssignOperator>(E);
  if (!Updates && Overflows.contains(E))
    return checkedArithmetic(E);
  if (Cast && Cast->getCastKind() == CK_LValueToRValue)
    return read(Cast->getSubExpr()->IgnoreParens(), Wanted);
  if (Cast && Wanted.Handle)
    return pointerCast(Cast, Wanted);
  if (Cast && Cast->getCastKind() == CK_ToVoid)
    return lower(Cast->getSubExpr(), {Level::Nothing, false, false, true});
  if (Unary && Unary->isIncrementDecrementOp())
    return update(E, Unary->getSubExpr()->IgnoreParens(), Wanted);
  if (Binary && Binary->isCompoundAssignmentOp())
    return update(E, Binary->getLHS()->IgnoreParens(), Wanted);
  if (Binary && Binary->isAssignmentOp())
    return assign(Binary, Wanted);
  if (Binary && Binary->isCommaOp())
    return comma(Binary, Wanted);
  if (Binary && Binary->isLogicalOp())
    return logical(Binary);
  if (Binary && Wanted.Handle)
    return pointerArithmetic(Binary);
  if (const auto *Choice = dyn_cast<AbstractConditionalOperator>(E))
    return conditional(Choice, Wanted);
  if (const Expr *Object = atomicObject(E))
    return atomic(E, Object, Wanted);
  if (const auto *Called = dyn_cast<CallExpr>(E))
    return routeOf(Called).Publishes ? publishingCall(Called, Wanted) : call(Called, Wanted);
  if (const auto *Block = dyn_cast<StmtExpr>(E))
    return statementExpression(Block, Wanted);
  if (const auto *Literal = dyn_cast<CompoundLiteralExpr>(E))
    return compoundLiteral(Literal, Wanted);
  if (isa<MemberExpr>(E) && Wanted.Handle) // Of a struct that is no lvalue.
    return read(E, Wanted);

  Lowered Result;
  if (isa<InitListExpr, DesignatedInitUpdateExpr>(E)) {
    initialise("", E, Result, true);
  } else if (isa<VAArgExpr>(E)) {
    Result = operands(E, Level::Nothing);
    Result.Peekable = false;
    Result.Effects = true;
  } else {
    Result = operands(E, Wanted.Value);
  }
  Result.Late = Wanted.Handle && isPointer(E->getType());
  if (Result.Late)
    Result.Handle = fmt::format("MEMSAFE_{}({})", isa<VAArgExpr>(E) ? "VA_ARG" : "ADOPT", Hole);
  return Result;
}

Lowered Lowering::comma(const BinaryOperator *E, Need Wanted) {
  const Expr *LHS = E->getLHS(), *RHS = E->getRHS();
  Lowered Result = lower(LHS, {Level::Nothing, false, false, true});
  bool Acts = Result.Calls || Result.Effects;
  if (Acts && (Wanted.Value != Level::Nothing || Wanted.Handle)) {
    Result.Prefixes.push_back("(void)(" + take(LHS) + ")");
    File.Changes.replace(File.range(LHS), "(void)0");
    Result.Effects = Acts = false;
  }
  Lowered Right = lower(RHS, Wanted);
  if (Acts)
    enclose(RHS, Right);
  Result.Peekable = !Acts;
  Result.ReadsMemory &= Acts;
  merge(Result, Right);
  if (Result.Peekable)
    setPeek(E, peek(RHS));
  Result.Handle = Right.Handle;
  Result.Late = Right.Late;
  Result.Whole = Right.Whole;
  return Result;
}

Lowered Lowering::logical(const BinaryOperator *E) {
  Lowered Result = lower(E->getLHS(), {});
  Lowered Right = lower(E->getRHS(), {});
  enclose(E->getRHS(), Right);
  Result.Peekable &= !Result.Effects;
  merge(Result, Right);
  return Result;
}

/// Makes a branch leave its handle in the variable To, or its entries in the aggregate To.
void Lowering::deliver(const Expr *Branch, Lowered &It, const std::string &To) {
  if (Branch->getType()->isRecordType())
    It.Prefixes.push_back(copyEntries(To, It.Handle, Branch->getType()));
  else if (Branch->getType()->isPointerType())
    It.Prefixes.push_back(To + " = " + It.Handle);
}

Lowered Lowering::conditional(const AbstractConditionalOperator *E, Need Wanted) {
  const auto *Elvis = dyn_cast<BinaryConditionalOperator>(E);
  const Expr *Test = Elvis ? Elvis->getCommon() : E->getCond();
  Lowered Result = lower(Test, {Level::Nothing, Elvis && Wanted.Handle});
  std::vector<Operand> Branches = {
      {E->getFalseExpr(), {Level::Nothing, Wanted.Handle, false, Wanted.Discarded}}};
  if (!Elvis)
    Branches.insert(Branches.begin(), {E->getTrueExpr(), Branches[0].Wanted});
  Result.Peekable &= !Result.Effects;
  bool Simple = Result.Peekable && !Elvis && E->getType()->isPointerType();
  for (Operand &It : Branches) {
    It.Result = lower(It.Syntax, It.Wanted);
    Simple &= It.Result.Prefixes.empty() && It.Result.Peekable;
  }

  std::optional<Temporary> Aggregate;
  if (Wanted.Handle && Simple) {
    Result.Handle = fmt::format("({} ? {} : {})", peek(Test), Branches[0].Result.Handle,
                                Branches[1].Result.Handle);
  } else if (Wanted.Handle && E->getType()->isPointerType()) {
    // A branch that is a null pointer constant must stay one, so its handle is set beforehand.
    std::string Variable = Added.handleTemporary();
    Result.Prefixes.push_back(Variable + " = " +
                              (Elvis && !Result.Handle.empty() ? Result.Handle : "MEMSAFE_NULL"));
    for (Operand &It : Branches)
      if (It.Result.Handle != "MEMSAFE_NULL" || !It.Result.Prefixes.empty())
        deliver(It.Syntax, It.Result, Variable);
    Result.Handle = Variable;
    Result.Late = true;
  } else if (Wanted.Handle && (Aggregate = temporaryFor(E, E->getType()))) {
    for (Operand &It : Branches)
      deliver(It.Syntax, It.Result, Aggregate->Use);
    Result.Handle = copyEntries(Hole, Aggregate->Use, E->getType());
    Result.Late = true;
  }
  for (Operand &It : Branches) {
    enclose(It.Syntax, It.Result);
    merge(Result, It.Result);
  }
  return Result;
}

Lowered Lowering::statementExpression(const StmtExpr *E, Need Wanted) {
  const Expr *Last = resultOf(E);
  Lowered Result;
  Result.Peekable = false;
  Result.Calls = Result.Effects = Result.ReadsMemory = true;
  std::optional<Temporary> Aggregate;
  std::string Into;
  if (Wanted.Handle && E->getType()->isPointerType())
    Result.Handle = Into = Added.handleTemporary();
  else if (Wanted.Handle && (Aggregate = temporaryFor(E, E->getType())))
    Result.Handle = copyEntries(Hole, Into = Aggregate->Use, E->getType());
  Result.Late = !Into.empty();

  ++ExpressionDepth;
  for (const Stmt *S : E->getSubStmt()->body()) {
    const auto *Labelled = dyn_cast<ValueStmt>(S);
    if (!Last || !Labelled || Labelled->getExprStmt() != Last) {
      statement(S);
      continue;
    }
    Locals::FullExpression Scope(Added);
    Lowered Value = lower(Last, {Level::Nothing, Result.Late, false, E->getType()->isVoidType()});
    if (Result.Late)
      deliver(Last, Value, Into);
    enclose(Last, Value, true);
  }
  --ExpressionDepth;

  std::vector<std::string> Ends =
      endings([&](const Object &It) { return It.Scope == E->getSubStmt(); });
  if (!Ends.empty() && E->getType()->isVoidType())
    File.Changes.wrap(File.range(E), "(", ", " + joined(Ends, ", ") + ")");
  else if (!Ends.empty()) {
    spillOrFail(E, Result);
    llvm::append_range(Result.Prefixes, Ends);
  }
  return Result;
}

Lowered Lowering::compoundLiteral(const CompoundLiteralExpr *E, Need Wanted) {
  Lowered Result;
  Result.MakesObject = true;
  if (Wanted.Value == Level::Nothing) {
    initialise("", E->getInitializer(), Result, true);
    Result.Peekable = false;
    return Result;
  }
  // The pointer is not set until the literal is complete, so the entries are made afterwards.
  bool Entries = !Objects.contains(E) || Plan.Routes.Holders[Objects[E]];
  std::vector<std::string> Actions =
      initialise(Entries ? Hole : "", E->getInitializer(), Result, true);
  std::optional<Temporary> Address = temporaryFor(E, Context.getPointerType(E->getType()));
  Result.Prefixes.push_back(Address->Open + "&" + take(E) + Address->Close);
  std::string Place = "(*" + Address->Use + ")";
  for (const std::string &Action : Actions)
    Result.Prefixes.push_back(filled(Action, Place));
  File.Changes.replace(File.range(E), Place);
  Result.Peekable = true;
  Result.Effects = Result.ReadsMemory = false;
  return Result;
}

} // namespace memsafe
