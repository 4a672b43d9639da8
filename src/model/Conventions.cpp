// Conventions.cpp: decides which functions can take handles as extra arguments.
#include "memsafe/frontend/Unit.h"
#include "memsafe/model/Survey.h"

#include <clang/AST/TypeLoc.h>
#include <clang/Basic/Builtins.h>
#include <clang/Basic/SourceManager.h>

using namespace clang;

namespace memsafe {
namespace {

bool passesHandles(QualType Type) { return Type->isPointerType() || holdsPointers(Type); }

/// Attributes that mean the same on a function with more parameters, or on its entry point.
bool isHarmless(const Attr *Attribute) {
  return isa<UnusedAttr, NoInlineAttr, AlwaysInlineAttr, HotAttr, ColdAttr, NonNullAttr,
             ReturnsNonNullAttr, WarnUnusedResultAttr, NoThrowAttr, VisibilityAttr, RestrictAttr,
             AllocSizeAttr, AllocAlignAttr, AssumeAlignedAttr, C11NoReturnAttr, FormatArgAttr,
             FormatAttr, AlignedAttr, LeafAttr>(Attribute);
}

bool bodyHas(const Stmt *S, llvm::function_ref<bool(const Stmt *)> Wanted) {
  return S && (Wanted(S) || llvm::any_of(S->children(), [&](const Stmt *Child) {
                 return bodyHas(Child, Wanted);
               }));
}

/// Whether the body could tell that it has been given another name or another caller.
bool knowsItself(const Stmt *S) {
  const auto *Call = dyn_cast<CallExpr>(S);
  unsigned Builtin = Call ? Call->getBuiltinCallee() : 0;
  return isa<PredefinedExpr, SourceLocExpr>(S) || Builtin == Builtin::BI__builtin_return_address ||
         Builtin == Builtin::BI__builtin_frame_address;
}

bool isMustTail(const Stmt *S) {
  const auto *Attributed = dyn_cast<AttributedStmt>(S);
  return Attributed && llvm::any_of(Attributed->getAttrs(), llvm::IsaPred<MustTailAttr>);
}

bool hasWrittenPrototype(const FunctionDecl *Function, const Unit &File) {
  return !Function->isImplicit() && Function->hasWrittenPrototype() &&
         Function->getFunctionTypeLoc() && isEditable(Function->getLocation(), File);
}

Convention choose(const FunctionDecl *Function, unsigned Calls, const FileFacts &Facts) {
  auto Carries = [](const ParmVarDecl *P) { return passesHandles(P->getType()); };
  bool Returns = passesHandles(Function->getReturnType());
  auto Allowed = [&](const Attr *A) { return isHarmless(A) || (!Returns && isa<PureAttr>(A)); };
  if (!Calls || Function->isVariadic() || Function->isMain() || !Facts.isFinal(Function) ||
      (!Returns && llvm::none_of(Function->parameters(), Carries)) ||
      !llvm::all_of(Function->getMostRecentDecl()->attrs(), Allowed) ||
      !llvm::all_of(Function->redecls(), [&](const FunctionDecl *D) {
        return Function->isExternallyVisible() ? D->hasWrittenPrototype()
                                               : hasWrittenPrototype(D, Facts.File);
      }))
    return Convention::Slots;
  if (!Function->isExternallyVisible() &&
      Facts.Mentions.lookup(Function->getCanonicalDecl()) == Calls)
    return Convention::Direct;
  // The inner function's prototype goes before the first declaration that we can edit.
  auto Simple = [](const ParmVarDecl *P) {
    return P->getIdentifier() && !P->getOriginalType()->isVariablyModifiedType();
  };
  bool CanSplit =
      (!Function->isInlined() || !Function->isExternallyVisible()) && !Function->isNoReturn() &&
      !Function->hasAttr<AlwaysInlineAttr>() && hasWrittenPrototype(Function, Facts.File) &&
      llvm::all_of(Function->parameters(), Simple) && !bodyHas(Function->getBody(), knowsItself);
  return CanSplit ? Convention::Split : Convention::Slots;
}

} // namespace

void chooseConventions(Program &Result, const FileFacts &Facts) {
  std::vector<unsigned> Calls(Result.Functions.size());
  std::vector<bool> Fixed(Result.Functions.size());
  for (Id Caller = 0; Caller < Result.Functions.size(); ++Caller) {
    const auto *Declaration =
        static_cast<const FunctionDecl *>(Result.Functions[Caller].Declaration);
    // A tail call needs both signatures as they are, and an inline definition may name no static.
    bool Rigid = bodyHas(Declaration->getBody(), isMustTail) ||
                 (Declaration->isInlined() && Declaration->isExternallyVisible());
    Fixed[Caller] =
        Fixed[Caller] || Rigid || Facts.Options.KeepSlots.contains(Declaration->getName().str());
    for (const Call &C : Result.Functions[Caller].Calls)
      if (C.Callee != None) {
        const auto *Syntax = static_cast<const CallExpr *>(C.Syntax);
        ++Calls[C.Callee];
        Fixed[C.Callee] = Fixed[C.Callee] || Rigid ||
                          !isa<DeclRefExpr>(Syntax->getCallee()->IgnoreParenImpCasts());
      }
  }
  for (Id Index = 0; Index < Result.Functions.size(); ++Index) {
    Function &F = Result.Functions[Index];
    const auto *Declaration = static_cast<const FunctionDecl *>(F.Declaration);
    F.Private = !Declaration->isExternallyVisible() && !Result.Symbols[F.Symbol].Exposed &&
                Calls[Index] &&
                Facts.Mentions.lookup(Declaration->getCanonicalDecl()) == Calls[Index];
    if (!Fixed[Index] && Facts.Options.DirectCalls)
      F.Calling = choose(Declaration, Calls[Index], Facts);
  }
}

} // namespace memsafe
