// Symbols.cpp: the functions and static variables of a file, and who else can reach them.
#include "memsafe/frontend/Unit.h"
#include "memsafe/model/Survey.h"

#include <clang/AST/RecursiveASTVisitor.h>
#include <clang/Basic/SourceManager.h>
#include <llvm/ADT/StringExtras.h>
#include <llvm/ADT/StringSet.h>

using namespace clang;

namespace memsafe {
namespace {

/// Whether the toolchain or the C library may use the declaration behind the program's back.
bool isOffered(const NamedDecl *D) {
  const SourceManager &SM = D->getASTContext().getSourceManager();
  if (D->isExternallyVisible() && D->getName().starts_with("_"))
    return true;
  return llvm::any_of(D->redecls(), [&](const Decl *Each) {
    return SM.isInSystemHeader(SM.getExpansionLoc(Each->getLocation())) ||
           llvm::any_of(Each->attrs(),
                        llvm::IsaPred<UsedAttr, SectionAttr, AliasAttr, IFuncAttr, WeakAttr,
                                      WeakRefAttr, AsmLabelAttr, ConstructorAttr, DestructorAttr>);
  });
}

StringRef labelOf(const NamedDecl *D) {
  const auto *Label = D->getMostRecentDecl()->getAttr<AsmLabelAttr>();
  return Label ? Label->getLabel() : D->getName();
}

const AliasAttr *aliasOf(const Decl *D) {
  for (const Decl *Each : D->redecls())
    if (const auto *Alias = Each->getAttr<AliasAttr>())
      return Alias;
  return nullptr;
}

/// The linker's name for the storage of a variable, at the end of a chain of aliases.
StringRef storageOf(const NamedDecl *D) {
  ASTContext &Context = D->getASTContext();
  llvm::SmallPtrSet<const AliasAttr *, 2> Seen;
  for (const AliasAttr *Alias; (Alias = aliasOf(D)) && Seen.insert(Alias).second;) {
    auto Targets =
        Context.getTranslationUnitDecl()->lookup(&Context.Idents.get(Alias->getAliasee()));
    D = Targets.find_first<VarDecl>();
    if (!D || labelOf(D) != Alias->getAliasee())
      return Alias->getAliasee();
  }
  return labelOf(D);
}

class SymbolFinder : public RecursiveASTVisitor<SymbolFinder> {
public:
  explicit SymbolFinder(FileFacts &Facts) : Facts(Facts), Context(Facts.File.context()) {}

  bool TraverseFunctionDecl(FunctionDecl *Function) {
    bool Modelled = Facts.Functions.contains(Function->getCanonicalDecl());
    if (Function->doesThisDeclarationHaveABody() && Function->isExternallyVisible())
      symbolOf(Function);
    bool Outer = std::exchange(Followed, Modelled);
    if (Modelled)
      symbolOf(Function);
    RecursiveASTVisitor::TraverseFunctionDecl(Function);
    Followed = Outer;
    return true;
  }

  bool TraverseVarDecl(VarDecl *Variable) {
    if (Variable->hasLocalStorage())
      return RecursiveASTVisitor::TraverseVarDecl(Variable);
    VisitDecl(Variable);
    if (Variable->isThisDeclarationADefinition())
      symbolOf(Variable);
    bool Holds = carriesPointers(Variable->getType());
    if (Variable->getInit())
      forEachInitialiser(Variable->getInit(), 0, Context, [&](const Expr *E, uint64_t Offset) {
        const auto *Number = dyn_cast<IntegerLiteral>(E->IgnoreImpCasts());
        if (!Number || (Holds && !Number->getValue().isZero()))
          initialise(symbolOf(Variable), E, static_cast<int64_t>(Offset), Holds);
      });
    return true;
  }

  bool VisitDeclRefExpr(const DeclRefExpr *Use) {
    if (Id Index = symbolOf(Use->getDecl()); Index != None && !Followed)
      Result[Index].Exposed = true;
    return true;
  }

  bool VisitDecl(const Decl *D) {
    if (const auto *Cleanup = D->getAttr<CleanupAttr>())
      expose(Cleanup->getFunctionDecl());
    const auto *Alias = D->getAttr<AliasAttr>();
    const auto *Indirect = D->getAttr<IFuncAttr>();
    if (Alias || Indirect)
      exposeNamed(Alias ? Alias->getAliasee() : Indirect->getResolver());
    return true;
  }

  bool VisitFileScopeAsmDecl(const FileScopeAsmDecl *D) { return exposeNamed(assemblyText(D)); }
  bool VisitGCCAsmStmt(const GCCAsmStmt *S) { return exposeNamed(assemblyText(S)); }

  std::vector<Symbol> Result;

private:
  /// Any word of assembly may be a symbol, of this file or of another.
  bool exposeNamed(StringRef Text) {
    auto InWord = [](char C) { return llvm::isAlnum(C) || C == '_'; };
    while (!(Text = Text.drop_until(InWord)).empty()) {
      StringRef Word = Text.take_while(InWord);
      Text = Text.drop_front(Word.size());
      for (const NamedDecl *D : Context.getTranslationUnitDecl()->lookup(&Context.Idents.get(Word)))
        expose(D);
      if (InAssembly.insert(Word).second)
        Result.push_back({Word.str(), false, true, false, true});
    }
    return true;
  }

  void expose(const NamedDecl *D) {
    if (Id Index = symbolOf(D); Index != None)
      Result[Index].Exposed = true;
  }

  Id symbolOf(const NamedDecl *D) {
    const auto *Function = dyn_cast<FunctionDecl>(D);
    const auto *Variable = dyn_cast<VarDecl>(D);
    if (!D->getIdentifier() || (!Function && (!Variable || Variable->hasLocalStorage())))
      return None;
    auto [Known, IsNew] = Facts.Symbols.try_emplace(D->getCanonicalDecl(), Result.size());
    if (!IsNew)
      return Known->second;
    Id Index = Known->second;
    if (Variable && !Variable->isStaticLocal())
      if (Id First = Storage.try_emplace(storageOf(D), Index).first->second; First != Index) {
        Result[First].Exposed = true;
        Result[First].Size.reset();
        return Known->second = First;
      }
    Symbol It{labelOf(D).str(), Function != nullptr, D->isExternallyVisible()};
    It.Exposed = isOffered(D);
    if (Function)
      describeFunction(Function, It);
    else
      describeVariable(Variable, It);
    Result.push_back(std::move(It));
    if (labelOf(D) != D->getName())
      exposeNamed(labelOf(D));
    return Index;
  }

  void describeFunction(const FunctionDecl *Function, Symbol &It) const {
    const FunctionDecl *Definition = Function->getDefinition();
    auto Modelled = Facts.Functions.find(Function->getCanonicalDecl());
    It.Defined = Definition != nullptr;
    It.Function = Modelled == Facts.Functions.end() ? None : Modelled->second;
    // An inline definition may give way to an external one, and the compiler calls memcpy unasked.
    It.Exposed |=
        Definition && (It.Function == None || !Facts.isFinal(Definition) ||
                       (It.External && (Definition->isInlined() || Definition->getBuiltinID() ||
                                        findLibcModel(It.Name))));
  }

  void describeVariable(const VarDecl *Variable, Symbol &It) const {
    const VarDecl *Definition = Variable->getDefinition();
    Definition = Definition ? Definition : Variable->getActingDefinition();
    It.Defined = Definition != nullptr;
    It.AtFileScope = !Variable->isStaticLocal();
    It.Exposed |=
        Variable->getTLSKind() != VarDecl::TLS_None || (Variable->isStaticLocal() && !Followed);
    const RecordDecl *Record = Variable->getType()->getAsRecordDecl();
    if (Definition && !It.Exposed && !(Record && Record->hasFlexibleArrayMember()))
      It.Size = constantSize(Definition->getType(), Context);
  }

  void initialise(Id Holder, const Expr *E, int64_t Slot, bool HoldsPointers) {
    Expr::EvalResult Value;
    bool Evaluated = E->getType()->isPointerType() && E->EvaluateAsRValue(Value, Context) &&
                     Value.Val.isLValue();
    if (Evaluated && Value.Val.isNullPointer())
      return;
    const auto *Base =
        Evaluated ? Value.Val.getLValueBase().dyn_cast<const ValueDecl *>() : nullptr;
    // A pointer that is narrowed to a member may not reach all of its variable.
    if (Id Target = Base && pathOfPointer(E, Context).Arrays.empty() ? symbolOf(Base) : None;
        Target != None)
      return Result[Holder].Initials.push_back(
          {Slot, Target, Value.Val.getLValueOffset().getQuantity()});
    if (HoldsPointers)
      Result[Holder].Initials.push_back({Slot, None, 0});
    Result[Holder].Exposed |= !E->getType()->isPointerType() && carriesPointers(E->getType());
    bool Outer = std::exchange(Followed, false);
    TraverseStmt(const_cast<Expr *>(E));
    Followed = Outer;
  }

  FileFacts &Facts;
  ASTContext &Context;
  llvm::StringSet<> InAssembly;
  llvm::StringMap<Id> Storage; ///< All names of one variable share a symbol.
  bool Followed = false;       ///< The model has what is being traversed.
};

} // namespace

std::vector<Symbol> findSymbols(FileFacts &Facts) {
  SymbolFinder Finder(Facts);
  Finder.TraverseAST(Facts.File.context());
  return std::move(Finder.Result);
}

} // namespace memsafe
