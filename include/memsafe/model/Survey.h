// Survey.h: what the model needs to know of a function's syntax before it walks the CFG.
#pragma once

#include "memsafe/model/Build.h"
#include "memsafe/model/Syntax.h"

#include <llvm/ADT/DenseMap.h>
#include <llvm/ADT/DenseSet.h>

#include <functional>

namespace memsafe {

/// The operations that access an lvalue, found with AST matchers.
struct Operation {
  const clang::Expr *Place;
  bool Reads, Writes;
};
using Operations = llvm::DenseMap<const clang::Stmt *, Operation>;
Operations findOperations(clang::ASTContext &Context);

struct FileFacts {
  FileFacts(const Unit &File, const ModelOptions &Options, Operations Accesses)
      : File(File), Options(Options), Accesses(std::move(Accesses)) {}

  const Unit &File;
  const ModelOptions &Options;
  Operations Accesses;
  llvm::DenseMap<const clang::FunctionDecl *, Id> Functions; ///< By canonical declaration.
  llvm::DenseSet<const clang::VarDecl *> AddressTaken;       ///< Likewise.
  llvm::DenseMap<const clang::FunctionDecl *, unsigned> Mentions;
  llvm::DenseMap<const clang::Decl *, Id> Symbols; ///< By canonical declaration.
  bool StrictAliasing = false;

  unsigned position(clang::SourceLocation Loc) const;
  /// Whether the definition that the file has is the one that its calls reach.
  bool isFinal(const clang::FunctionDecl *Function) const;
};

/// Lists the functions and static variables that the file defines or uses, once Facts has its
/// functions.
std::vector<Symbol> findSymbols(FileFacts &Facts);

struct Survey {
  struct Order {
    Id Statement;
    bool Unordered;
    bool Untouchable = false; ///< OpenMP prescribes its form.
    bool BesideCall = false;  ///< Another operand calls, which matters even for a named variable.
  };
  struct LoopFacts {
    std::string Uncopyable;
    bool InitHasEffects = false, Sealed = false, HoldsRegion = false;
    std::vector<const clang::VarDecl *> Mentioned; ///< Those declared outside the body.
    llvm::DenseSet<const clang::VarDecl *> SetByInit;
  };

  llvm::DenseMap<const clang::Stmt *, Order> Evaluated;
  llvm::DenseMap<const clang::Stmt *, LoopFacts> Loops;
  llvm::DenseMap<Node, const clang::Stmt *> Scopes; ///< Of each local and compound literal.
  std::vector<const clang::VarDecl *> Locals;       ///< Parameters first.
  llvm::DenseSet<const clang::VarDecl *> Assigned;
  /// Locals that threads of an OpenMP region may share or copy.
  llvm::DenseSet<const clang::VarDecl *> Shared;
  bool ReturnsTwice = false, HiddenScopeEnds = false, HasCleanups = false, HasOpenMp = false;
};

/// Throws Failure if the function is nested too deeply.
Survey surveyFunction(const clang::FunctionDecl *Function, const FileFacts &Facts);

/// Fills in everything but Result's name and convention. Returns false if Clang has no CFG for it.
bool buildFunction(const clang::FunctionDecl *Declaration, const FileFacts &Facts, Function &Result,
                   std::vector<Omission> &Omissions);

/// Records where the handles of a function's variables and objects go.
class FlowFinder {
public:
  /// Indices has the accesses by their lvalue, and the calls.
  FlowFinder(const FileFacts &Facts, const llvm::DenseMap<Node, Id> &Variables,
             const llvm::DenseMap<Node, Id> &Indices,
             std::function<Id(const clang::Expr *)> ObjectOf, std::vector<Flow> &Flows);

  /// Adds the flows that evaluating S itself causes, those into checks aside.
  void statement(const clang::Stmt *S);
  /// Adds the flows from the sources of Pointer's handle to Sink, whose From is ignored.
  void pointer(const clang::Expr *Pointer, Flow Sink);

private:
  void escapes(const clang::Expr *E);
  void assigned(const clang::VarDecl *Variable, const clang::Expr *Place, const clang::Expr *Value);
  void call(const clang::CallExpr *Call);
  void libcCall(const clang::CallExpr *Call, const LibcModel &Model);
  void root(const clang::Expr *E, Flow Sink);

  const FileFacts &Facts;
  const clang::ASTContext &Context;
  const llvm::DenseMap<Node, Id> &Variables, &Indices;
  std::function<Id(const clang::Expr *)> ObjectOf;
  std::vector<Flow> &Flows;
};

/// Decides how each function receives its handles.
void chooseConventions(Program &Result, const FileFacts &Facts);

} // namespace memsafe
