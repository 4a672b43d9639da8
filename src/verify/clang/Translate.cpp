// Translate.cpp: puts calls of markers into the syntax tree, and hands it to Clang's code
// generator.
#include "memsafe/verify/Translate.h"

#include "memsafe/model/Build.h"
#include "memsafe/model/Syntax.h"
#include "memsafe/support/Failure.h"

#include <clang/Basic/CodeGenOptions.h>
#include <clang/Basic/SourceManager.h>
#include <clang/CodeGen/ModuleBuilder.h>
#include <clang/Lex/HeaderSearchOptions.h>
#include <clang/Lex/Preprocessor.h>
#include <clang/Lex/PreprocessorOptions.h>
#include <llvm/IR/Module.h>

using namespace clang;

namespace memsafe::verify {
namespace {

/// The pointer that an lvalue is reached through, or null.
const Expr *pointerOf(const Expr *Place) {
  for (;;) {
    Place = Place->IgnoreParens();
    const auto *Member = dyn_cast<MemberExpr>(Place);
    const auto *Unary = dyn_cast<UnaryOperator>(Place);
    const Expr *Operand = Member  ? Member->getBase()
                          : Unary ? Unary->getSubExpr()
                          : isa<ArraySubscriptExpr>(Place)
                              ? cast<ArraySubscriptExpr>(Place)->getBase()
                              : nullptr;
    if (!Operand || (Operand->getType()->isPointerType() && !Operand->isGLValue()))
      return Operand;
    Place = Operand;
  }
}

class Annotator {
public:
  Annotator(const Part &It, bool Subobjects, Remarks &Into)
      : It(It), Context(It.File->context()), Subobjects(Subobjects), Into(Into) {}

  void run() {
    for (auto [F, Plan] : llvm::zip(It.Code->Functions, *It.Plans))
      readModel(F, Plan);
    // What a path says changes once a marker is on it, so all are found first.
    for (Decl *D : Context.getTranslationUnitDecl()->decls())
      if (auto *Function = dyn_cast<FunctionDecl>(D);
          Function && Function->doesThisDeclarationHaveABody())
        visit(Function->getBody());
      else
        examineStatic(D);
    for (Stmt **Slot : Slots)
      if (auto Found = Marks.find(*Slot); Found != Marks.end())
        for (auto [Name, Number] : Found->second)
          *Slot = marked(cast<Expr>(*Slot), Name, Number);
  }

private:
  Expr *number(uint64_t Value) const {
    QualType Type = Context.getSizeType();
    return IntegerLiteral::Create(
        Context, llvm::APInt(64, Value).zextOrTrunc(Context.getTypeSize(Type)), Type, {});
  }

  void readModel(const Function &F, const FunctionPlan &Plan) {
    for (const Object &Each : F.Objects)
      if (Each.Automatic && !Each.Outermost)
        Into.InnerLocals.emplace(F.Name, Each.Name);
    for (const Step &Each : F.Steps)
      if (Each.isExpression())
        Evaluated.insert(Each.Syntax);
    for (const Access &A : F.Accesses) {
      if (A.Checks.empty())
        continue;
      for (Id Index : A.Checks)
        if (F.Checks[Index].Against == Check::Bound::Array)
          Bounded.insert(static_cast<const Expr *>(F.Checks[Index].Syntax));
      const auto *Syntax = static_cast<const Expr *>(A.Syntax);
      bool Proved = llvm::all_of(A.Checks, [&](Id Index) {
        return llvm::is_contained({Decision::Proved, Decision::Merged},
                                  Plan.Checks[Index].Otherwise);
      });
      if (const Expr *Pointer = Syntax->isGLValue() ? pointerOf(Syntax) : Syntax) {
        Accessed[Pointer] = Into.Sites.size();
        Into.Sites.push_back({A.Where, spelling(A.Syntax, *It.File), Proved});
      }
    }
  }

  void doubt(SourceLocation Loc, const std::string &Why) {
    Location Where = describe(Loc, Context.getSourceManager());
    Into.Doubt = Why + " at " + Where.File + ":" + std::to_string(Where.Line);
  }

  void examineStatic(const Decl *D) {
    const auto *Variable = dyn_cast<VarDecl>(D);
    if (Subobjects && Variable && Variable->hasGlobalStorage() && Variable->getInit())
      forEachInitialiser(Variable->getInit(), 0, Context, [&](const Expr *E, uint64_t) {
        if (E->getType()->isPointerType() && !pathOfPointer(E, Context).Arrays.empty())
          doubt(E->getBeginLoc(),
                "the bounds of a member in a static initialiser are not modelled");
      });
  }

  void markBounds(const Expr *E) {
    const auto *Cast = dyn_cast<CastExpr>(E);
    if (Cast && Cast->getCastKind() == CK_ArrayToPointerDecay) {
      const Expr *Array = Cast->getSubExpr()->IgnoreParens();
      Path Way = pathOfPointer(Cast, Context);
      if ((Bounded.contains(Array) && !namedVariable(Array)) ||
          (!Way.Arrays.empty() && Way.Arrays[0] == Array))
        Marks[E].emplace_back(markers::Narrow,
                              new (Context) UnaryExprOrTypeTraitExpr(
                                  UETT_SizeOf, Context.getTrivialTypeSourceInfo(Array->getType()),
                                  Context.getSizeType(), {}, {}));
    } else if (std::optional<uint64_t> Size = wideningSize(E, Context)) {
      bool Named = pathOfPointer(Cast->getSubExpr(), Context).From != Root::Pointer;
      Marks[E].emplace_back(markers::Widen, number(Named ? UINT64_MAX : *Size));
    }
    if (const Expr *Base = steppedBackFrom(E, Context))
      Marks[Base].emplace_back(markers::Widen, number(UINT64_MAX));
  }

  void visit(Stmt *S) {
    const auto *E =
        isa<Expr>(S) && Evaluated.contains(bare(cast<Expr>(S))) ? cast<Expr>(S) : nullptr;
    if (E && Subobjects)
      markBounds(E);
    if (auto Found = Accessed.find(E); Found != Accessed.end() && E->getType()->isPointerType())
      Marks[E].emplace_back(markers::Access, number(Found->second));
    if (const auto *Declarations = dyn_cast<DeclStmt>(S))
      llvm::for_each(Declarations->decls(), [&](const Decl *D) { examineStatic(D); });
    const FunctionDecl *Callee =
        isa_and_nonnull<CallExpr>(E) ? cast<CallExpr>(S)->getDirectCallee() : nullptr;
    if (Callee && Callee->getIdentifier() && Callee->isDefined() &&
        (Callee->getName().starts_with("memsafe_object") || Callee->hasAttr<AllocSizeAttr>()))
      doubt(S->getBeginLoc(), "the objects of the program's own allocator are not modelled");
    for (Stmt *&Child : S->children())
      if (Child && Visited.insert(Child).second) {
        visit(Child);
        Slots.push_back(&Child);
      }
  }

  Expr *converted(Expr *E, QualType To, CastKind Kind) const {
    return ImplicitCastExpr::Create(Context, To, Kind, E, nullptr, VK_PRValue, {});
  }

  Expr *marked(Expr *Pointer, const char *Name, Expr *Number) {
    FunctionDecl *&Marker = Markers[Name];
    if (!Marker)
      Marker = FunctionDecl::Create(Context, Context.getTranslationUnitDecl(), {}, {},
                                    &Context.Idents.get(Name),
                                    Context.getFunctionNoProtoType(Context.VoidPtrTy), nullptr,
                                    SC_Extern, false, false, false);
    Expr *Callee = DeclRefExpr::Create(Context, {}, {}, Marker, false, Pointer->getBeginLoc(),
                                       Marker->getType(), VK_PRValue);
    Callee =
        converted(Callee, Context.getPointerType(Marker->getType()), CK_FunctionToPointerDecay);
    Expr *Call = CallExpr::Create(Context, Callee,
                                  {converted(Pointer, Context.VoidPtrTy, CK_BitCast), Number},
                                  Context.VoidPtrTy, VK_PRValue, Pointer->getEndLoc(), {});
    return converted(Call, Pointer->getType(), CK_BitCast);
  }

  const Part &It;
  ASTContext &Context;
  bool Subobjects;
  Remarks &Into;
  llvm::DenseSet<const Stmt *> Bounded, Visited;
  llvm::DenseSet<Node> Evaluated;
  llvm::DenseMap<const Expr *, size_t> Accessed;
  llvm::DenseMap<const Stmt *, llvm::SmallVector<std::pair<const char *, Expr *>, 1>> Marks;
  std::vector<Stmt **> Slots;
  llvm::StringMap<FunctionDecl *> Markers;
};

} // namespace

std::unique_ptr<llvm::Module> translate(const Part &It, bool Subobjects, llvm::LLVMContext &Context,
                                        Remarks &Into) {
  if (It.Code)
    Annotator(It, Subobjects, Into).run();
  ASTContext &Tree = It.File->context();
  CodeGenOptions Options;
  Options.OptimizationLevel = 1; // For the marks where locals begin and end. No pass runs.
  Options.RelaxedAliasing = true;
  Options.DebugCompilationDir = ".";
  Options.DebugColumnInfo = true;
  if (It.Code)
    Options.setDebugInfo(llvm::codegenoptions::DebugLineTablesOnly);
  HeaderSearchOptions Headers;
  PreprocessorOptions Macros;
  std::unique_ptr<CodeGenerator> Generator(
      CreateLLVMCodeGen(Tree.getDiagnostics(), It.File->name(),
                        &Tree.getSourceManager().getFileManager().getVirtualFileSystem(), Headers,
                        Macros, Options, Context));
  Generator->Initialize(Tree);
  for (Decl *D : llvm::to_vector(Tree.getTranslationUnitDecl()->decls())) {
    Generator->HandleTopLevelDecl(DeclGroupRef(D));
    if (auto *Variable = dyn_cast<VarDecl>(D);
        Variable && Variable == Variable->getActingDefinition())
      Generator->CompleteTentativeDefinition(Variable);
  }
  Generator->HandleTranslationUnit(Tree);
  std::unique_ptr<llvm::Module> Code(Generator->ReleaseModule());
  if (!Code)
    throw Failure("Clang cannot generate code for '" + It.File->name() + "'");
  return Code;
}

} // namespace memsafe::verify
