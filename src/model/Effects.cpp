// Effects.cpp: models accesses with their checks, and calls.
#include "memsafe/frontend/Unit.h"
#include "memsafe/model/FunctionBuilder.h"

#include <clang/Basic/Builtins.h>
#include <clang/Basic/SourceManager.h>

using namespace clang;

namespace memsafe {
namespace {

/// The value of an integer constant such as `static const int n = 100`.
std::optional<int64_t> initialValue(const VarDecl *Variable) {
  const VarDecl *Definition = nullptr;
  if (!Variable || !Variable->getType().isConstQualified() ||
      Variable->getType().isVolatileQualified() || Variable->isWeak() ||
      Variable->hasLocalStorage() || !Variable->getAnyInitializer(Definition))
    return std::nullopt;
  const APValue *Value = Definition->evaluateValue();
  if (!Value || !Value->isInt())
    return std::nullopt;
  return static_cast<int64_t>(Value->getInt().extOrTrunc(64).getZExtValue());
}

/// Whether S calls anything but the compiler's own functions, as _mm_free does.
bool callsOut(const Stmt *S, const Unit &File) {
  const auto *Call = dyn_cast_or_null<CallExpr>(S);
  const FunctionDecl *Callee = Call ? Call->getDirectCallee() : nullptr;
  return S && ((Call && !(Callee && belongsToCompiler(Callee, File))) ||
               llvm::any_of(S->children(), [&](const Stmt *Part) { return callsOut(Part, File); }));
}

} // namespace

Id FunctionBuilder::addAccess(Access It, Id At, Id Subject) {
  Id Index = F.Accesses.size();
  It.Block = Ssa.Current;
  if (At != None) {
    It.Statement = F.Steps[At].Statement;
    It.Unordered = F.Steps[At].Unordered || F.Steps[At].BesideCall;
    It.Position = Facts.position(R.expression(Subject)->getExprLoc());
  }
  auto Add = [&](Check::Bound Against, Id Bound, Id Extent) {
    It.Checks.push_back(F.Checks.size());
    F.Checks.push_back({Against, Index, convert(valueOf(Bound), PointerType), Extent,
                        F.Steps[Bound].Syntax, Bound});
  };
  if (At != None && F.routeOf(Subject).Indirect) {
    const Route &Way = F.routeOf(Subject);
    const SourceManager &SM = Context.getSourceManager();
    It.Where =
        describe(reportedLocation(R.expression(F.Steps[Subject].Place ? Subject : At), SM), SM);
    for (Id Bound : Way.namedBounds()) {
      const Expr *Array = R.expression(Bound);
      bool Literal = Way.From == Root::Literal && Bound == Way.Base;
      Add(Check::Bound::Array, Bound,
          sizeOf((Literal ? Array->IgnoreImpCasts() : Array)->getType()));
    }
    if (Way.needsHandle()) {
      Add(Check::Bound::Handle, Way.Base, None);
      F.Checks.back().PlainHandle = Way.From == Root::Pointer && !Way.SteppedBack;
    }
    if (F.Steps[At].Untouchable && !It.Checks.empty()) {
      R.Omissions.push_back(
          {It.Where, "an access in a statement whose form OpenMP prescribes is not checked"});
      F.Checks.resize(F.Checks.size() - It.Checks.size());
      It.Checks.clear();
    }
  }
  F.Accesses.push_back(std::move(It));
  F.Blocks[Ssa.Current].Events.push_back({Event::Kind::Access, Index});
  return Index;
}

void FunctionBuilder::store(Id AccessIndex) {
  Ssa.write(SsaBuilder::Memory,
            Ssa.add(Op::Store, {}, {Ssa.read(SsaBuilder::Memory)}, AccessIndex));
}

Id FunctionBuilder::accessPlace(Id At) {
  Step &Own = F.Steps[At];
  const Expr *Place = R.expression(Own.Operands.back());
  Access It{Place, {}, 0, Own.What != Step::Kind::Load, Own.What != Step::Kind::Store};
  It.Volatile = Place->getType().isVolatileQualified() || Place->getType()->isAtomicType();
  It.Address = convert(valueOf(Own.Operands.back()), PointerType);
  const auto *Member = dyn_cast<MemberExpr>(Place);
  const auto *Field = Member ? cast<FieldDecl>(Member->getMemberDecl()) : nullptr;
  It.Size = Field && Field->isBitField()
                ? Ssa.constant(static_cast<int64_t>(bitFieldBytes(Field).second))
                : sizeOf(Place->getType());
  It.Name = Field                  ? Node(Field)
            : namedVariable(Place) ? namedVariable(Place)->getCanonicalDecl()
                                   : nullptr;
  It.Key = fieldKey(Place);
  return Own.Index = addAccess(It, At, Own.Operands.back());
}

/// The value that the assignment or increment At gives to a place of Type that held Old.
Id FunctionBuilder::updated(Id At, QualType Type, Id Old) {
  const Expr *E = R.expression(At);
  Scalar Result = scalar(Type);
  const auto *Binary = dyn_cast<BinaryOperator>(E);
  if (Binary && Binary->getOpcode() == BO_Assign)
    return convert(valueOf(Binary->getRHS()), Result);
  BinaryOperatorKind Kind = Binary ? BinaryOperator::getOpForCompoundAssignment(Binary->getOpcode())
                            : cast<UnaryOperator>(E)->isIncrementOp() ? BO_Add
                                                                      : BO_Sub;
  if (!Result.Bits || Type->isBooleanType())
    return Ssa.opaque(Result);
  Id Amount = Binary ? valueOf(Binary->getRHS()) : Ssa.constant(1);
  if (Result.Pointer)
    return advance(Old, Type, Amount, Kind == BO_Sub);
  QualType Computed = Binary ? cast<CompoundAssignOperator>(E)->getComputationResultType() : Type;
  return convert(
      noteArithmetic(At, arithmetic(Kind, convert(Old, scalar(Computed)), Amount, Computed)),
      Result);
}

Id FunctionBuilder::operate(Id At) {
  const Step &Own = F.Steps[At];
  const Expr *Place = R.expression(Own.Operands.back());
  QualType Type = Place->getType();
  bool Reads = Own.What != Step::Kind::Store, Writes = Own.What != Step::Kind::Load;
  bool GivesOld = !Writes || Own.Postfix;
  if (Id Variable = F.variableOf(At); Variable != None) {
    Id Old = Reads ? Ssa.read(Variable) : None;
    if (Reads && Type->isPointerType())
      F.Reads.emplace_back(Variable, Old);
    Id New = Writes ? updated(At, Type, Old) : None;
    if (Writes)
      Ssa.write(Variable, New);
    return GivesOld ? Old : New;
  }

  Id Index = accessPlace(At);
  Scalar Held = scalar(Type);
  const FieldDecl *Bits = Place->getSourceBitField();
  bool Plain =
      Held.Bits && !Bits && !F.Accesses[Index].Volatile && !mayBeReversed(Place, Facts.File);
  // A load that may come before or after a call has no state of memory to go by.
  Id Old = Plain && Reads && !F.Accesses[Index].Unordered
               ? Ssa.add(Op::Load, Held, {F.Accesses[Index].Address, Ssa.read(SsaBuilder::Memory)},
                         F.Accesses[Index].Key)
               : Ssa.opaque(Held);
  if (std::optional<int64_t> Constant = Plain ? initialValue(namedVariable(Place)) : std::nullopt)
    Old = Ssa.constant(*Constant, Held);
  Id New = Writes ? updated(At, Type, Old) : None;
  F.Accesses[Index].Loaded = Reads ? Old : None;
  F.Accesses[Index].Stored = New;
  if (Writes)
    store(Index);
  // In memory a pointer's handle may be lost, so the result is not the value that was assigned.
  Id Result = GivesOld ? Old : Plain && !Held.Pointer ? New : Ssa.opaque(Held);
  linkAccess(Index, Type, Result);
  if (F.Accesses[Index].Volatile)
    synchronise(At);
  return Result;
}

Id FunctionBuilder::addCall(Id At, Call It) {
  Id Index = F.Calls.size();
  It.Block = Ssa.Current;
  if (At != None) {
    const Step &Own = F.Steps[At];
    It.Statement = Own.Statement;
    It.Unordered = Own.Unordered;
    It.Position = Facts.position(static_cast<const Stmt *>(Own.Syntax)->getBeginLoc());
  }
  if (It.MayWrite)
    Ssa.write(SsaBuilder::Memory, Ssa.add(Op::Called, {}, {Ssa.read(SsaBuilder::Memory)}, Index));
  It.Memory = Ssa.read(SsaBuilder::Memory);
  if (It.Syntax) {
    const SourceManager &SM = Context.getSourceManager();
    It.Where = describe(reportedLocation(R.expression(At), SM), SM);
    Invocation &How = F.Invocations[F.Steps[At].Index];
    How.Call = Index;
    It.Resumes = How.ReturnsTwice;
  }
  F.Calls.push_back(std::move(It));
  F.Blocks[Ssa.Current].Events.push_back({Event::Kind::Call, Index});
  return Index;
}

Id FunctionBuilder::product(const CallExpr *E, unsigned Argument,
                            const std::vector<std::string> &Factors) {
  Id Result = None;
  for (const std::string &Factor : Factors) {
    Id One = Factor == "*"      ? sizeOf(E->getArg(Argument)->getType()->getPointeeType())
             : Factor[0] == '$' ? convert(valueOf(E->getArg(Factor[1] - '0')), Int64)
                                : Ssa.constant(std::stoll(Factor));
    Result = Result == None ? One : Ssa.add(Op::Times, Int64, {Result, One});
  }
  return Result;
}

Id FunctionBuilder::libcCall(Id At, const LibcModel &Model) {
  const auto *E = cast<CallExpr>(R.expression(At));
  llvm::ArrayRef<Id> Arguments = llvm::ArrayRef(F.Steps[At].Operands).drop_front();
  std::vector<Id> Stores;
  for (const LibcModel::Range &Range : Model.Ranges) {
    Id Argument = Arguments[Range.Argument];
    Access It{E->getArg(Range.Argument), {}, 0, Range.Writes, !Range.Writes, Range.AtMost};
    It.Address = valueOf(Argument);
    It.Size = product(E, Range.Argument, Range.Factors);
    It.Linked = Model.Fills && F.constant(valueOf(E->getArg(1))) == 0;
    Id Index = addAccess(It, At, Argument);
    F.Invocations[F.Steps[At].Index].Accesses.push_back(Index);
    if (Range.Writes)
      Stores.push_back(Index);
  }
  for (Id Index : Stores)
    store(Index);
  bool Quiet = !Model.MayFree && Model.Before.empty() && Model.Strings.empty() && !Model.Formats;
  Call It{E, None, Model.MayFree, Model.MayWrite, Quiet};
  It.Libc = E->getDirectCallee()->getName();
  for (Id Argument : Arguments)
    It.Arguments.push_back(valueOf(Argument));
  if (!Model.Allocates.empty() && E->getType()->isPointerType())
    It.Allocation = Ssa.add(Op::Allocation, PointerType, {product(E, 0, Model.Allocates)});
  It.Result = It.Allocation == None ? Ssa.opaque(scalar(E->getType())) : It.Allocation;
  linkLibcCall(At, Model, It);
  return F.Calls[addCall(At, std::move(It))].Result;
}

Id FunctionBuilder::call(Id At) {
  const auto *E = cast<CallExpr>(R.expression(At));
  const Step &Own = F.Steps[At];
  const Invocation &How = F.Invocations[Own.Index];
  const FunctionDecl *Callee = E->getDirectCallee();
  Scalar Type = scalar(E->getType());
  unsigned Builtin = E->getBuiltinCallee();
  if (Builtin == Builtin::BI__builtin_expect ||
      Builtin == Builtin::BI__builtin_expect_with_probability)
    return convert(valueOf(E->getArg(0)), Type);
  if (How.Model)
    return libcCall(At, *How.Model);
  if (How.What == Invocation::Kind::Pure) {
    for (Id Operand : Own.Operands)
      escape(Operand);
    return Ssa.opaque(Type);
  }

  Call It{E};
  It.Result = Ssa.opaque(Type);
  It.Narrows = !How.Sizes.empty();
  if (!Callee)
    It.Target = valueOf(E->getCallee());
  else if (auto Known = Facts.Symbols.find(Callee->getCanonicalDecl());
           Known != Facts.Symbols.end())
    It.Symbol = Known->second;
  for (auto [Argument, Written] : llvm::zip(E->arguments(), llvm::drop_begin(Own.Operands))) {
    It.Arguments.push_back(valueOf(Argument));
    if (R.stepOf(Argument) != Written) // It becomes a transparent union.
      escape(Written);
  }
  if (How.What == Invocation::Kind::Builtin) {
    StringRef Name = Callee->getName();
    It.MayFree = Name.contains("fence") || Name.contains("sync") || Name.contains("pause") ||
                 Name.contains("jmp") || Name.contains("apply") || Name.contains("chain") ||
                 callsOut(Callee->getBody(), Facts.File);
    bool TakesPointer = llvm::any_of(
        E->arguments(), [](const Expr *Argument) { return Argument->getType()->isPointerType(); });
    It.MayWrite = It.MayFree || TakesPointer;
    It.Returns = !It.MayWrite && !Callee->isNoReturn();
    if (TakesPointer && !Builtin)
      R.omit(E->getBeginLoc(), "the memory that '" + Name.str() + "' touches is not checked");
  } else if (Callee && Facts.Functions.contains(Callee->getCanonicalDecl()) &&
             Facts.isFinal(Callee) && !Own.Untouchable) {
    It.Callee = Facts.Functions.lookup(Callee->getCanonicalDecl());
  } else if (Callee && (Callee->hasAttr<ConstAttr>() || Callee->hasAttr<PureAttr>())) {
    It.MayFree = It.MayWrite = false;
  }
  return F.Calls[addCall(At, std::move(It))].Result;
}

Id FunctionBuilder::atomic(Id At) {
  Invocation &How = F.Invocations[F.Steps[At].Index];
  const Expr *Pointer = R.expression(How.Object);
  Access It{Pointer, {}, 0, !How.Loads, true};
  It.Volatile = true;
  It.Address = valueOf(How.Object);
  It.Size = sizeOf(Pointer->getType()->getPointeeType());
  How.Accesses = {addAccess(It, At, How.Object)};
  synchronise(At);
  return Ssa.opaque(scalar(R.expression(At)->getType()));
}

void FunctionBuilder::assembly(Id At) {
  bool TakesPointer = false;
  for (Id Operand : F.Steps[At].Operands) {
    const Step &It = F.Steps[Operand];
    TakesPointer |= F.typeOf(Operand).isPointer();
    Id Variable = It.ByAssembly ? F.variableOf(Operand) : None;
    if (Variable == None) {
      escape(It.ByAssembly ? It.Operands[0] : Operand);
      if (It.ByAssembly)
        accessPlace(Operand);
      continue;
    }
    link(Link::Kind::Escape, Ssa.read(Variable));
    if (It.What != Step::Kind::Load)
      Ssa.write(Variable, Ssa.opaque(F.Variables[Variable].Type));
  }
  synchronise(At);
  const auto *S = static_cast<const GCCAsmStmt *>(F.Steps[At].Syntax);
  if (TakesPointer && !assemblyText(S).empty())
    R.omit(S->getBeginLoc(), "what inline assembly does through its pointers is not checked");
}

} // namespace memsafe
