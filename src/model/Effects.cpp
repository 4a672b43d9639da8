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

} // namespace

Id FunctionBuilder::addAccess(Access It, const Expr *E, const Path &Way) {
  Id Index = F.Accesses.size();
  It.Block = Ssa.Current;
  if (E) {
    Survey::Order Order = Syntax.Evaluated.lookup(E);
    It.Statement = Order.Statement;
    It.Unordered = Order.Unordered || Order.BesideCall;
    It.Position = Facts.position(E->getBeginLoc());
  }
  auto Add = [&](Check::Bound Against, const Expr *Bound, Id Extent) {
    It.Checks.push_back(F.Checks.size());
    F.Checks.push_back({Against, Index, convert(valueOf(Bound), PointerType), Extent, Bound});
  };
  if (Way.Indirect && E) {
    const auto *Named = isa<CallExpr, AtomicExpr>(E) ? E : static_cast<const Expr *>(It.Syntax);
    It.Where =
        describe(reportedLocation(Named, Context.getSourceManager()), Context.getSourceManager());
    for (const Expr *Bound : Way.namedBounds(Facts.Options.Subobjects)) {
      bool Literal = Way.From == Path::Kind::Literal && Bound == Way.Root;
      Add(Check::Bound::Array, Bound,
          sizeOf((Literal ? Bound->IgnoreImpCasts() : Bound)->getType()));
    }
    if (Way.needsHandle()) {
      Add(Check::Bound::Handle, Way.Root, None);
      F.Checks.back().PlainHandle = Way.From == Path::Kind::Pointer && !Way.SteppedBack;
    }
    if (Way.From == Path::Kind::Pointer)
      Flows.pointer(Way.Root, {Flow::Kind::Always, None, Flow::Kind::Access, Index});
    if (Syntax.Evaluated.lookup(E).Untouchable && !It.Checks.empty()) {
      Omissions.push_back(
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

Id FunctionBuilder::accessPlace(const Expr *E, const Operation &What) {
  const Expr *Place = What.Place;
  Access It{Place, {}, 0, What.Writes, What.Reads};
  It.Volatile = Place->getType().isVolatileQualified() || Place->getType()->isAtomicType();
  It.Address = convert(valueOf(Place), PointerType);
  const auto *Member = dyn_cast<MemberExpr>(Place);
  const auto *Field = Member ? cast<FieldDecl>(Member->getMemberDecl()) : nullptr;
  It.Size = Field && Field->isBitField()
                ? Ssa.constant(static_cast<int64_t>(bitFieldBytes(Field).second))
                : sizeOf(Place->getType());
  It.Name = Field                  ? Node(Field)
            : namedVariable(Place) ? namedVariable(Place)->getCanonicalDecl()
                                   : nullptr;
  It.Key = fieldKey(Place);
  Indices[Place] = F.Accesses.size();
  bool Touches = !Place->getType()->isIncompleteType() && !Place->getType()->isFunctionType() &&
                 !isa<ExtVectorElementExpr>(Place);
  return addAccess(It, E, Touches ? pathOfPlace(Place, Context) : Path());
}

/// The value that the assignment or increment E gives to a place of Type that held Old.
Id FunctionBuilder::updated(const Expr *E, QualType Type, Id Old) {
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
      noteArithmetic(E, arithmetic(Kind, convert(Old, scalar(Computed)), Amount, Computed)),
      Result);
}

Id FunctionBuilder::operate(const Expr *E, const Operation &What) {
  QualType Type = What.Place->getType();
  const VarDecl *Variable = namedVariable(What.Place);
  const auto *Unary = dyn_cast<UnaryOperator>(E);
  bool GivesOld = !What.Writes || (Unary && Unary->isPostfix());
  if (auto Known = Variables.find(Variable); Known != Variables.end()) {
    Id Old = What.Reads ? Ssa.read(Known->second) : None;
    if (What.Reads && Type->isPointerType())
      F.Reads.emplace_back(Known->second, Old);
    Id New = What.Writes ? updated(E, Type, Old) : None;
    if (What.Writes)
      Ssa.write(Known->second, New);
    return GivesOld ? Old : New;
  }

  Id Index = accessPlace(E, What);
  Scalar Held = scalar(Type);
  const FieldDecl *Bits = What.Place->getSourceBitField();
  bool Plain =
      Held.Bits && !Bits && !F.Accesses[Index].Volatile && !mayBeReversed(What.Place, Facts.File);
  // A load that may come before or after a call has no state of memory to go by.
  Id Old = Plain && What.Reads && !F.Accesses[Index].Unordered
               ? Ssa.add(Op::Load, Held, {F.Accesses[Index].Address, Ssa.read(SsaBuilder::Memory)},
                         F.Accesses[Index].Key)
               : Ssa.opaque(Held);
  if (std::optional<int64_t> Constant = Plain ? initialValue(Variable) : std::nullopt)
    Old = Ssa.constant(*Constant, Held);
  Id New = What.Writes ? updated(E, Type, Old) : None;
  F.Accesses[Index].Loaded = What.Reads ? Old : None;
  F.Accesses[Index].Stored = New;
  if (What.Writes)
    store(Index);
  // In memory a pointer's handle may be lost, so the result is not the value that was assigned.
  Id Result = GivesOld ? Old : Plain && !Held.Pointer ? New : Ssa.opaque(Held);
  linkAccess(Index, Type, Result);
  if (F.Accesses[Index].Volatile)
    synchronise(E);
  return Result;
}

Id FunctionBuilder::addCall(const Stmt *S, Call It) {
  Id Index = F.Calls.size();
  It.Block = Ssa.Current;
  It.Statement = S ? Syntax.Evaluated.lookup(S).Statement : None;
  It.Unordered = S && Syntax.Evaluated.lookup(S).Unordered;
  It.Position = S ? Facts.position(S->getBeginLoc()) : 0;
  if (It.MayWrite)
    Ssa.write(SsaBuilder::Memory, Ssa.add(Op::Called, {}, {Ssa.read(SsaBuilder::Memory)}, Index));
  It.Memory = Ssa.read(SsaBuilder::Memory);
  if (It.Syntax) {
    const SourceManager &SM = Context.getSourceManager();
    It.Where = describe(reportedLocation(cast<Expr>(S), SM), SM);
  }
  F.Calls.push_back(std::move(It));
  F.Blocks[Ssa.Current].Events.push_back({Event::Kind::Call, Index});
  return Index;
}

void FunctionBuilder::synchronise(const Stmt *S) { addCall(S, {nullptr}); }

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

Id FunctionBuilder::libcCall(const CallExpr *E, const LibcModel &Model) {
  std::vector<Id> Stores;
  for (const LibcModel::Range &Range : Model.Ranges) {
    const Expr *Argument = E->getArg(Range.Argument);
    Access It{Argument, {}, 0, Range.Writes, !Range.Writes, !Range.Stored.empty()};
    It.Address = valueOf(Argument);
    It.Size = product(E, Range.Argument, Range.Factors);
    It.Linked = Model.Fills && F.constant(valueOf(E->getArg(1))) == 0;
    Id Index = addAccess(It, E, pathOfPointer(Argument, Context));
    if (Range.Writes)
      Stores.push_back(Index);
  }
  for (Id Index : Stores)
    store(Index);
  bool Quiet = !Model.MayFree && Model.Before.empty() && !Model.Formats;
  Call It{E, None, Model.MayFree, Model.MayWrite, Quiet};
  It.Libc = E->getDirectCallee()->getName();
  for (const Expr *Argument : E->arguments())
    It.Arguments.push_back(valueOf(Argument));
  if (!Model.Allocates.empty() && E->getType()->isPointerType())
    It.Allocation = Ssa.add(Op::Allocation, PointerType, {product(E, 0, Model.Allocates)});
  It.Result = It.Allocation == None ? Ssa.opaque(scalar(E->getType())) : It.Allocation;
  linkLibcCall(E, Model, It);
  return F.Calls[addCall(E, std::move(It))].Result;
}

Id FunctionBuilder::call(const CallExpr *E) {
  const FunctionDecl *Callee = E->getDirectCallee();
  Scalar Type = scalar(E->getType());
  unsigned Builtin = E->getBuiltinCallee();
  if (Builtin == Builtin::BI__builtin_expect ||
      Builtin == Builtin::BI__builtin_expect_with_probability)
    return convert(valueOf(E->getArg(0)), Type);
  if (const LibcModel *Model = libcModel(E))
    return libcCall(E, *Model);
  if (isPureCall(E)) {
    forEachEvaluatedChild(E, [&](const Stmt *Child) { escape(cast<Expr>(Child)); });
    return Ssa.opaque(Type);
  }

  Call It{E};
  It.Result = Ssa.opaque(Type);
  It.Narrows = E->getCalleeDecl() && E->getCalleeDecl()->hasAttr<AllocSizeAttr>();
  if (!Callee)
    It.Target = valueOf(E->getCallee());
  else if (auto Known = Facts.Symbols.find(Callee->getCanonicalDecl());
           Known != Facts.Symbols.end())
    It.Symbol = Known->second;
  for (const Expr *Argument : E->arguments())
    It.Arguments.push_back(valueOf(Argument));
  if (Callee && belongsToCompiler(Callee, Facts.File)) {
    StringRef Name = Callee->getName();
    It.MayFree = Name.contains("fence") || Name.contains("sync") || Name.contains("pause") ||
                 Name.contains("jmp");
    bool TakesPointer = llvm::any_of(
        E->arguments(), [](const Expr *Argument) { return Argument->getType()->isPointerType(); });
    It.MayWrite = It.MayFree || TakesPointer;
    It.Returns = !It.MayWrite && !Callee->isNoReturn();
    if (TakesPointer && !Builtin)
      Omissions.push_back({describe(E->getBeginLoc(), Context.getSourceManager()),
                           "the memory that '" + Name.str() + "' touches is not checked"});
  } else if (Callee && Facts.Functions.contains(Callee->getCanonicalDecl()) &&
             Facts.isFinal(Callee) && !Syntax.Evaluated.lookup(E).Untouchable) {
    It.Callee = Facts.Functions.lookup(Callee->getCanonicalDecl());
  } else if (Callee && (Callee->hasAttr<ConstAttr>() || Callee->hasAttr<PureAttr>())) {
    It.MayFree = It.MayWrite = false;
  }
  Indices[E] = addCall(E, std::move(It));
  return F.Calls.back().Result;
}

void FunctionBuilder::atomic(const Expr *E, const Expr *Pointer) {
  const auto *Builtin = dyn_cast<AtomicExpr>(E);
  bool Writes = !Builtin || !Builtin->getOpAsString().contains("load");
  Access It{Pointer, {}, 0, Writes, true};
  It.Volatile = true;
  It.Address = valueOf(Pointer);
  It.Size = sizeOf(Pointer->getType()->getPointeeType());
  addAccess(It, E, pathOfPointer(Pointer, Context));
  synchronise(E);
}

void FunctionBuilder::assembly(const GCCAsmStmt *S) {
  bool TakesPointer = false;
  auto Operand = [&](const Expr *E, bool Writes) {
    E = E->IgnoreParens();
    TakesPointer |= E->getType()->isPointerType();
    if (!E->isLValue())
      return;
    auto Known = Variables.find(namedVariable(E));
    if (Known != Variables.end())
      link(Link::Kind::Escape, Ssa.read(Known->second));
    if (Known != Variables.end() && Writes)
      Ssa.write(Known->second, Ssa.opaque(scalar(E->getType())));
    // An array operand, as in "m"(*(char (*)[4096])p), only tells the compiler what may be touched.
    else if (Known == Variables.end() && E->getType()->isScalarType())
      accessPlace(E, {E, true, Writes});
  };
  for (const Expr *Output : S->outputs())
    Operand(Output, true);
  for (const Expr *Input : S->inputs())
    Operand(Input, false);
  synchronise(S);
  if (TakesPointer && !assemblyText(S).empty())
    Omissions.push_back({describe(S->getBeginLoc(), Context.getSourceManager()),
                         "what inline assembly does through its pointers is not checked"});
}

} // namespace memsafe
