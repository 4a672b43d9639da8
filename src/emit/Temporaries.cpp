// Temporaries.cpp: gives the schedule's variables their names and types, when they are first
// written.
#include "memsafe/emit/Writer.h"
#include "memsafe/frontend/HostCompiler.h"
#include "memsafe/model/TypeNames.h"
#include "memsafe/support/Failure.h"

#include <fmt/format.h>

using namespace clang;

namespace memsafe {
namespace {

using Holds = Temporary::Kind;

/// Copies hold the copies of their parts, so past this many characters a name is looked for.
constexpr size_t LongestCopy = 120;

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

/// The bit-field whose width the value of E keeps. For GCC, that of `s.bits++` and of a
/// statement expression does too.
const FieldDecl *bitFieldOf(const Writer &W, const Expr *E) {
  const auto *Block = dyn_cast<StmtExpr>(E);
  if (const Expr *Last =
          Block && !W.File.File.host().defines("__clang__") ? resultOf(Block) : nullptr)
    return bitFieldOf(W, Last->IgnoreParens());
  const auto *Unary = dyn_cast<UnaryOperator>(E);
  if (Unary && Unary->isPostfix() && !W.File.File.host().defines("__clang__"))
    E = Unary->getSubExpr();
  return E->getSourceBitField();
}

QualType typeOf(const Writer &W, const Temporary &It) {
  if (W.F.Steps[It.Step].What == Step::Kind::Return)
    return W.Declaration->getReturnType().getAtomicUnqualifiedType();
  QualType Type = W.expression(It.Step)->getType();
  if (It.What == Holds::Address)
    return W.File.Context.getPointerType(Type);
  return Type.getAtomicUnqualifiedType();
}

/// Nothing for a box, and for a pointer whose type has no name: their addresses wait in integers.
std::optional<std::string> typeText(const Writer &W, const Temporary &It) {
  if (It.What == Holds::Value && W.F.typeOf(It.Step).Boxed)
    return std::nullopt;
  QualType Type = typeOf(W, It);
  const Expr *E = W.F.Steps[It.Step].isExpression() ? W.expression(It.Step) : nullptr;
  if (std::optional<std::string> Literal = E ? literalType(E) : std::nullopt)
    return Literal;
  std::optional<std::string> Name = W.Added.typeName(Type);
  if (const auto *Enumeration = Type->getAs<EnumType>(); Enumeration && !Name)
    Name = W.Added.typeName(Enumeration->getDecl()->getIntegerType());
  // Compilers promote bit-fields in their own ways, so the temporary is a bit-field too.
  if (const FieldDecl *Bits = E && Name ? bitFieldOf(W, E) : nullptr)
    return fmt::format("struct {{ {} memsafe_bits : {}; }}", *Name, bitWidth(Bits));
  return Name;
}

/// Whether a copy of the step At inside `typeof` would define a name again, or have sizes that are
/// never evaluated.
bool hasNoCopy(const Writer &W, Id At) {
  bool Sized = W.expression(At)->getType()->isVariablyModifiedType();
  for (Id Part = At; Part < W.F.Steps[At].End; ++Part) {
    const Step &It = W.F.Steps[Part];
    const auto *Cast = It.isExpression() ? dyn_cast<CStyleCastExpr>(W.expression(Part)) : nullptr;
    if (It.Defines || (It.What == Step::Kind::Label && It.Index == None) ||
        (Sized && Cast && Cast->getType()->isVariablyModifiedType()) ||
        (Sized && It.What == Step::Kind::Declare &&
         It.Operands.size() > size_t{W.F.Locals[It.Index].Initialised}))
      return true;
  }
  return false;
}

/// The type of It where its step stands, which is that of the expression Copy.
std::string typeInPlace(const Writer &W, const Temporary &It, const std::string &Copy) {
  Id At = It.Step;
  const Expr *E = W.expression(At);
  bool Needed = hasNoCopy(W, At);
  std::optional<std::string> Name = Needed || W.F.typeOf(At).Boxed || Copy.size() > LongestCopy
                                        ? typeNameAt(typeOf(W, It), W.File.File, E, W.Declaration)
                                        : std::nullopt;
  if (Needed && !Name)
    throw Failure(fmt::format("{}: cannot name the type of this value; exclude its function",
                              E->getExprLoc().printToString(W.File.SM)));
  return Name.value_or("__typeof__(" + Copy + ")");
}

} // namespace

std::string handleName(Writer &W, Id Variable) {
  auto [Found, IsNew] = W.Handles.try_emplace(Variable);
  if (IsNew) {
    const auto *Its = static_cast<const VarDecl *>(W.F.Variables[Variable].Declaration);
    Found->second = W.Added.fresh(W.F.Variables[Variable].Name + "_h");
    W.Added.declare(W.File.position(Its->getLocation()),
                    fmt::format("{}MEMSAFE_HANDLE({}) = MEMSAFE_INVALID;",
                                W.F.ReturnsTwice ? "volatile " : "", Found->second));
  }
  return Found->second;
}

std::string recordName(Writer &W, Id Index) {
  if (Id Place = W.Steps.Lives.Places[Index]; Place != None)
    return fmt::format("MEMSAFE_LOCAL({})", Place);
  auto [Found, IsNew] = W.Records.try_emplace(Index);
  if (const Object &It = W.F.Objects[Index]; IsNew) {
    Found->second = W.Added.fresh((It.Name.empty() ? "literal" : It.Name) + "_id");
    W.Added.declare(It.ScopeBegin, "MEMSAFE_HANDLE(" + Found->second + ") = 0;");
  }
  return Found->second;
}

std::string temporaryName(Writer &W, Id Index) {
  auto [Found, IsNew] = W.Temporaries.try_emplace(Index);
  std::string &Name = Found->second;
  const Temporary &It = W.Steps.Temporaries[Index];
  auto Take = [&](const std::string &Type, char Letter) {
    return Name = W.Added.temporary(Type, Letter, It.Statement);
  };
  if (!IsNew)
    return Name;
  switch (It.What) {
  case Holds::Handle: return Take("memsafe_handle", 'h');
  case Holds::Returned: return Take("memsafe_handle", 'r');
  case Holds::Callee: return Take("memsafe_address", 'f');
  case Holds::Buffer: return Take("void *", 't');
  case Holds::Bounds: return Take("memsafe_bounds", 'b');
  case Holds::Entries:
    return Take(fmt::format("MEMSAFE_ENTRIES({})", *W.F.typeOf(It.Step).Size), 'e');
  case Holds::Kept: {
    const auto *Member = dyn_cast<MemberExpr>(W.expression(W.F.Steps[It.Step].Operands[0]));
    Name = W.Added.fresh((Member ? Member->getMemberDecl()->getName().str() : "loaded") + "_h");
    W.Added.declare(0, "MEMSAFE_HANDLE(" + Name + ") = MEMSAFE_INVALID;");
    return Name;
  }
  case Holds::Replied:
    Name = W.Added.fresh("ms_replied");
    W.Added.declare(0, "int " + Name + " = 0;");
    return Name;
  case Holds::Value:
  case Holds::Address: break;
  }
  std::optional<std::string> Type = typeText(W, It);
  Take(Type.value_or("memsafe_address"), Type ? 't' : 'a');
  return Name += Type && Type->ends_with('}') ? ".memsafe_bits" : "";
}

std::string assignment(Writer &W, Id Index, const std::string &Value) {
  const Temporary &It = W.Steps.Temporaries[Index];
  std::string Name = temporaryName(W, Index);
  if (It.What == Holds::Value && W.F.typeOf(It.Step).Boxed) {
    std::string Type = typeInPlace(W, It, Value);
    W.Values[Index] = fmt::format("(*({} *){})", Type, Name);
    return fmt::format("{} = MEMSAFE_BOX({}, {})", Name, Type, grouped(Value));
  }
  if (typeText(W, It))
    return Name + " = " + Value;
  // The type is local, so the address waits in an integer and the expression says what it was.
  W.Values[Index] =
      W.F.Steps[It.Step].isExpression()
          ? fmt::format("(({}){})", typeInPlace(W, It, "0 ? (" + Value + ") : 0"), Name)
          : "((void *)" + Name + ")";
  return Name + " = (memsafe_address)(" + Value + ")";
}

} // namespace memsafe
