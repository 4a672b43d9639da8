#include "memsafe/model/Callees.h"

#include "memsafe/frontend/Source.h"
#include "memsafe/frontend/Unit.h"

#include <clang/Basic/Builtins.h>
#include <clang/Basic/SourceManager.h>

using namespace clang;

namespace memsafe {

bool ignoresArguments(const CallExpr *Call) {
  switch (Call->getBuiltinCallee()) {
  case Builtin::BI__builtin_constant_p:
  case Builtin::BI__builtin_classify_type:
  case Builtin::BI__builtin_object_size:
  case Builtin::BI__builtin_dynamic_object_size:
  case Builtin::BI__builtin_assume: return true;
  default: return false;
  }
}

const LibcModel *libcModel(const FunctionDecl *Function) {
  if (!Function || !Function->getIdentifier())
    return nullptr;
  const LibcModel *Model = findLibcModel(Function->getName());
  const SourceManager &SM = Function->getASTContext().getSourceManager();
  auto InSystemHeader = [&](const FunctionDecl *D) {
    return SM.isInSystemHeader(D->getLocation());
  };
  const FunctionDecl *Definition = Function->getDefinition();
  if (Function->getName().starts_with("memsafe_"))
    return Model;
  if (!Model || (Definition && !InSystemHeader(Definition)))
    return nullptr;
  // A name alone proves nothing: many programs have a getline or a read of their own. But ISO C
  // reserves malloc, which old programs declare in their own ways.
  bool Reserved = (Function->getName() == "malloc" || Function->getName() == "calloc" ||
                   Function->getName() == "realloc") &&
                  Function->getIdentifier()->getBuiltinID() && Function->isExternallyVisible() &&
                  Function->getReturnType()->isPointerType();
  return Reserved || Function->getBuiltinID() || llvm::any_of(Function->redecls(), InSystemHeader)
             ? Model
             : nullptr;
}

const CallExpr *forwardedCall(const CallExpr *Call) {
  const FunctionDecl *Wrapper =
      Call->getDirectCallee() ? Call->getDirectCallee()->getDefinition() : nullptr;
  const auto *Body = Wrapper ? dyn_cast_or_null<CompoundStmt>(Wrapper->getBody()) : nullptr;
  if (!Body || Body->size() != 1 || Wrapper->isExternallyVisible() ||
      !Wrapper->hasWrittenPrototype() || Wrapper->isVariadic() || isAnnotatedExcluded(Wrapper) ||
      !isa<DeclRefExpr>(Call->getCallee()->IgnoreImpCasts()))
    return nullptr;
  const ASTContext &Context = Wrapper->getASTContext();
  const auto *Return = dyn_cast<ReturnStmt>(Body->body_front());
  const Stmt *Only = Return ? Return->getRetValue() : Body->body_front();
  const auto *Inner = dyn_cast_or_null<CallExpr>(Only);
  const LibcModel *Model = Inner ? libcModel(Inner->getDirectCallee()) : nullptr;
  if (!Model || Model->Ranges.empty() || Model->MayWrite || !Model->Before.empty() ||
      !Model->Strings.empty() || !Model->After.empty() ||
      Inner->getNumArgs() != Wrapper->getNumParams() ||
      (Return ? !Context.hasSameUnqualifiedType(Inner->getType(), Wrapper->getReturnType())
              : !Wrapper->getReturnType()->isVoidType()))
    return nullptr;
  // The arguments must be converted as the wrapper's prototype would convert them.
  const FunctionDecl *Callee = Inner->getDirectCallee();
  if (Callee->getNumParams() != Inner->getNumArgs() || !Callee->hasPrototype() ||
      (Callee->getBuiltinID() && Context.BuiltinInfo.hasCustomTypechecking(Callee->getBuiltinID())))
    return nullptr;
  for (unsigned I = 0; I < Inner->getNumArgs(); ++I) {
    const auto *Read = dyn_cast<ImplicitCastExpr>(Inner->getArg(I));
    if (!Read || Read->getCastKind() != CK_LValueToRValue ||
        namedVariable(Read->getSubExpr()) != Wrapper->getParamDecl(I))
      return nullptr;
  }
  // A report names the inner call, as so many lines from the outer one.
  const SourceManager &SM = Context.getSourceManager();
  SourceLocation From = SM.getExpansionLoc(Call->getBeginLoc()),
                 To = SM.getExpansionLoc(Inner->getBeginLoc());
  auto Shift = [&](SourceLocation Loc) {
    return SM.getPresumedLineNumber(Loc) - SM.getExpansionLineNumber(Loc);
  };
  return SM.getFileID(From) == SM.getFileID(To) && To < From && Shift(From) == Shift(To) ? Inner
                                                                                         : nullptr;
}

const LibcModel *libcModel(const CallExpr *Call) {
  if (const CallExpr *Inner = forwardedCall(Call))
    return libcModel(Inner);
  const LibcModel *Model = libcModel(Call->getDirectCallee());
  if (!Model || Call->getNumArgs() < Model->argumentCount())
    return nullptr;
  for (unsigned I = 0; I < Call->getNumArgs(); ++I)
    if (Model->needsPointer(I) && !Call->getArg(I)->getType()->isPointerType())
      return nullptr;
  return Model;
}

std::optional<PrintfFormat> literalPrintfFormat(const CallExpr *Call,
                                                const LibcModel::Format &Format) {
  const auto *Literal =
      dyn_cast<StringLiteral>(Call->getArg(Format.Argument)->IgnoreParenImpCasts());
  if (!Literal || Literal->getCharByteWidth() != 1 || Format.TakesList ||
      Format.What != LibcModel::Format::Kind::Printf)
    return std::nullopt;
  const ASTContext &Context = Call->getDirectCallee()->getASTContext();
  auto Parsed = parsePrintfFormat(Literal->getString(), *constantSize(Context.LongTy, Context));
  auto Agrees = [&](const Conversion &C) {
    unsigned Index = Format.Argument + 1 + C.Argument;
    return Index < Call->getNumArgs() && Call->getArg(Index)->getType()->isPointerType();
  };
  return Parsed && llvm::all_of(Parsed->Conversions, Agrees) ? Parsed : std::nullopt;
}

bool belongsToCompiler(const FunctionDecl *Function, const Unit &File) {
  if (unsigned Id = Function->getBuiltinID())
    return !File.context().BuiltinInfo.isPredefinedLibFunction(Id);
  const SourceManager &SM = File.context().getSourceManager();
  return SM.getFilename(SM.getExpansionLoc(Function->getLocation()))
      .starts_with(File.source().ResourceDirectory);
}

bool isPureCall(const CallExpr *Call) {
  const FunctionDecl *Callee = Call->getDirectCallee();
  if (!Callee)
    return false;
  if (const LibcModel *Model = libcModel(Callee))
    return Model->Does == LibcModel::Role::OwnStorage;
  const Builtin::Context &Builtins = Callee->getASTContext().BuiltinInfo;
  unsigned Id = Callee->getBuiltinID();
  if (Callee->getDefinition() || !Id)
    return false;
  return ignoresArguments(Call) || Builtins.isConst(Id) ||
         Builtins.isConstWithoutErrnoAndExceptions(Id) || Builtins.isConstWithoutExceptions(Id);
}

bool isOverloaded(const FunctionDecl *Function) {
  return Function->hasAttr<OverloadableAttr>() ||
         llvm::any_of(Function->parameters(),
                      [](const ParmVarDecl *P) { return P->hasAttr<PassObjectSizeAttr>(); });
}

const Expr *atomicObject(const Expr *E) {
  if (const auto *Atomic = dyn_cast<AtomicExpr>(E)) {
    // The member of an atomic_flag has this name only in Clang's header.
    const auto *Address = dyn_cast<UnaryOperator>(Atomic->getPtr());
    const auto *Member = Address ? dyn_cast<MemberExpr>(Address->getSubExpr()) : nullptr;
    return Member && Member->isArrow() && Member->getMemberDecl()->getName() == "_Value"
               ? Member->getBase()
               : Atomic->getPtr();
  }
  const auto *Call = dyn_cast<CallExpr>(E);
  const FunctionDecl *Callee = Call ? Call->getDirectCallee() : nullptr;
  if (Callee && Callee->getBuiltinID() && Callee->getName().starts_with("__sync_") &&
      Call->getNumArgs() && Call->getArg(0)->getType()->isPointerType())
    return Call->getArg(0);
  return nullptr;
}

} // namespace memsafe
