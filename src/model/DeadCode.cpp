#include "memsafe/model/DeadCode.h"

#include <clang/AST/ASTContext.h>
#include <clang/AST/Attr.h>
#include <clang/AST/Expr.h>
#include <clang/Basic/Builtins.h>

using namespace clang;

namespace memsafe {
namespace {

/// Calls Visit with those children of S that are evaluated with it.
void forEachEvaluated(const Stmt *S, llvm::function_ref<void(const Stmt *)> Visit) {
  if (const auto *Selection = dyn_cast<GenericSelectionExpr>(S))
    return Visit(Selection->getResultExpr());
  if (const auto *Choice = dyn_cast<ChooseExpr>(S))
    return Visit(Choice->getChosenSubExpr());
  if (const auto *Size = dyn_cast<UnaryExprOrTypeTraitExpr>(S);
      Size && !Size->getTypeOfArgument()->isVariablyModifiedType())
    return;
  for (const Stmt *Child : S->children())
    if (Child)
      Visit(Child);
  if (const auto *Captured = dyn_cast<CapturedStmt>(S))
    Visit(Captured->getCapturedStmt());
}

const Stmt *codeOf(const Decl *D) {
  const auto *Variable = dyn_cast<VarDecl>(D);
  return Variable ? Variable->getAnyInitializer() : D->getBody();
}

/// Folds conditions as any optimiser does, which goes beyond C's constant expressions.
class Folder {
public:
  explicit Folder(const ASTContext &Context) : Context(Context) {
    for (const Decl *D : Context.getTranslationUnitDecl()->decls())
      if (const Stmt *Code = D->isCanonicalDecl() ? codeOf(D) : nullptr)
        findChanges(Code);
  }

  std::optional<int64_t> valueOf(const Expr *E) {
    if (auto Found = Known.find(E); Found != Known.end())
      return Found->second;
    Known[E] = std::nullopt; // A function may return a call of itself.
    std::optional<int64_t> Result = fold(E->IgnoreParens());
    return Known[E] = Result;
  }

private:
  void findChanges(const Stmt *S) {
    const auto *Read = dyn_cast<ImplicitCastExpr>(S);
    if (Read && Read->getCastKind() == CK_LValueToRValue &&
        isa<DeclRefExpr>(Read->getSubExpr()->IgnoreParens()))
      return;
    if (const auto *Use = dyn_cast<DeclRefExpr>(S))
      Changed.insert(Use->getDecl()->getCanonicalDecl());
    forEachEvaluated(S, [&](const Stmt *Child) { findChanges(Child); });
  }

  std::optional<int64_t> fold(const Expr *E) {
    if (const auto *Binary = dyn_cast<BinaryOperator>(E);
        Binary && (Binary->isLogicalOp() || Binary->isComparisonOp()))
      return compare(Binary);
    if (const auto *Unary = dyn_cast<UnaryOperator>(E); Unary && Unary->getOpcode() == UO_LNot) {
      std::optional<int64_t> Operand = valueOf(Unary->getSubExpr());
      return Operand ? std::optional<int64_t>(!*Operand) : std::nullopt;
    }
    if (!E->getType()->isIntegerType())
      return std::nullopt;
    if (Expr::EvalResult Value; E->EvaluateAsInt(Value, Context))
      return Value.Val.getInt().tryExtValue();
    // Every integer type holds 0 and 1.
    if (const auto *Cast = dyn_cast<CastExpr>(E)) {
      std::optional<int64_t> Operand = valueOf(Cast->getSubExpr());
      return Cast->getCastKind() == CK_LValueToRValue || Operand == 0 || Operand == 1
                 ? Operand
                 : std::nullopt;
    }
    if (const auto *Use = dyn_cast<DeclRefExpr>(E))
      return initialValue(dyn_cast<VarDecl>(Use->getDecl()));
    const auto *Call = dyn_cast<CallExpr>(E);
    return Call ? resultOf(Call) : std::nullopt;
  }

  std::optional<int64_t> compare(const BinaryOperator *E) {
    std::optional<int64_t> Left = valueOf(E->getLHS()), Right = valueOf(E->getRHS());
    if (E->getOpcode() == BO_LAnd && (Left == 0 || Right == 0))
      return 0;
    if (E->getOpcode() == BO_LOr && (Left.value_or(0) || Right.value_or(0)))
      return 1;
    if (!Left || !Right)
      return std::nullopt;
    switch (E->getOpcode()) {
    case BO_LT: return *Left < *Right;
    case BO_GT: return *Left > *Right;
    case BO_LE: return *Left <= *Right;
    case BO_GE: return *Left >= *Right;
    case BO_EQ: return *Left == *Right;
    case BO_NE: return *Left != *Right;
    default: return E->getOpcode() == BO_LAnd;
    }
  }

  std::optional<int64_t> initialValue(const VarDecl *Variable) {
    if (!Variable || isa<ParmVarDecl>(Variable) || Variable->isExternallyVisible() ||
        Variable->hasAttrs() || Variable->getType().isVolatileQualified() ||
        Changed.contains(Variable->getCanonicalDecl()))
      return std::nullopt;
    if (const Expr *Init = Variable->getAnyInitializer())
      return valueOf(Init);
    return Variable->hasGlobalStorage() ? std::optional<int64_t>(0) : std::nullopt;
  }

  std::optional<int64_t> resultOf(const CallExpr *Call) {
    if (Call->getBuiltinCallee() == Builtin::BI__builtin_expect)
      return valueOf(Call->getArg(0));
    const FunctionDecl *Callee = Call->getDirectCallee();
    const auto *Body = Callee && !Callee->isExternallyVisible()
                           ? dyn_cast_or_null<CompoundStmt>(Callee->getBody())
                           : nullptr;
    const auto *Return = Body ? dyn_cast_or_null<ReturnStmt>(Body->body_front()) : nullptr;
    return Return && Return->getRetValue() ? valueOf(Return->getRetValue()) : std::nullopt;
  }

  const ASTContext &Context;
  llvm::DenseSet<const Decl *> Changed; ///< Mentioned other than to be read.
  llvm::DenseMap<const Expr *, std::optional<int64_t>> Known;
};

class Marker {
public:
  explicit Marker(const ASTContext &Context) : Context(Context), Conditions(Context) {}

  llvm::DenseSet<const Decl *> run() {
    for (const Decl *D : Context.getTranslationUnitDecl()->decls()) {
      if (const auto *Named = dyn_cast<DeclaratorDecl>(D); Named && isKept(Named))
        mention(D);
      if (const auto *Alias = D->getAttr<AliasAttr>())
        mentionNamed(Alias->getAliasee());
      if (const auto *Indirect = D->getAttr<IFuncAttr>())
        mentionNamed(Indirect->getResolver());
    }
    while (!Pending.empty())
      if (const Stmt *Code = codeOf(Pending.pop_back_val()))
        follow(Code);
    return std::move(Survivors);
  }

private:
  static bool isKept(const DeclaratorDecl *D) {
    return D->isExternallyVisible() ||
           llvm::any_of(
               D->attrs(),
               llvm::IsaPred<UsedAttr, RetainAttr, SectionAttr, ConstructorAttr, DestructorAttr>);
  }

  void mention(const Decl *D) {
    if (Survivors.insert(D->getCanonicalDecl()).second)
      Pending.push_back(D);
  }

  void mentionNamed(StringRef Name) {
    for (const NamedDecl *D : Context.getTranslationUnitDecl()->lookup(&Context.Idents.get(Name)))
      mention(D);
  }

  static bool hasLabel(const Stmt *S) {
    return isa<LabelStmt, SwitchCase>(S) ||
           llvm::any_of(S->children(), [](const Stmt *Child) { return Child && hasLabel(Child); });
  }

  /// Returns whether control may leave S by its end.
  bool followIf(bool Reached, const Stmt *S) {
    return S ? (Reached || hasLabel(S)) && follow(S) : Reached;
  }

  bool branch(const Expr *Condition, const Stmt *Then, const Stmt *Else) {
    follow(Condition);
    std::optional<int64_t> Value = Conditions.valueOf(Condition);
    bool LeavesThen = followIf(Value != 0, Then);
    return followIf(Value.value_or(0) == 0, Else) || LeavesThen;
  }

  void declare(const VarDecl *Variable) {
    if (const auto *Cleanup = Variable->getAttr<CleanupAttr>())
      mention(Cleanup->getFunctionDecl());
    if (Variable->isStaticLocal() && isKept(Variable))
      mention(Variable);
  }

  bool follow(const Stmt *S) {
    if (const auto *If = dyn_cast<IfStmt>(S))
      return branch(If->getCond(), If->getThen(), If->getElse());
    if (const auto *Block = dyn_cast<CompoundStmt>(S)) {
      bool Reached = true;
      for (const Stmt *Each : Block->body())
        Reached = followIf(Reached, Each);
      return Reached;
    }
    const auto *Binary = dyn_cast<BinaryOperator>(S);
    const auto *Declarations = dyn_cast<DeclStmt>(S);
    if (const auto *Conditional = dyn_cast<ConditionalOperator>(S))
      branch(Conditional->getCond(), Conditional->getTrueExpr(), Conditional->getFalseExpr());
    else if (Binary && Binary->getOpcode() == BO_LAnd)
      branch(Binary->getLHS(), Binary->getRHS(), nullptr);
    else if (Binary && Binary->getOpcode() == BO_LOr)
      branch(Binary->getLHS(), nullptr, Binary->getRHS());
    else if (const auto *While = dyn_cast<WhileStmt>(S))
      branch(While->getCond(), While->getBody(), nullptr);
    else if (const auto *Use = dyn_cast<DeclRefExpr>(S))
      mentionUse(Use->getDecl());
    else if (Declarations)
      followDeclarations(Declarations);
    else
      forEachEvaluated(S, [&](const Stmt *Child) { follow(Child); });
    return !isa<ReturnStmt, GotoStmt, BreakStmt, ContinueStmt>(S);
  }

  void mentionUse(const ValueDecl *D) {
    const auto *Variable = dyn_cast<VarDecl>(D);
    if (isa<FunctionDecl>(D) || (Variable && Variable->hasGlobalStorage()))
      mention(D);
  }

  /// The initialiser of a static variable counts only once the variable is mentioned.
  void followDeclarations(const DeclStmt *S) {
    llvm::SmallPtrSet<const Stmt *, 2> OfStatics;
    for (const Decl *D : S->decls())
      if (const auto *Variable = dyn_cast<VarDecl>(D)) {
        declare(Variable);
        if (Variable->isStaticLocal() && Variable->hasInit())
          OfStatics.insert(Variable->getInit());
      }
    forEachEvaluated(S, [&](const Stmt *Child) {
      if (!OfStatics.contains(Child))
        follow(Child);
    });
  }

  const ASTContext &Context;
  Folder Conditions;
  llvm::DenseSet<const Decl *> Survivors;
  llvm::SmallVector<const Decl *> Pending;
};

} // namespace

llvm::DenseSet<const Decl *> findSurvivors(const ASTContext &Context) {
  return Marker(Context).run();
}

} // namespace memsafe
