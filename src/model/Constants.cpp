#include "memsafe/model/Constants.h"

#include "memsafe/frontend/Replay.h"
#include "memsafe/frontend/Unit.h"
#include "memsafe/model/Callees.h"

using namespace clang;

namespace memsafe {

std::optional<uint64_t> sizeOfVariable(const VarDecl *Variable, const ASTContext &Context) {
  const VarDecl *Definition = Variable->getDefinition();
  Definition = Definition ? Definition : Variable->getActingDefinition();
  std::optional<uint64_t> Size =
      constantSize((Definition ? Definition : Variable)->getType(), Context);
  const RecordDecl *Record = Variable->getType()->getAsRecordDecl();
  if (Size && Record && Record->hasFlexibleArrayMember())
    return Definition
               ? std::optional(*Size +
                               (Definition->hasInit()
                                    ? Definition->getFlexibleArrayInitChars(Context).getQuantity()
                                    : 0))
               : std::nullopt;
  return Size;
}

std::optional<StaticTarget> staticTarget(const Expr *E, const Unit &File, bool Subobjects) {
  const ASTContext &Context = File.context();
  if (const auto *Cast = dyn_cast<CastExpr>(E); Cast && Cast->getCastKind() == CK_NonAtomicToAtomic)
    E = Cast->getSubExpr();
  Expr::EvalResult Value;
  if (!E->getType()->isPointerType() || !E->EvaluateAsRValue(Value, Context) ||
      !Value.Val.isLValue())
    return std::nullopt;
  APValue::LValueBase Base = Value.Val.getLValueBase();
  const auto *Declared = Base.dyn_cast<const ValueDecl *>();
  const auto *Written = Base.dyn_cast<const Expr *>();
  StaticTarget Result;
  if (const auto *Function = dyn_cast_or_null<FunctionDecl>(Declared)) {
    Result.Function = Function;
    return libcModel(Function) ? std::optional(Result) : std::nullopt;
  }
  Path Way = pathOfPointer(E, Context);
  std::optional<uint64_t> Size;
  if (const auto *Variable = dyn_cast_or_null<VarDecl>(Declared))
    Size = Way.From == Root::Object || Variable->hasDefinition() ? sizeOfVariable(Variable, Context)
                                                                 : std::nullopt;
  else if (isa_and_nonnull<StringLiteral, CompoundLiteralExpr>(Written) &&
           !dependsOnBuild(Written, File))
    Size = constantSize(Written->getType(), Context);
  if (!Size || (Declared && (Way.From == Root::Trusted || Declared->isWeak())))
    return std::nullopt;
  Result.Offset = Value.Val.getLValueOffset().getQuantity();
  Result.Size = *Size;
  Expr::EvalResult Array;
  if (Subobjects && !Way.Arrays.empty() && Way.Arrays[0]->EvaluateAsLValue(Array, Context))
    Result.Member = {Result.Offset - Array.Val.getLValueOffset().getQuantity(),
                     *constantSize(Way.Arrays[0]->getType(), Context)};
  return Result;
}

} // namespace memsafe
