// Statements.cpp: full expressions, and the ends of locals on every way out of a block.
#include "memsafe/emit/Lowering.h"

#include <fmt/format.h>

using namespace clang;

namespace memsafe {

void Lowering::fullExpression(const Expr *E, bool Discarded) {
  if (!E)
    return;
  Locals::FullExpression Scope(Added);
  Outermost = E->IgnoreParens();
  Lowered Result = lower(E, {Level::Nothing, false, false, Discarded});
  enclose(E, Result, true);
}

/// The newest first, which is the order that the runtime finds cheapest.
std::vector<std::string> Lowering::endings(llvm::function_ref<bool(const Object &)> Ends) {
  std::vector<std::string> Result;
  for (const auto &[Index, Record] : llvm::reverse(Records))
    if (!Deferred.contains(Index) && Ends(F.Objects[Index]))
      Result.push_back("MEMSAFE_END(" + Record + ")");
  return Result;
}

std::vector<std::string> Lowering::functionEndings(const Stmt *At) {
  if (F.HasCleanups)
    return {};
  if (HasFrame && (!Records.empty() || UsesAlloca))
    return {"MEMSAFE_CLOSE_FRAME()"};
  unsigned Position = File.position(At->getEndLoc());
  std::vector<std::string> Result;
  if (UsesAlloca)
    Result.push_back("MEMSAFE_END_ALLOCAS(" + Allocas + ")");
  for (const auto &[Index, Record] : llvm::reverse(Records)) {
    const Object &It = F.Objects[Index];
    if ((LeavesBlocksUnseen && !F.HasOpenMp) || Deferred.contains(Index) ||
        (It.ScopeBegin <= Position && Position <= It.ScopeEnd))
      Result.push_back("MEMSAFE_END(" + Record + ")");
  }
  return Result;
}

void Lowering::block(const CompoundStmt *S) {
  for (const Stmt *Child : S->body())
    statement(Child);
  const Stmt *Last = S->body_empty() ? nullptr : S->body_back();
  if (isa_and_nonnull<ReturnStmt, BreakStmt, ContinueStmt, GotoStmt>(Last))
    return;
  std::vector<std::string> Ends = S == Declaration->getBody()
                                      ? functionEndings(S)
                                      : endings([&](const Object &It) { return It.Scope == S; });
  // Nothing may come between a fallthrough attribute and its label.
  const auto *Attributed = dyn_cast_or_null<AttributedStmt>(Last);
  unsigned Before = File.position(S->getRBracLoc());
  if (Attributed && isa<NullStmt>(Attributed->getSubStmt()))
    Before = File.position(Attributed->getBeginLoc());
  File.Changes.wrap({Before, Before}, asStatements(Ends), "");
}

/// Ends the objects whose scope holds S and lies within Target, or for a goto does not hold it.
void Lowering::jump(const Stmt *S, const Stmt *Target, bool IsLabel) {
  unsigned From = File.position(S->getBeginLoc()), To = File.position(Target->getBeginLoc());
  std::vector<std::string> Ends = endings([&](const Object &It) {
    bool HoldsTarget = It.ScopeBegin <= To && (!IsLabel || To <= It.ScopeEnd);
    return It.ScopeBegin <= From && From <= It.ScopeEnd && !HoldsTarget;
  });
  if (!Ends.empty())
    File.Changes.wrap(File.statementRange(S), "{ " + asStatements(Ends), " }");
}

void Lowering::returnStatement(const ReturnStmt *S, const Stmt *Whole) {
  Locals::FullExpression Scope(Added);
  const Expr *Value = S->getRetValue();
  QualType Type = Declaration->getReturnType();
  std::vector<std::string> Ends = functionEndings(S);
  bool MustTail = Whole != S, Direct = F.Calling != Convention::Slots;
  bool Hands =
      Value && carriesPointers(Type) && !MustTail && (Direct || Enters) && Plan.Routes.Result;
  const auto *Call = Value ? dyn_cast<CallExpr>(Value->IgnoreParenImpCasts()) : nullptr;
  if (Hands && Direct && Ends.empty() && Call && Type->isPointerType() && Calls.contains(Call) &&
      Context.hasSameUnqualifiedType(Type, Call->getType()) &&
      !Call->getCalleeDecl()->hasAttr<AllocSizeAttr>()) {
    Id Callee = F.Calls[Calls[Call]].Callee;
    if (Callee != None && File.Code.Functions[Callee].Calling != Convention::Slots &&
        File.returnsHandle(Callee)) {
      TailCall = Call;
      Hands = false;
    }
  }
  Lowered Result = Value ? lower(Value, {Level::Nothing, Hands, true}) : Lowered();
  if (!Hands && Ends.empty() && !MustTail)
    return Value ? enclose(Value, Result, true) : void();

  auto Handing = [&](const std::string &Returned) -> std::vector<std::string> {
    std::string Handle = filled(Result.Handle, Returned);
    if (!Hands)
      return {};
    if (Type->isPointerType())
      return {Direct ? "*memsafe_result_handle = " + Handle
                     : fmt::format("MEMSAFE_RETURN({}, {})", Returned, Handle)};
    if (Handle.empty())
      return {"MEMSAFE_RETURN_NO_HANDLES()"};
    if (Result.Late)
      return {Handle, "MEMSAFE_RETURN_AGGREGATE(" + Returned + ")"};
    return {"MEMSAFE_RETURN_AGGREGATE(" + Handle + ")"};
  };
  TokenRange Range = File.statementRange(Whole);
  std::string Opening = "{ " + asStatements(Result.Prefixes);
  if (MustTail || (Result.Peekable && !Result.Late)) {
    // The locals' memory is still there when the value is read.
    Opening += asStatements(Handing(Hands ? peek(Value) : "")) + asStatements(Ends);
    return File.Changes.wrap(Range, Opening, " }");
  }
  unsigned Keyword = Range.First;
  if (Type->isVoidType() || Value->getType()->isVoidType()) {
    File.Changes.replace({Keyword, Keyword}, "");
    return File.Changes.wrap(Range, Opening, " " + asStatements(Ends) + "return; }");
  }
  // A declaration also suits a struct with constant members.
  std::optional<Temporary> Kept = temporaryFor(Value, Type);
  std::string Closing = " }";
  if (std::optional<std::string> Name = Kept ? std::nullopt : Added.typeName(Type)) {
    std::string Variable = Added.fresh("ms_result");
    Kept = {fmt::format("{{ {} {} = ", *Name, Variable), "", Variable};
    Closing += " }";
  }
  if (!Kept)
    unsupported("its return type has no name");
  const auto *Comma = dyn_cast<BinaryOperator>(Value->IgnoreImpCasts());
  bool Parenthesise = Comma && Comma->isCommaOp();
  File.Changes.wrap(File.range(Value), Parenthesise ? "(" : "",
                    (Parenthesise ? ")" : "") + Kept->Close);
  File.Changes.replace({Keyword, Keyword}, StringRef(Kept->Open).rtrim().str());
  File.Changes.wrap(Range, Opening,
                    " " + asStatements(Handing(Kept->Use)) + asStatements(Ends) + "return " +
                        Kept->Use + ";" + Closing);
}

void Lowering::assembly(const GCCAsmStmt *S) {
  Locals::FullExpression Scope(Added);
  Lowered All;
  std::vector<std::string> After;
  auto Operand = [&](const Expr *E) {
    E = E->IgnoreParens();
    Lowered It = variableOf(E) != None ? Lowered()
                 : E->isGLValue()      ? place(E, Level::Nothing)
                                       : lower(E, {});
    merge(All, It);
  };
  for (unsigned I = 0; I < S->getNumOutputs(); ++I) {
    const Expr *Output = S->getOutputExpr(I);
    Operand(Output);
    Id Variable = variableOf(Output);
    if (Variable == None || !F.Variables[Variable].Type.Pointer ||
        !Plan.Metadata.Variables[Variable])
      continue;
    // The pointer keeps its bounds if it is still within them.
    std::string Handle = variableHandle(Variable);
    if (S->isAsmGoto() || !S->isOutputPlusConstraint(I))
      All.Prefixes.push_back(Handle + " = MEMSAFE_UNKNOWN");
    After.push_back(fmt::format("{0} = MEMSAFE_REDERIVE({1}, 0, {0})", Handle, peek(Output)));
  }
  for (const Expr *Input : S->inputs())
    Operand(Input);
  if (!All.Prefixes.empty() || !After.empty())
    File.Changes.wrap(File.statementRange(S), "{ " + asStatements(All.Prefixes),
                      " " + asStatements(After) + "}");
}

void Lowering::inRegion(const Stmt *S, llvm::function_ref<void()> Body) {
  Added.openRegion(File.position(S->getBeginLoc()));
  Body();
  declareRecords(File.statementRange(S));
  if (std::string Declarations = Added.close(); !Declarations.empty())
    File.Changes.wrap(File.statementRange(S), "{" + Declarations + " ", " }");
}

void Lowering::statement(const Stmt *S) {
  if (!S)
    return;
  StringRef Directive = openMpDirective(S, File.File);
  if (Directive.empty())
    return plainStatement(S);
  if (Directive.contains(" atomic"))
    return;
  if (Directive.contains(" sections") && isa<CompoundStmt>(S)) {
    for (const Stmt *Section : cast<CompoundStmt>(S)->body())
      inRegion(Section, [&] { plainStatement(Section); });
    return;
  }
  const Stmt *Body = S;
  for (unsigned Depth = openMpLoopDepth(S, File.File);
       Depth && isa<ForStmt>(Body->IgnoreContainers()); --Depth) {
    Breakable.push_back(Body->IgnoreContainers());
    Body = cast<ForStmt>(Breakable.back())->getBody();
  }
  inRegion(Body, [&] { Body == S ? plainStatement(S) : statement(Body); });
  std::erase_if(Breakable, [&](const Stmt *Loop) {
    return File.position(Loop->getBeginLoc()) >= File.position(S->getBeginLoc());
  });
}

void Lowering::plainStatement(const Stmt *S) {
  const auto *Attributed = dyn_cast<AttributedStmt>(S);
  if (const auto *E = dyn_cast<Expr>(S))
    return fullExpression(E, true);
  if (const auto *Block = dyn_cast<CompoundStmt>(S))
    return block(Block);
  if (const auto *Declarations = dyn_cast<DeclStmt>(S))
    return declarations(Declarations, false);
  if (const auto *Return = dyn_cast<ReturnStmt>(Attributed ? Attributed->getSubStmt() : S))
    return returnStatement(Return, S);
  if (isa<ForStmt, WhileStmt, DoStmt>(S))
    return loop(S);
  if (const auto *Goto = dyn_cast<GotoStmt>(S))
    return jump(S, Goto->getLabel()->getStmt(), true);
  if (isa<BreakStmt, ContinueStmt>(S))
    return jump(S,
                *llvm::find_if(llvm::reverse(Breakable),
                               [&](const Stmt *Outer) {
                                 return isa<BreakStmt>(S) || !isa<SwitchStmt>(Outer);
                               }),
                false);
  if (const auto *Assembly = dyn_cast<GCCAsmStmt>(S))
    return assembly(Assembly);
  if (const auto *Branch = dyn_cast<IfStmt>(S)) {
    fullExpression(Branch->getCond(), false);
    statement(Branch->getThen());
    return statement(Branch->getElse());
  }
  if (const auto *Switch = dyn_cast<SwitchStmt>(S)) {
    fullExpression(Switch->getCond(), false);
    Breakable.push_back(S);
    statement(Switch->getBody());
    return Breakable.pop_back();
  }
  if (const auto *Goto = dyn_cast<IndirectGotoStmt>(S)) {
    // `goto *` takes a unary expression, and the star is not part of it.
    Locals::FullExpression Scope(Added);
    Lowered Result = lower(Goto->getTarget(), {});
    return enclose(Goto->getTarget(), Result);
  }
  forEachEvaluatedChild(S, [&](const Stmt *Child) { statement(Child); });
}

} // namespace memsafe
