#include "memsafe/model/Survey.h"

#include "memsafe/frontend/Source.h"
#include "memsafe/frontend/Unit.h"
#include "memsafe/support/Failure.h"

#include <fmt/format.h>

using namespace clang;

namespace memsafe {
namespace {

constexpr unsigned DeepestNesting = 20000;

bool isLoop(const Stmt *S) { return isa<ForStmt, WhileStmt, DoStmt>(S); }

bool sequencesOperands(const Stmt *S) {
  const auto *Binary = dyn_cast<BinaryOperator>(S);
  return !isa<Expr>(S) || isa<AbstractConditionalOperator, StmtExpr>(S) ||
         (Binary && (Binary->isLogicalOp() || Binary->isCommaOp()));
}

class Surveyor {
public:
  Surveyor(const FileFacts &Facts, Survey &Result) : Facts(Facts), Result(Result) {}

  void run(const FunctionDecl *Function) {
    for (const ParmVarDecl *Parameter : Function->parameters()) {
      Result.Scopes[Parameter] = Function->getBody();
      Result.Locals.push_back(Parameter);
    }
    measure(Function->getBody(), 0);
    visit(Function->getBody(), {0, false});
  }

private:
  struct Contents {
    bool Calls = false, Memory = false;
  };

  Contents measure(const Stmt *S, unsigned Depth) {
    if (Depth > DeepestNesting) {
      Location Where = describe(S->getBeginLoc(), Facts.File.context().getSourceManager());
      throw Failure(fmt::format("{}:{}:{}: code is nested more than {} levels deep", Where.File,
                                Where.Line, Where.Column, DeepestNesting));
    }
    const auto *Call = dyn_cast<CallExpr>(S);
    const auto *Binary = dyn_cast<BinaryOperator>(S);
    auto Access = Facts.Accesses.find(S);
    Contents Own{(Call && !isPureCall(Call)) || isa<StmtExpr, AtomicExpr>(S) ||
                     (Binary && Binary->isCommaOp() &&
                      Binary->getLHS()->HasSideEffects(Facts.File.context())),
                 Access != Facts.Accesses.end() && !isa<DeclRefExpr>(Access->second.Place)};
    forEachEvaluatedChild(S, [&](const Stmt *Child) {
      Contents Inner = measure(Child, Depth + 1);
      Own.Calls |= Inner.Calls;
      Own.Memory |= Inner.Memory;
    });
    return Measured[S] = Own;
  }

  struct Operands {
    unsigned Calling = 0, Busy = 0;
  };

  /// Counts the operands that the compiler is free to order.
  Operands unsequenced(const Stmt *S) const {
    if (sequencesOperands(S))
      return {};
    // The emitter evaluates the right side of a checked scalar assignment first.
    const auto *Binary = dyn_cast<BinaryOperator>(S);
    if (Binary && Binary->isAssignmentOp() && Binary->getType()->isScalarType() &&
        !Measured.lookup(Binary->getLHS()).Calls)
      return {};
    Operands Count;
    forEachEvaluatedChild(S, [&](const Stmt *Child) {
      Contents Inner = Measured.lookup(Child);
      Count.Calling += Inner.Calls;
      Count.Busy += Inner.Calls || Inner.Memory;
    });
    return Count;
  }

  void visit(const Stmt *S, Survey::Order Order) {
    Result.Evaluated[S] = Order;
    bool OpensScope = isa<CompoundStmt, ForStmt>(S);
    bool Parallel = !openMpDirective(S, Facts.File).empty();
    if (OpensScope)
      Scopes.push_back(S);
    if (isLoop(S))
      enterLoop(S);
    if (Parallel) {
      Regions.push_back(Facts.position(S->getBeginLoc()));
      Result.HasOpenMp = true;
      for (const Stmt *Loop : Loops)
        Result.Loops[Loop].HoldsRegion = true;
    }
    if (isa<SwitchStmt>(S))
      Switches.push_back(Loops.size());
    note(S);
    Operands Open = unsequenced(S);
    Order.Unordered |= Open.Calling > 0 && Open.Busy > 1;
    forEachEvaluatedChild(S, [&](const Stmt *Child) {
      const auto *For = dyn_cast<ForStmt>(S);
      const Stmt *Outer =
          std::exchange(Initialising, For && Child == For->getInit() ? S : Initialising);
      Survey::Order Inner = Order;
      Inner.BesideCall |= Open.Calling > unsigned{Measured.lookup(Child).Calls};
      if (!isa<Expr>(S) && !Order.Unordered)
        Inner.Statement = ++Statements;
      // `omp atomic` prescribes the form of its statement.
      if (openMpDirective(Child, Facts.File).contains(" atomic") && !isa<Expr>(S))
        Inner.Untouchable = true;
      else if (For)
        Inner.Untouchable = Collapsed.contains(S) && Child != For->getBody();
      visit(Child, Inner);
      Initialising = Outer;
    });
    if (isa<SwitchStmt>(S))
      Switches.pop_back();
    if (Parallel)
      Regions.pop_back();
    if (isLoop(S))
      Loops.pop_back();
    if (OpensScope)
      Scopes.pop_back();
  }

  void enterLoop(const Stmt *S) {
    Loops.push_back(S);
    const Stmt *Inner = S;
    for (unsigned Depth = openMpLoopDepth(S, Facts.File); Depth && isa<ForStmt>(Inner); --Depth) {
      Collapsed.insert(Inner);
      Inner = cast<ForStmt>(Inner)->getBody()->IgnoreContainers();
    }
    Survey::LoopFacts &Loop = Result.Loops[S];
    auto [First, End] = Facts.File.source().Pragmas.equal_range(Facts.position(S->getBeginLoc()));
    Loop.Sealed = Collapsed.contains(S) || std::any_of(First, End, [](const auto &Pragma) {
                    StringRef Text = Pragma.second;
                    return !Text.ends_with("scop") && !Text.contains("diagnostic");
                  });
    if (const auto *For = dyn_cast<ForStmt>(S); For && For->getInit()) {
      Contents Init = Measured.lookup(For->getInit());
      Loop.InitHasEffects = Init.Calls || Init.Memory;
    }
  }

  void forbidCopies(const char *Reason, size_t From = 0) {
    for (const Stmt *Loop : llvm::drop_begin(Loops, From))
      Result.Loops[Loop].Uncopyable = Reason;
  }

  void declare(const DeclStmt *S) {
    for (const Decl *D : S->decls()) {
      const auto *Variable = dyn_cast<VarDecl>(D);
      if (Variable && Variable->isStaticLocal())
        forbidCopies("it declares a static variable");
      if (!Variable || !Variable->hasLocalStorage())
        continue;
      Result.Scopes[Variable] = Scopes.back();
      Result.Locals.push_back(Variable);
      if (Result.Evaluated.lookup(S).Untouchable && Variable->getType()->isPointerType())
        Result.Shared.insert(Variable);
      if (Initialising)
        Result.Loops[Initialising].SetByInit.insert(Variable);
      if (Variable->hasAttr<CleanupAttr>()) {
        Result.HasCleanups = true;
        forbidCopies("it has a cleanup handler");
      }
    }
  }

  void mention(const DeclRefExpr *Use) {
    const auto *Variable = dyn_cast<VarDecl>(Use->getDecl());
    if (!Variable)
      return;
    unsigned Declared = Facts.position(Variable->getLocation());
    if (!Regions.empty() && Variable->hasLocalStorage() && Declared < Regions.back())
      Result.Shared.insert(Variable);
    for (const Stmt *Loop : llvm::reverse(Loops)) {
      Survey::LoopFacts &Its = Result.Loops[Loop];
      if (!Mentions.insert({Loop, Variable}).second)
        break;
      if (Declared < Facts.position(Loop->getBeginLoc()) ||
          (Variable->hasLocalStorage() && Result.Scopes.lookup(Variable) == Loop))
        Its.Mentioned.push_back(Variable);
    }
  }

  void assign(const Expr *Place) {
    const VarDecl *Variable = namedVariable(Place);
    if (!Variable)
      return;
    Result.Assigned.insert(Variable);
    if (Initialising)
      Result.Loops[Initialising].SetByInit.insert(Variable);
  }

  void note(const Stmt *S) {
    if (auto Access = Facts.Accesses.find(S);
        Access != Facts.Accesses.end() && Access->second.Writes)
      assign(Access->second.Place);
    if (const auto *Declarations = dyn_cast<DeclStmt>(S))
      declare(Declarations);
    else if (const auto *Use = dyn_cast<DeclRefExpr>(S))
      mention(Use);
    else if (isa<LabelStmt, AddrLabelExpr>(S))
      forbidCopies("it holds a label");
    else if (isa<SwitchCase>(S))
      forbidCopies("a switch jumps into it", Switches.back());
    else if (const auto *Assembly = dyn_cast<GCCAsmStmt>(S)) {
      forbidCopies("it holds assembly");
      for (const Expr *Output : Assembly->outputs())
        assign(Output);
    } else if (isa<CompoundLiteralExpr>(S)) {
      Result.Scopes[S] = Scopes.back();
      Result.HiddenScopeEnds |= Scopes.size() > 1;
    } else if (const auto *Call = dyn_cast<CallExpr>(S); Call && Call->getDirectCallee()) {
      const LibcModel *Model = libcModel(Call);
      Result.ReturnsTwice |= Call->getDirectCallee()->hasAttr<ReturnsTwiceAttr>() ||
                             (Model && Model->Does == LibcModel::Role::SetJump);
    }
  }

  const FileFacts &Facts;
  Survey &Result;
  llvm::DenseMap<const Stmt *, Contents> Measured;
  llvm::DenseSet<std::pair<const Stmt *, const VarDecl *>> Mentions;
  llvm::DenseSet<const Stmt *> Collapsed; ///< The loops that OpenMP shares out.
  std::vector<const Stmt *> Scopes, Loops;
  std::vector<size_t> Switches;  ///< How many loops were open at each.
  std::vector<unsigned> Regions; ///< Where each open OpenMP construct starts.
  const Stmt *Initialising = nullptr;
  Id Statements = 0;
};

} // namespace

Survey surveyFunction(const FunctionDecl *Function, const FileFacts &Facts) {
  Survey Result;
  Surveyor(Facts, Result).run(Function);
  return Result;
}

} // namespace memsafe
