// Operands.cpp: peeks, spills, and the order in which operands and their prefixes run.
#include "memsafe/emit/Lowering.h"
#include "memsafe/frontend/HostCompiler.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <llvm/ADT/StringExtras.h>

using namespace clang;

namespace memsafe {
namespace {

/// A peek is repeated in every check that depends on it, so a long one is spilled instead.
constexpr unsigned LongestPeek = 16, MostLinks = 3;

bool isTrivial(const Lowered &It) { return It.Prefixes.empty() && !It.Calls && !It.ReadsMemory; }

/// A literal's type depends on -Wwrite-strings.
std::optional<std::string> literalType(const Expr *E) {
  const auto *Cast = dyn_cast<ImplicitCastExpr>(E);
  const Expr *Array = Cast && Cast->getCastKind() == CK_ArrayToPointerDecay
                          ? Cast->getSubExpr()->IgnoreParens()
                          : nullptr;
  if (isa_and_nonnull<PredefinedExpr>(Array))
    return "const char *";
  const auto *Literal = dyn_cast_or_null<StringLiteral>(Array);
  if (!Literal)
    return std::nullopt;
  const char *Prefix = Literal->isWide()    ? "L"
                       : Literal->isUTF16() ? "u"
                       : Literal->isUTF32() ? "U"
                       : Literal->isUTF8()  ? "u8"
                                            : "";
  return fmt::format("__typeof__(&*{}\"\")", Prefix);
}

bool hasConstMember(QualType Type) {
  const auto *Record = Type->getAs<RecordType>();
  return Record && Record->hasConstFields();
}

} // namespace

std::string joined(const std::vector<std::string> &Parts, const char *Separator) {
  return fmt::format("{}", fmt::join(Parts, Separator));
}

std::string asStatements(const std::vector<std::string> &Parts) {
  return Parts.empty() ? "" : joined(Parts, "; ") + "; ";
}

std::string filled(const std::string &Pattern, const std::string &Value) {
  llvm::SmallVector<StringRef> Parts;
  StringRef(Pattern).split(Parts, Hole);
  return llvm::join(Parts, Value);
}

bool isIdentifier(StringRef Text) {
  return llvm::all_of(Text,
                      [](char C) { return llvm::isAlnum(C) || C == '_' || !llvm::isASCII(C); });
}

void Lowering::unsupported(const std::string &Reason) const { throw Unsupported{F.Name, Reason}; }

std::string Lowering::peek(const Expr *E) {
  return File.Print.flatten(File.range(E), File.Changes, &Peeks);
}

std::string Lowering::take(const Stmt *S) {
  TokenRange Range = File.range(S);
  std::string Text = File.Print.flatten(Range, File.Changes);
  File.Changes.erase(Range);
  Peeks.erase(Range);
  return Text;
}

void Lowering::setPeek(const Expr *E, const std::string &Text) {
  Peeks.replace(File.range(E), Text);
}

std::optional<Lowering::Temporary> Lowering::temporaryFor(const Expr *E, QualType Type) {
  Type = Type.getAtomicUnqualifiedType();
  if (const auto *Enumeration = Type->getAs<EnumType>(); Enumeration && !Added.typeName(Type))
    Type = Enumeration->getDecl()->getIntegerType();
  std::optional<std::string> Name = literalType(E);
  if (!Name && !hasConstMember(Type))
    Name = Added.typeName(Type);
  if (Name) {
    std::string Variable = Added.temporary(*Name, 't');
    return Temporary{Variable + " = ", "", Variable};
  }
  if (!Type->isPointerType())
    return std::nullopt;
  // The type is local, so the address waits in an integer and the expression says what it was.
  std::string Variable = Added.temporary("memsafe_address", 'a');
  std::string Text = File.Print.flatten(File.range(E), File.Changes);
  return Temporary{
      Variable + " = MEMSAFE_ADDRESS((", "))",
      fmt::format("((__typeof__(0 ? {}({}) : 0)){})", E->isGLValue() ? "&" : "", Text, Variable)};
}

void Lowering::keepHandle(Lowered &It) {
  if (It.Late || isIdentifier(It.Handle))
    return;
  std::string Variable = Added.handleTemporary();
  It.Prefixes.push_back(Variable + " = " + It.Handle);
  It.Handle = Variable;
}

bool Lowering::spill(const Expr *E, Lowered &It) {
  // What converts an operand is not in its text, and is done again where the temporary is used.
  while (const auto *Cast = dyn_cast<ImplicitCastExpr>(E)) {
    if (literalType(E) || Cast->getSubExpr()->isGLValue() ||
        Cast->getSubExpr()->getType()->isFunctionType() ||
        Cast->getType()->isPointerType() != Cast->getSubExpr()->getType()->isPointerType())
      break;
    E = Cast->getSubExpr();
  }
  std::optional<Temporary> Into = temporaryFor(E, E->getType());
  if (!Into)
    return false;
  bool Aggregate = E->getType()->isRecordType();
  if (!Aggregate)
    keepHandle(It);
  else if (!It.Late && !It.Handle.empty())
    It.Prefixes.push_back(copyEntries(Into->Use, It.Handle, E->getType()));
  const auto *Comma = dyn_cast<BinaryOperator>(E);
  std::string Text = Comma && Comma->isCommaOp() ? "(" + take(E) + ")" : take(E);
  It.Prefixes.push_back(Into->Open + Text + Into->Close);
  File.Changes.replace(File.range(E), Into->Use);
  bool Late = std::exchange(It.Late, false);
  It.Handle = filled(It.Handle, Into->Use);
  if (Aggregate && Late && !It.Handle.empty())
    It.Prefixes.push_back(It.Handle);
  if (!Aggregate)
    keepHandle(It);
  else if (!It.Handle.empty())
    It.Handle = Into->Use;
  It.Peekable = true;
  It.Effects = It.ReadsMemory = false;
  return true;
}

void Lowering::spillOrFail(const Expr *E, Lowered &It) {
  if (!spill(E, It))
    unsupported("it needs a temporary of type '" + E->getType().getAsString() + "'");
}

void Lowering::fix(const Expr *E, Lowered &It) {
  if (!E->isGLValue() && (!It.Peekable || It.Effects || It.ReadsMemory))
    spill(E, It);
}

void Lowering::enclose(const Expr *E, Lowered &It, bool Bare) {
  if (It.Prefixes.empty())
    return;
  // In a macro's argument a bare comma would end it.
  Bare &= E->getBeginLoc().isFileID() ||
          File.Print.expansions().pieceAt(File.range(E).First).Range.First == File.range(E).First;
  File.Changes.wrap(File.range(E), (Bare ? "" : "(") + joined(It.Prefixes, ", ") + ", ",
                    Bare ? "" : ")");
  It.Prefixes.clear();
  It.Peekable = false;
}

void Lowering::seal(const Expr *E, Lowered &It) {
  if (It.Prefixes.empty() || It.MakesObject)
    return enclose(E, It);
  File.Changes.wrap(File.range(E), "MEMSAFE_SEQUENCE((" + joined(It.Prefixes, ", ") + "), (", "))");
  It.Prefixes.clear();
  It.Peekable = false;
}

void Lowering::merge(Lowered &Into, Lowered &From) {
  llvm::append_range(Into.Prefixes, std::exchange(From.Prefixes, {}));
  Into.Peekable &= From.Peekable;
  Into.Calls |= From.Calls;
  Into.ReadsMemory |= From.ReadsMemory;
  Into.Effects |= From.Effects;
  Into.MakesObject |= From.MakesObject;
}

// A side effect in one operand on what another reads is undefined, so prefixes may pass any operand
// but one that calls. Then each stays with its own operand, or else all run in the compiler's
// order.
Lowered Lowering::combine(std::vector<Operand> &Operands, bool AreArguments, bool CallsFirst) {
  std::vector<Operand *> Order;
  for (Operand &It : Operands) {
    It.Result = lower(It.Syntax, It.Wanted);
    Order.push_back(&It);
  }
  auto Busy = [](const Operand *It) { return !isTrivial(It->Result); };
  auto Calling = [](const Operand *It) { return It->Result.Calls; };
  auto Rises = [&](const Operand *It) {
    return It->Syntax->isGLValue()
               ? !It->Result.Prefixes.empty() || It->Wanted.Value != Level::Nothing
               : It->Wanted.Value != Level::Nothing || It->Wanted.Handle;
  };
  bool Conflict = llvm::any_of(Order, Calling) && llvm::count_if(Order, Busy) > 1;
  bool Sequenced =
      CallsFirst ||
      (Conflict && llvm::any_of(Order, [&](const Operand *It) { return Busy(It) && Rises(It); }));
  if (Sequenced && llvm::any_of(Order, Calling)) {
    if (AreArguments && File.File.host().evaluatesArgumentsBackwards())
      std::reverse(Order.begin() + !Operands.front().IsArgument, Order.end());
    auto Last = llvm::find_if(llvm::reverse(Order), Calling).base();
    for (Operand *It : llvm::make_range(Order.begin(), Last))
      if (It != Last[-1] || !It->Result.Peekable)
        fix(It->Syntax, It->Result);
  } else if (Conflict) {
    for (Operand *It : Order)
      AreArguments ? enclose(It->Syntax, It->Result) : seal(It->Syntax, It->Result);
  }
  Lowered Result;
  for (Operand *It : Order)
    merge(Result, It->Result);
  return Result;
}

Lowered Lowering::operands(const Expr *E, Level Value) {
  std::vector<Operand> Children;
  forEachEvaluatedChild(
      E, [&](const Stmt *Child) { Children.push_back({cast<Expr>(Child), {Value}}); });
  return combine(Children, false);
}

bool Lowering::isLong(const Expr *E) {
  TokenRange Range = File.range(E);
  return Range.Last - Range.First > LongestPeek &&
         llvm::count_if(peek(E), [](char C) { return C == '>' || C == '['; }) >= MostLinks;
}

Lowered Lowering::lower(const Expr *E, Need Wanted) {
  E = E->IgnoreParens();
  if (const auto *Temporary = dyn_cast<MaterializeTemporaryExpr>(E))
    return lower(Temporary->getSubExpr(), Wanted);
  bool Requested = Requests.contains(E), Named = false;
  if (Requested) {
    Need More = Requests[E];
    Requests.erase(E);
    Wanted.AllowLate = Wanted.Handle ? Wanted.AllowLate && More.AllowLate : More.AllowLate;
    Wanted.Handle |= More.Handle;
    Wanted.Spill |= More.Spill;
    Wanted.Value = std::max(Wanted.Value, More.Value);
    Named = More.Value != Level::Nothing;
  }
  Wanted.Handle &= carriesPointers(E->getType()) && !E->isGLValue();
  Wanted.AllowLate &= Wanted.Value == Level::Nothing && !Wanted.Spill;
  Path Way = Wanted.Handle && E->getType()->isPointerType() ? pathOfPointer(E, Context) : Path();
  bool Derived = Way.Root && (Way.From != Path::Kind::Pointer || Way.Root != E);
  Lowered Result = Derived ? derivedPointer(E, Way, Wanted) : dispatch(E, Wanted);

  bool IsValue = !E->isGLValue() && !E->getType()->isVoidType() && !E->getType()->isFunctionType();
  bool Peeked =
      Wanted.Value != Level::Nothing || (Wanted.Handle && !(Result.Late && Wanted.AllowLate));
  bool Needed = Wanted.Spill || (Peeked && (!Result.Peekable || Result.Late)) ||
                (Wanted.Value == Level::Fixed && (Result.Effects || Result.ReadsMemory));
  if (IsValue && Needed && !spill(E, Result)) {
    if (!E->getType()->isRecordType() || Wanted.Value != Level::Nothing)
      spillOrFail(E, Result);
    Result.Handle = Result.Late ? "" : Result.Handle;
    Result.Late = false;
  } else if (IsValue && Wanted.Value == Level::Peek && Result.ReadsMemory &&
             isa<ImplicitCastExpr>(E) && E->getType()->isScalarType() && isLong(E)) {
    spill(E, Result);
  }
  if (Requested) {
    Lowered &Root = Roots[E];
    Root.Handle = Result.Handle;
    Root.Late = Result.Late;
    Root.Whole = Result.Whole;
    Root.Peek = Named ? peek(E) : "";
  }
  return Result;
}

} // namespace memsafe
