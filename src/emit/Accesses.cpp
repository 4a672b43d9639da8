// Accesses.cpp: reads, assignments and updates, with their checks and shadow entries.
#include "memsafe/emit/Lowering.h"
#include "memsafe/frontend/HostCompiler.h"

#include <fmt/format.h>

using namespace clang;

namespace memsafe {
namespace {

bool isVolatile(const Expr *Place) {
  return Place->getType().isVolatileQualified() || Place->getType()->isAtomicType();
}

/// Whether the integers that E points to may be the bytes of pointers.
bool viewsPointers(const Expr *E, const llvm::DenseSet<const VarDecl *> &Raw,
                   const ASTContext &Context) {
  for (E = E->IgnoreParens(); isa<CastExpr, BinaryOperator>(E); E = E->IgnoreParens()) {
    const auto *Sum = dyn_cast<BinaryOperator>(E);
    E = Sum ? Sum->getLHS() : cast<CastExpr>(E)->getSubExpr();
    if (E->getType()->isPointerType() && !isa<CallExpr>(E->IgnoreParenCasts()) &&
        (E->getType()->isVoidPointerType() || carriesPointers(E->getType()->getPointeeType())))
      return true;
  }
  if (const auto *Step = dyn_cast<UnaryOperator>(E); Step && Step->isIncrementDecrementOp())
    return viewsPointers(Step->getSubExpr(), Raw, Context);
  return Raw.contains(namedVariable(E));
}

bool isInUnionWithPointers(const Expr *Place) {
  if (const auto *Element = dyn_cast<ArraySubscriptExpr>(Place))
    Place = Element->getBase()->IgnoreParenImpCasts();
  const auto *Member = dyn_cast<MemberExpr>(Place);
  const RecordDecl *Record =
      Member ? cast<FieldDecl>(Member->getMemberDecl())->getParent() : nullptr;
  return Record && Record->isUnion() && !Member->getType()->isPointerType() &&
         llvm::any_of(Record->fields(),
                      [](const FieldDecl *Field) { return isPointer(Field->getType()); });
}

bool isRawPlace(const Expr *Place, const llvm::DenseSet<const VarDecl *> &Raw,
                const ASTContext &Context) {
  const auto *Element = dyn_cast<ArraySubscriptExpr>(Place);
  const auto *Deref = dyn_cast<UnaryOperator>(Place);
  return isInUnionWithPointers(Place) ||
         (Element && viewsPointers(Element->getBase(), Raw, Context)) ||
         (Deref && Deref->getOpcode() == UO_Deref &&
          viewsPointers(Deref->getSubExpr(), Raw, Context));
}

bool isDistance(const Expr *E) {
  const auto *Difference = dyn_cast<BinaryOperator>(E->IgnoreParenCasts());
  auto Points = [](const Expr *Side) {
    return Side->IgnoreParenCasts()->getType()->isPointerType();
  };
  return Difference && Difference->getOpcode() == BO_Sub && Points(Difference->getLHS()) &&
         Points(Difference->getRHS());
}

/// Collects the pointers that view raw memory, the integers that are read from it, and those that
/// hold the distance between two pointers.
void findRaw(const Stmt *S, llvm::DenseSet<const VarDecl *> &Raw,
             llvm::DenseSet<const VarDecl *> &Distances, const ASTContext &Context) {
  auto Note = [&](const VarDecl *Variable, const Expr *Value) {
    if (Variable && Value && isDistance(Value))
      Distances.insert(Variable);
    if (Variable && Value &&
        (Variable->getType()->isPointerType()
             ? viewsPointers(Value, Raw, Context)
             : isRawPlace(Value->IgnoreParenCasts(), Raw, Context)))
      Raw.insert(Variable);
  };
  if (const auto *Assignment = dyn_cast<BinaryOperator>(S);
      Assignment && Assignment->getOpcode() == BO_Assign)
    Note(namedVariable(Assignment->getLHS()), Assignment->getRHS());
  if (const auto *Declarations = dyn_cast<DeclStmt>(S))
    for (const Decl *D : Declarations->decls())
      if (const auto *Variable = dyn_cast<VarDecl>(D))
        Note(Variable, Variable->getInit());
  forEachEvaluatedChild(S, [&](const Stmt *Child) { findRaw(Child, Raw, Distances, Context); });
}

} // namespace

void Lowering::findRoles() {
  if (!RawPointers)
    findRaw(Declaration->getBody(), RawPointers.emplace(), Distances, Context);
}

/// The handle to store with New, which adds Amount to a pointer of handle Old. If that is the
/// distance by which realloc has moved the block, the pointer belongs to the new block.
std::string Lowering::followMove(const Expr *Amount, const std::string &New,
                                 const std::string &Old) {
  findRoles();
  bool Moves = Amount && (isDistance(Amount) ||
                          Distances.contains(namedVariable(Amount->IgnoreParenCasts())));
  return Moves ? fmt::format("MEMSAFE_RELOCATE({}, {})", New, Old) : Old;
}

/// A pointer that is copied as integers comes without its entry. If the old entry is for the same
/// address in an earlier life, it would match and be wrong, so it has to go.
bool Lowering::mayOverwritePointer(const BinaryOperator *E) {
  const Expr *Place = E->getLHS()->IgnoreParens(), *Value = E->getRHS()->IgnoreParenCasts();
  if (!Place->getType()->isIntegerType() || Place->refersToBitField())
    return false;
  findRoles();
  bool IsAddress = Value->getType()->isPointerType() ||
                   StringRef(Value->getType().getAsString()).contains("intptr_t");
  return isRawPlace(Place, *RawPointers, Context) &&
         (IsAddress || isRawPlace(Value, *RawPointers, Context) ||
          RawPointers->contains(namedVariable(Value)));
}

/// Lowers an lvalue that is about to be accessed. WithEntries says that its shadow is consulted.
Lowered Lowering::place(const Expr *Place, Level Value, bool WithEntries) {
  Id Index = visitAccess(Place);
  bool Checked = isChecked(Index);
  Path Way = Checked || WithEntries ? pathOfPlace(Place, Context) : Path();
  requestChecks(Index, Way);
  if (WithEntries && Way.From == Path::Kind::Temporary)
    Requests[Way.Root] = {Level::Nothing, true, false, false, true};
  if (Checked || WithEntries)
    Value = std::max(Value, Level::Peek);
  Lowered Result = Place->isGLValue() ? lower(Place, {Value}) : operands(Place, Value);
  const auto *Member = dyn_cast<MemberExpr>(Place);
  const auto *Field = Member ? cast<FieldDecl>(Member->getMemberDecl()) : nullptr;
  if (Field && Index != None && !F.Accesses[Index].Checks.empty())
    File.SizedTypes.insert(Field->getParent());
  if (!Checked)
    return Result;
  Subject What{peek(Place), ""};
  // Clang does not let a program take the address of a vector's element.
  if (const auto *Lane = dyn_cast<ArraySubscriptExpr>(Place);
      Lane && Lane->getBase()->getType()->isVectorType())
    What.Text = fmt::format("((__typeof__({}) *)&({}))[{}]", What.Text, peek(Lane->getBase()),
                            peek(Lane->getIdx()));
  else if (Lane && mayBeReversed(Place, File.File))
    What = {fmt::format("MEMSAFE_BITS({}, ({}) * sizeof({}))", peek(Lane->getBase()),
                        peek(Lane->getIdx()), What.Text),
            "sizeof(" + What.Text + ")"};
  if (Field && (Field->isBitField() || mayBeReversed(Place, File.File))) {
    // An anonymous struct has no name to take the address of.
    auto [Offset, Size] = Field->isBitField() ? bitFieldBytes(Field)
                                              : std::pair(Context.getFieldOffset(Field) / 8,
                                                          *constantSize(Field->getType(), Context));
    const auto *Inner = dyn_cast<MemberExpr>(Member->getBase()->IgnoreParenImpCasts());
    for (; Inner && cast<FieldDecl>(Inner->getMemberDecl())->isAnonymousStructOrUnion();
         Inner = dyn_cast<MemberExpr>(Member->getBase()->IgnoreParenImpCasts())) {
      Offset += Context.getFieldOffset(Inner->getMemberDecl()) / 8;
      Member = Inner;
    }
    What = {fmt::format("MEMSAFE_BITS({}({}), {})", Member->isArrow() ? "*" : "",
                        peek(Member->getBase()), Offset),
            std::to_string(Size)};
  }
  addChecks(Index, Way, What, Place, Result);
  return Result;
}

Lowered Lowering::read(const Expr *Place, Need Wanted) {
  if (Id Variable = variableOf(Place); Variable != None) {
    Lowered Result;
    if (Wanted.Handle)
      Result.Handle = variableHandle(Variable);
    return Result;
  }
  bool Volatile = isVolatile(Place), Pointer = isPointer(Place->getType());
  // A volatile pointer is read once, and its entry is looked up afterwards.
  Level Value = Wanted.Handle && Volatile        ? Level::Fixed
                : Wanted.Value == Level::Nothing ? Level::Nothing
                                                 : Level::Peek;
  auto Load = Accesses.find(Place);
  bool Routed = Load == Accesses.end() || Plan.Routes.Loads[Load->second];
  Lowered Result = place(Place, Value, Wanted.Handle && Routed);
  Result.ReadsMemory = true;
  Result.Peekable &= !Volatile;
  Result.Effects |= Volatile;
  if (!Wanted.Handle)
    return Result;
  Result.Late = Volatile && Pointer;
  Result.Handle = !Pointer   ? peek(Place)
                  : Volatile ? fmt::format("MEMSAFE_LOADED({}, {})", peek(Place), Hole)
                  : Routed   ? loadedHandle(Place, Result)
                             : "MEMSAFE_UNKNOWN";
  return Result;
}

/// The handle of the pointer that is in memory at Place.
std::string Lowering::storedHandle(const Expr *Place) {
  auto Own = Accesses.find(Place);
  Id Loaded = Own != Accesses.end() && Plan.Routes.Loads[Own->second]
                  ? F.Accesses[Own->second].Loaded
                  : None;
  if (Loaded != None && Plan.Given.Soles[Loaded])
    return fmt::format("MEMSAFE_SOLE({}, {})", peek(Place),
                       File.soleHandle(Plan.Given.Soles[Loaded]));
  return fmt::format("MEMSAFE_LOAD{}({})",
                     Place->getType()->isFunctionPointerType() ? "_FUNCTION" : "", peek(Place));
}

std::string Lowering::loadedHandle(const Expr *Place, Lowered &To) {
  std::string Load = storedHandle(Place);
  auto Own = Accesses.find(Place);
  Id First = Own == Accesses.end() ? None : Plan.SharesHandleWith[Own->second];
  if (First != None && First == Own->second && !InInitialiser) {
    const auto *Member = dyn_cast<MemberExpr>(Place);
    KeptHandles[First] =
        Added.fresh((Member ? Member->getMemberDecl()->getName().str() : "loaded") + "_h");
    Added.declare(0, "MEMSAFE_HANDLE(" + KeptHandles[First] + ") = MEMSAFE_INVALID;");
    To.Prefixes.push_back(KeptHandles[First] + " = " + Load);
  }
  return KeptHandles.contains(First) ? KeptHandles[First] : Load;
}

bool Lowering::writesEntries(const Expr *Place) const {
  auto Store = Accesses.find(Place);
  return Store == Accesses.end() || Plan.Routes.Stores[Store->second];
}

Lowered Lowering::assignVariable(const BinaryOperator *E, Id Variable, Need Wanted) {
  bool Tracked = F.Variables[Variable].Type.Pointer && Plan.Metadata.Variables[Variable];
  Lowered Result = lower(
      E->getRHS(), {Wanted.Value == Level::Nothing ? Level::Nothing : Level::Peek, Tracked, true});
  Result.Effects = true;
  if (Tracked) {
    std::string Handle = variableHandle(Variable), Name = peek(E->getLHS());
    if (Result.Late) {
      bool Bare = Wanted.Discarded && E == Outermost && E->getBeginLoc().isFileID();
      File.Changes.wrap(File.range(E), Bare ? "" : "(",
                        fmt::format(", {} = {}{}{}", Handle, filled(Result.Handle, Name),
                                    Wanted.Discarded ? "" : ", " + Name, Bare ? "" : ")"));
      Result.Peekable = false;
    } else if (Result.Handle != Handle) {
      Result.Prefixes.push_back(Handle + " = " + Result.Handle);
    }
    Result.Handle = Wanted.Handle ? Handle : "";
    Result.Late &= Wanted.Handle;
  }
  Result.Peekable &= !Wanted.Discarded;
  if (Result.Peekable)
    setPeek(E, fmt::format("((__typeof__({}))({}))", peek(E->getLHS()), peek(E->getRHS())));
  return Result;
}

// The right side comes first: a call there may free or move what the left side names.
Lowered Lowering::assign(const BinaryOperator *E, Need Wanted) {
  const Expr *Place = E->getLHS()->IgnoreParens(), *RHS = E->getRHS();
  if (Id Variable = variableOf(Place); Variable != None)
    return assignVariable(E, Variable, Wanted);
  QualType Type = Place->getType();
  bool Pointer = isPointer(Type), Raw = mayOverwritePointer(E);
  bool Entries = carriesPointers(Type) && (writesEntries(Place) || Wanted.Handle);
  Pointer &= Entries;
  Lowered Result = lower(RHS, {Pointer ? Level::Peek : Level::Nothing, Entries});
  Lowered Left = place(Place, Entries || Raw ? Level::Peek : Level::Nothing);
  if (Result.Calls && Left.Calls && isa<CallExpr>(RHS->IgnoreParens()) && !Entries &&
      Left.Prefixes.empty() && File.File.host().evaluatesArgumentsBackwards())
    enclose(RHS, Result);
  else if ((Result.Calls && !Result.Peekable && !Left.Prefixes.empty()) ||
           (Left.Calls && !(Left.Prefixes.empty() && Result.Prefixes.empty() && !Entries)))
    fix(RHS, Result);
  if (const auto *Sum = dyn_cast<BinaryOperator>(RHS->IgnoreParenCasts());
      Pointer && Sum && Sum->isAdditiveOp())
    Result.Handle = followMove(Sum->getRHS(), peek(RHS), Result.Handle);
  if (Pointer && Wanted.Handle)
    keepHandle(Result);
  merge(Result, Left);
  if (Pointer)
    Result.Prefixes.push_back(
        fmt::format("MEMSAFE_STORE({}, {}, {})", peek(Place), peek(RHS), Result.Handle));
  else if (Entries)
    Result.Prefixes.push_back(copyEntries(peek(Place), Result.Handle, Type));
  else if (Raw)
    Result.Prefixes.push_back("MEMSAFE_OVERWRITE(" + peek(Place) + ")");
  Result.Handle = !Wanted.Handle ? "" : Pointer ? Result.Handle : peek(Place);
  Result.Effects = true;
  Result.Peekable &= Pointer && !isVolatile(Place) && !Wanted.Discarded;
  if (Result.Peekable)
    setPeek(E, fmt::format("((__typeof__({}))({}))", peek(Place), peek(RHS)));
  return Result;
}

/// The value that an increment, `+=` or `-=` is about to store, if that can be written down.
std::optional<std::string> Lowering::updatedPeek(const Expr *E, const Expr *Place) {
  const auto *Binary = dyn_cast<BinaryOperator>(E);
  QualType Type = Place->getType();
  if ((Binary && Binary->getOpcode() != BO_AddAssign && Binary->getOpcode() != BO_SubAssign) ||
      Place->refersToBitField() || !(Type->isPointerType() || Type->isIntegerType()))
    return std::nullopt;
  bool Up = Binary ? Binary->getOpcode() == BO_AddAssign : cast<UnaryOperator>(E)->isIncrementOp();
  std::string Sum = fmt::format("(({}) {} {})", peek(Place), Up ? '+' : '-',
                                Binary ? "(" + peek(Binary->getRHS()) + ")" : "1");
  if (Type->isPointerType() || (!Binary && !Context.isPromotableIntegerType(Type)))
    return Sum;
  return fmt::format("((__typeof__({})){})", peek(Place), Sum);
}

Lowered Lowering::update(const Expr *E, const Expr *Place, Need Wanted) {
  const auto *Binary = dyn_cast<BinaryOperator>(E);
  Id Variable = variableOf(Place);
  bool Volatile = isVolatile(Place);
  bool Entry = Variable == None && Place->getType()->isPointerType() && !Volatile &&
               (writesEntries(Place) || Wanted.Handle);
  Level Value = Entry || Overflows.contains(E) || Wanted.Value != Level::Nothing || Wanted.Handle
                    ? Level::Peek
                    : Level::Nothing;
  Lowered Result = Binary ? lower(Binary->getRHS(), {Value}) : Lowered();
  Lowered Left = Variable == None ? place(Place, Value) : Lowered();
  if (Binary && ((Result.Calls && !Result.Peekable && !Left.Prefixes.empty()) ||
                 (Left.Calls && !(Left.Prefixes.empty() && Result.Prefixes.empty()))))
    fix(Binary->getRHS(), Result);
  merge(Result, Left);
  Result.Effects = true;
  Result.ReadsMemory |= Variable == None;
  if (Overflows.contains(E) && !Volatile)
    Result.Prefixes.push_back(overflowCheck(E));
  std::optional<std::string> New =
      Result.Peekable && !Volatile ? updatedPeek(E, Place) : std::nullopt;

  if (Wanted.Handle) {
    Result.Late = Variable == None && !Entry;
    Result.Handle = Variable != None ? variableHandle(Variable)
                    : Entry          ? storedHandle(Place)
                                     : fmt::format("MEMSAFE_ADOPT({})", Hole);
    keepHandle(Result);
  }
  if (Entry && writesEntries(Place)) {
    std::string Kept = followMove(Binary ? Binary->getRHS() : nullptr, *New,
                                  Wanted.Handle ? Result.Handle : storedHandle(Place));
    Result.Prefixes.push_back(
        Kept == "MEMSAFE_LOAD(" + peek(Place) + ")"
            ? fmt::format("MEMSAFE_ADVANCE({}, {})", peek(Place), *New)
            : fmt::format("MEMSAFE_STORE({}, {}, {})", peek(Place), *New, Kept));
  }
  Result.Peekable = New.has_value();
  if (New)
    setPeek(E, !Binary && cast<UnaryOperator>(E)->isPostfix()
                   ? peek(cast<UnaryOperator>(E)->getSubExpr())
                   : *New);
  return Result;
}

} // namespace memsafe
