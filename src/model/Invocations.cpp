// Invocations.cpp: reads calls and atomic operations into steps, and says what kind each is.
#include "memsafe/frontend/HostCompiler.h"
#include "memsafe/frontend/Unit.h"
#include "memsafe/model/Reader.h"

#include <clang/Basic/Builtins.h>
#include <clang/Basic/SourceManager.h>

using namespace clang;

namespace memsafe {
namespace {

/// For a parameter that is a transparent union, Clang wraps the argument in a literal of its own.
/// Its tgmath.h wraps it in a cast, which another compiler's does not have.
const Expr *asWritten(const Expr *Argument, const FunctionDecl *Callee) {
  if (const auto *Cast = dyn_cast<CStyleCastExpr>(Argument->IgnoreImpCasts());
      Cast && Callee && Callee->getName().starts_with("__tg_"))
    return Cast->getSubExpr();
  const auto *Literal = dyn_cast<CompoundLiteralExpr>(Argument->IgnoreImpCasts());
  if (!Literal || Literal->getLParenLoc().isValid())
    return Argument;
  return cast<InitListExpr>(Literal->getInitializer())->getInit(0);
}

/// An array of numbers holds no pointers, and nothing shorter than one does.
bool copiesPointers(const CallExpr *E, const LibcModel &Model, const ASTContext &Context) {
  auto Numbers = [&](unsigned Index) {
    const Expr *Argument = E->getArg(Index)->IgnoreParenImpCasts();
    QualType Type = Argument->getType();
    if (isa<StringLiteral>(Argument) || (!Type->isPointerType() && !Type->isArrayType()))
      return true;
    const auto *Address = dyn_cast<UnaryOperator>(Argument);
    QualType Element =
        Context.getBaseElementType(QualType(Type->getPointeeOrArrayElementType(), 0));
    return Element->isFloatingType() ||
           (Address && Address->getOpcode() == UO_AddrOf && namedVariable(Address->getSubExpr()) &&
            Element->isArithmeticType());
  };
  Expr::EvalResult Size;
  return Model.Copies && !Numbers(Model.CopyTo) && !Numbers(Model.CopyFrom) &&
         !(E->getArg(2)->EvaluateAsInt(Size, Context) &&
           Size.Val.getInt().ult(*constantSize(Context.VoidPtrTy, Context)));
}

bool fitsWhateverItPrints(const CallExpr *E, const Invocation &It, const ASTContext &Context) {
  const LibcModel::Format &Format = *It.Model->Formats;
  const Expr *To = E->getArg(*Format.Destination)->IgnoreParenImpCasts();
  std::optional<uint64_t> Most = It.Format ? It.Format->Longest : std::nullopt;
  Expr::EvalResult Limit;
  if (Format.Limit && E->getArg(*Format.Limit)->EvaluateAsInt(Limit, Context))
    Most = std::min(Most.value_or(UINT64_MAX), Limit.Val.getInt().getLimitedValue());
  return Most && (*Most == 0 || (namedVariable(To) && To->getType()->isArrayType() &&
                                 *Most <= constantSize(To->getType(), Context).value_or(0)));
}

/// Whether a va_start of this function names the same list as E does.
bool usesOwnList(const Reader &R, const CallExpr *E, const LibcModel &Model) {
  auto ListOf = [](const CallExpr *Call) {
    return namedVariable(Call->getArg(0)->IgnoreParenImpCasts());
  };
  if (!R.Declaration->isVariadic() || Model.Does != LibcModel::Role::VaEnd)
    return R.Declaration->isVariadic() && Model.Does == LibcModel::Role::VaStart;
  return llvm::any_of(R.F.Steps, [&](const Step &Other) {
    const LibcModel *Its = Other.What == Step::Kind::Call && Other.Index != None
                               ? R.F.Invocations[Other.Index].Model
                               : nullptr;
    return Its && Its->Does == LibcModel::Role::VaStart &&
           ListOf(static_cast<const CallExpr *>(Other.Syntax)) == ListOf(E);
  });
}

/// The model of the call At, if its checks can be written.
const LibcModel *usableModel(Reader &R, Id At) {
  constexpr unsigned MostScanned = 63;
  const auto *E = cast<CallExpr>(R.expression(At));
  const LibcModel *Model = libcModel(E);
  if (!Model || (!Model->Formats && !R.Untouchable && E != R.MustTail))
    return Model;
  bool Scans = Model->Formats && Model->Formats->What == LibcModel::Format::Kind::Scanf;
  const char *Problem =
      R.Untouchable     ? "OpenMP prescribes the form of its statement"
      : E == R.MustTail ? "it must be a tail call"
      : Scans && E->getNumArgs() - Model->Formats->Argument - 1 > MostScanned
          ? "it scans more than 63 items at once"
      : llvm::any_of(R.F.Steps[At].Operands, [&](Id Of) { return !R.F.typeOf(Of).Storable; })
          ? "the type of an argument has no name"
          : nullptr;
  if (Problem)
    R.omit(E->getBeginLoc(), "this call of '" + E->getDirectCallee()->getName().str() +
                                 "' is not checked: " + Problem);
  return Problem ? nullptr : Model;
}

void describeLibraryCall(const Reader &R, const CallExpr *E, Invocation &It) {
  const LibcModel &Model = *It.Model;
  It.Format = Model.Formats ? literalPrintfFormat(E, *Model.Formats) : std::nullopt;
  It.CopiesPointers = copiesPointers(E, Model, R.Context);
  It.AlwaysFits =
      Model.Formats && Model.Formats->Destination && fitsWhateverItPrints(E, It, R.Context);
  It.Forwarded = forwardedCall(E) != nullptr;
  It.OwnList = usesOwnList(R, E, Model);
  It.ReturnsTwice |= Model.Does == LibcModel::Role::SetJump;
}

void readAttributes(const CallExpr *E, Invocation &It) {
  const auto *Type =
      E->getCallee()->getType()->getPointeeOrArrayElementType()->getAs<FunctionType>();
  const FunctionDecl *Named = E->getDirectCallee();
  It.NoReturn = (Type && Type->getNoReturnAttr()) || (Named && Named->isNoReturn());
  const Decl *Callee = E->getCalleeDecl();
  if (!Callee)
    return;
  It.ReturnsTwice = Callee->hasAttr<ReturnsTwiceAttr>();
  if (const auto *Size = Callee->getAttr<AllocSizeAttr>())
    for (ParamIdx Index : {Size->getElemSizeParam(), Size->getNumElemsParam()})
      if (Index.isValid() && Index.getASTIndex() < E->getNumArgs())
        It.Sizes.push_back(Index.getASTIndex());
  if (const auto *Format = Callee->getAttr<FormatAttr>())
    It.FormatText = Format->getFormatIdx() - 1;
}

Id finish(Reader &R, Id At, Invocation It) {
  R.F.ReturnsTwice |= It.ReturnsTwice;
  R.F.Steps[At].Index = R.F.Invocations.size();
  R.F.Invocations.push_back(std::move(It));
  return R.finish(At);
}

} // namespace

Id readCall(Reader &R, const CallExpr *E) {
  using Kind = Invocation::Kind;
  Id At = R.begin(Step::Kind::Call, E);
  R.add(At, readExpression(R, E->getCallee()));
  for (const Expr *Argument : E->arguments())
    R.add(At, readExpression(R, asWritten(Argument, E->getDirectCallee())));
  R.F.Steps[At].Backwards = R.Facts.File.host().evaluatesArgumentsBackwards();

  const FunctionDecl *Callee = E->getDirectCallee();
  Invocation It;
  readAttributes(E, It);
  It.Named = Callee != nullptr;
  if (isPureCall(E)) {
    It.What = Kind::Pure;
    It.Repeatable = !E->getNumArgs() || E->getBuiltinCallee() == Builtin::BI__builtin_expect;
  } else if ((It.Model = usableModel(R, At))) {
    It.What = Kind::Library;
    describeLibraryCall(R, E, It);
  } else if (Callee && belongsToCompiler(Callee, R.Facts.File)) {
    It.What = Kind::Builtin;
  } else if (Callee) {
    It.Undeclared = Callee->isImplicit();
    bool Read = R.Facts.Functions.contains(Callee->getCanonicalDecl());
    // A copy of its own might not compile.
    It.Nameless = isOverloaded(Callee) || (!Read && Callee->hasAttr<AlwaysInlineAttr>());
    It.Outside = !Read && !R.Context.getSourceManager().isInSystemHeader(Callee->getLocation());
  }
  return finish(R, At, std::move(It));
}

Id readAtomic(Reader &R, const Expr *E) {
  const auto *Builtin = dyn_cast<AtomicExpr>(E);
  const Expr *Object = atomicObject(E);
  QualType Held = Object->getType()->getPointeeType().getAtomicUnqualifiedType();
  Id At = R.begin(Step::Kind::Atomic, E);
  Invocation It;
  It.What = Invocation::Kind::Builtin;
  It.OnPointer = carriesPointers(Held);
  It.Loads = Builtin && Builtin->getOpAsString().contains("load");
  for (const Stmt *Child : llvm::drop_begin(E->children(), Builtin ? 0 : 1)) {
    Child = Builtin && Child == Builtin->getPtr() ? Object : Child;
    Id Operand = readExpression(R, cast<Expr>(Child));
    R.add(At, Operand);
    QualType Type = cast<Expr>(Child)->getType();
    if (Child == Object)
      It.Object = Operand;
    else if (Held->isPointerType() && R.Context.hasSameUnqualifiedType(Type, Held))
      It.Desired = Operand;
    else if (It.OnPointer && Type->isPointerType() && carriesPointers(Type->getPointeeType()))
      It.Expected = Operand;
  }
  return finish(R, At, std::move(It));
}

} // namespace memsafe
