// Handles.cpp: the handle of a pointer expression.
#include "memsafe/emit/Lowering.h"
#include "memsafe/frontend/Replay.h"

#include <fmt/format.h>

using namespace clang;

namespace memsafe {
namespace {

/// An inline definition may not have a static variable, not even a cache.
bool mayCacheHandle(const VarDecl *Variable, const FunctionDecl *Within) {
  return Variable && Variable->getTLSKind() == VarDecl::TLS_None &&
         !(Within->isInlined() && Within->isExternallyVisible());
}

} // namespace

Id Lowering::variableOf(const Expr *Place) const {
  const VarDecl *Variable = namedVariable(Place);
  auto Found = Variable ? Variables.find(Variable) : Variables.end();
  return Found == Variables.end() ? None : Found->second;
}

Id Lowering::objectOf(const Expr *Root) const {
  const VarDecl *Variable = namedVariable(Root);
  auto Found = Objects.find(Variable ? Node(Variable->getCanonicalDecl()) : Root);
  if (Found == Objects.end())
    unsupported("it takes an address where its control flow does not lead");
  return Found->second;
}

std::string Lowering::variableHandle(Id Variable) {
  if (!Plan.Metadata.Variables[Variable])
    unsupported("the handle of '" + F.Variables[Variable].Name + "' was not planned for");
  auto [Found, IsNew] = VariableHandles.try_emplace(Variable);
  if (IsNew) {
    const auto *Its = static_cast<const VarDecl *>(F.Variables[Variable].Declaration);
    Found->second = Added.fresh(F.Variables[Variable].Name + "_h");
    Added.declare(File.position(Its->getLocation()),
                  fmt::format("{}MEMSAFE_HANDLE({}) = MEMSAFE_INVALID;",
                              F.ReturnsTwice ? "volatile " : "", Found->second));
  }
  return Found->second;
}

std::string Lowering::objectHandle(Id Index, const std::string &Place,
                                   std::vector<std::string> &Prefixes) {
  const Object &It = F.Objects[Index];
  const auto *Variable = It.Name.empty() ? nullptr : static_cast<const VarDecl *>(It.Declaration);
  if (!It.Automatic)
    return fmt::format("MEMSAFE_{}({})",
                       mayCacheHandle(Variable, Declaration) ? "GLOBAL" : "STATIC", Place);
  if (It.Shared)
    return "MEMSAFE_UNKNOWN";
  if (!Records.contains(Index))
    unsupported("the record of '" + It.Name + "' was not planned for");
  QualType Type =
      Variable ? Variable->getType() : static_cast<const Expr *>(It.Declaration)->getType();
  const char *Form = !It.Size                                              ? "_SIZED"
                     : carriesPointers(Type) && Plan.Routes.Holders[Index] ? "_HOLDER"
                                                                           : "";
  Prefixes.push_back(fmt::format("MEMSAFE_BEGIN{}({}, {})", Form, Place, Records[Index]));
  return Records[Index];
}

/// Arranges that lowering the expression with this path leaves what rootHandle needs.
void Lowering::request(const Path &Way, bool AllowLate) {
  if (Way.From == Path::Kind::Pointer) {
    Need &Wanted = Requests[Way.Root];
    Wanted.Handle = true;
    Wanted.AllowLate = AllowLate;
  } else if (Way.From == Path::Kind::Literal) {
    // Two copies of a literal need not be one object.
    Requests[Way.Root].Spill = true;
  }
}

std::string Lowering::literalSize(const Expr *Literal) {
  if (dependsOnBuild(Literal->IgnoreParenImpCasts(), File.File))
    return "sizeof(" + File.Print.flatten(File.range(Literal), Edits()) + ")";
  return std::to_string(*constantSize(Literal->IgnoreParenImpCasts()->getType(), Context));
}

std::string Lowering::rootHandle(const Path &Way, Lowered &Of) {
  switch (Way.From) {
  case Path::Kind::Pointer:
    return Way.SteppedBack ? "MEMSAFE_WHOLE(" + Roots[Way.Root].Handle + ")"
                           : Roots[Way.Root].Handle;
  case Path::Kind::Object: return objectHandle(objectOf(Way.Root), peek(Way.Root), Of.Prefixes);
  case Path::Kind::Unsized:
    return fmt::format("MEMSAFE_{}({})",
                       mayCacheHandle(namedVariable(Way.Root), Declaration) ? "EXTERN" : "IMPORT",
                       peek(Way.Root));
  case Path::Kind::Literal:
    return fmt::format("MEMSAFE_STATIC_AT({}, {})", peek(Way.Root), literalSize(Way.Root));
  case Path::Kind::Function:
    return File.functionHandle(cast<FunctionDecl>(cast<DeclRefExpr>(Way.Root)->getDecl()));
  default: return "MEMSAFE_UNKNOWN";
  }
}

/// The handle for the path, narrowed to all of its arrays but the Skipped innermost.
std::string Lowering::narrowedHandle(const Path &Way, Lowered &Of, size_t Skipped) {
  std::string Handle = rootHandle(Way, Of);
  if (File.Options.Subobjects && Way.From != Path::Kind::Temporary)
    for (const Expr *Array : llvm::reverse(llvm::drop_begin(Way.Arrays, Skipped)))
      Handle = fmt::format("MEMSAFE_MEMBER({}, {})", peek(Array), Handle);
  return Handle;
}

Lowered Lowering::derivedPointer(const Expr *E, const Path &Way, Need Wanted) {
  if (Way.From == Path::Kind::Literal && Way.Root == E) {
    Lowered Result;
    spillOrFail(E, Result);
    Result.Handle = rootHandle(Way, Result);
    Result.Whole = true;
    return Result;
  }
  // A late handle speaks of the value, so it passes only through casts.
  bool MayBeLate = Way.From == Path::Kind::Pointer && Wanted.AllowLate &&
                   E->IgnoreParenCasts() == Way.Root->IgnoreParenCasts();
  request(Way, MayBeLate);
  Lowered Result = operands(E, MayBeLate ? Level::Nothing : std::max(Wanted.Value, Level::Peek));
  Result.Handle = narrowedHandle(Way, Result);
  Result.Late = Way.From == Path::Kind::Pointer && Roots[Way.Root].Late;
  Result.Whole = Way.Arrays.empty() && (Way.From != Path::Kind::Pointer || Roots[Way.Root].Whole);
  return Result;
}

Lowered Lowering::pointerCast(const CastExpr *E, Need Wanted) {
  const Expr *From = E->getSubExpr();
  if (E->getCastKind() == CK_ToUnion) {
    Lowered Result = lower(From, {Level::Nothing, isPointer(From->getType())});
    keepHandle(Result);
    Result.Late = !Result.Handle.empty();
    if (Result.Late)
      Result.Handle = fmt::format("MEMSAFE_SET({}, 0, {})", Hole, Result.Handle);
    return Result;
  }
  if (E->getCastKind() != CK_NullToPointer && carriesPointers(From->getType())) {
    Wanted.Spill = false;
    Lowered Result = lower(From, Wanted);
    std::optional<uint64_t> Size = wideningSize(E, Context);
    if (Size && !Result.Whole)
      Result.Handle = fmt::format("MEMSAFE_WIDEN({}, {}, {})", Result.Late ? Hole : peek(From),
                                  *Size, Result.Handle);
    return Result;
  }

  Expr::EvalResult Constant;
  bool Null = E->getCastKind() == CK_NullToPointer;
  if (Null || From->EvaluateAsInt(Constant, Context)) {
    constexpr uint64_t FirstPage = 4096;
    uint64_t Address = Null ? 0 : Constant.Val.getInt().extOrTrunc(64).getZExtValue();
    Lowered Result = lower(From, {Level::Peek});
    Result.Handle = !Address              ? "MEMSAFE_NULL"
                    : Address < FirstPage ? "MEMSAFE_INVALID"
                                          : "MEMSAFE_UNKNOWN";
    Result.Whole = true;
    return Result;
  }
  const Expr *Source =
      E->getCastKind() == CK_IntegralToPointer ? rederivedFrom(E, Context) : nullptr;
  if (Source)
    Requests[Source = Source->IgnoreParens()].Handle = true;
  Lowered Result = lower(From, {std::max(Wanted.Value, Level::Peek)});
  Result.Handle = Source ? fmt::format("MEMSAFE_REDERIVE({}, {}, {})", peek(E), peek(Source),
                                       Roots[Source].Handle)
                         : fmt::format("MEMSAFE_ADOPT({})", peek(E));
  Result.Whole = true;
  return Result;
}

/// The sums that a path does not look through: `(char *)0 + n` and `(char *)p - 16`.
Lowered Lowering::pointerArithmetic(const BinaryOperator *E) {
  bool StepsBack = steppedBackFrom(E, Context);
  std::vector<Operand> Operands = {{E->getLHS(), {Level::Peek, StepsBack}},
                                   {E->getRHS(), {Level::Peek}}};
  Lowered Result = combine(Operands, false);
  Result.Handle = StepsBack ? "MEMSAFE_WHOLE(" + Operands[0].Result.Handle + ")"
                            : "MEMSAFE_ADOPT(" + peek(E) + ")";
  Result.Whole = true;
  return Result;
}

std::string Lowering::copyEntries(const std::string &To, const std::string &From,
                                  QualType Type) const {
  constexpr size_t MostCopiedSingly = 3;
  if (From.empty())
    return "MEMSAFE_FORGET(" + To + ")";
  auto Offsets = pointerOffsets(Type, Context, MostCopiedSingly);
  if (!Offsets || Offsets->empty())
    return fmt::format("MEMSAFE_COPY({}, {})", To, From);
  std::vector<std::string> Copies;
  for (uint64_t Offset : *Offsets)
    Copies.push_back(fmt::format("MEMSAFE_COPY_AT({}, {}, {})", To, From, Offset));
  return joined(Copies, ", ");
}

} // namespace memsafe
