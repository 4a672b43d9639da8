// FunctionBuilder.h: turns one function's CFG into the model. Internal to src/model.
#pragma once

#include "memsafe/model/Ssa.h"
#include "memsafe/model/Survey.h"

namespace clang {
class CFG;
class CFGBlock;
} // namespace clang

namespace memsafe {

class FunctionBuilder {
public:
  FunctionBuilder(const clang::FunctionDecl *Declaration, const FileFacts &Facts, Function &F,
                  std::vector<Omission> &Omissions);
  bool run();

private:
  // Blocks.cpp: the graph, declarations and loops.
  std::vector<const clang::CFGBlock *> successors(const clang::CFGBlock &Block) const;
  std::vector<const clang::CFGBlock *> orderBlocks(const clang::CFG &Graph);
  void visitBlock(const clang::CFGBlock &Block);
  void visitStatement(const clang::Stmt *S);
  void addLoop(const clang::Stmt *S, Id Latch);
  void declare(const clang::VarDecl *Variable, Id Initial);
  void beginObject(Id Object, clang::QualType Type, const clang::Expr *Init, Id Initial);
  void declareSizes(const clang::VarDecl *Variable);
  bool livesInRegister(const clang::VarDecl *Variable) const;
  Id objectOf(Node Declaration, clang::QualType Type, const clang::VarDecl *Variable);
  Id objectOf(const clang::Expr *Root);
  void reportUnchecked();

  // Expressions.cpp: values. That of an lvalue is its address.
  Scalar scalar(clang::QualType Type) const;
  Id valueOf(const clang::Expr *E);
  Id sizeOf(clang::QualType Type);
  Id evaluate(const clang::Expr *E);
  Id evaluateCast(const clang::CastExpr *Cast);
  Id evaluateUnary(const clang::UnaryOperator *Unary);
  Id evaluateBinary(const clang::BinaryOperator *Binary);
  Id arithmetic(clang::BinaryOperatorKind Kind, Id Left, Id Right, clang::QualType Type);
  Id convert(Id Value, Scalar Type);
  Id advance(Id Pointer, clang::QualType PointerType, Id Index, bool Backwards);
  Id offset(Id Pointer, Id Bytes);

  // Effects.cpp: accesses and calls.
  Id operate(const clang::Expr *E, const Operation &What);
  Id updated(const clang::Expr *E, clang::QualType Type, Id Old);
  Id accessPlace(const clang::Expr *E, const Operation &What);
  Id addAccess(Access It, const clang::Expr *E, const Path &Way);
  void store(Id AccessIndex);
  Id addCall(const clang::Stmt *S, Call It);
  void synchronise(const clang::Stmt *S);
  Id call(const clang::CallExpr *E);
  Id libcCall(const clang::CallExpr *E, const LibcModel &Model);
  Id product(const clang::CallExpr *E, unsigned Argument, const std::vector<std::string> &Factors);
  void atomic(const clang::Expr *E, const clang::Expr *Pointer);
  void assembly(const clang::GCCAsmStmt *S);

  // Links.cpp: where pointers go.
  void link(Link::Kind What, Id From, Id To = None);
  void escape(const clang::Expr *E);
  void linkOperands(const clang::Stmt *S);
  void linkAccess(Id Index, clang::QualType Type, Id Result);
  void linkTransfer(Id Address, int64_t Offset, Id Value, clang::QualType Type, Id Access);
  void linkInitialiser(Id Address, const clang::Expr *Init);
  void linkLibcCall(const clang::CallExpr *E, const LibcModel &Model, Call &It);
  FieldKey fieldKey(const clang::Expr *Place) const;
  Id noteArithmetic(const clang::Expr *E, Id Result);

  const clang::FunctionDecl *Declaration;
  const FileFacts &Facts;
  clang::ASTContext &Context;
  Function &F;
  std::vector<Omission> &Omissions;
  Survey Syntax;
  SsaBuilder Ssa;
  Scalar PointerType;
  llvm::DenseMap<Node, Id> Variables, Objects;
  llvm::DenseMap<Node, Id> Indices; ///< Of accesses, by their lvalue, and of calls.
  llvm::DenseMap<const clang::Stmt *, Id> Values;
  llvm::DenseMap<const clang::Expr *, Id> ArraySizes; ///< By the expression in the brackets.
  /// For a variable of variably modified type, its sizes as variables of the model with values.
  llvm::DenseMap<const clang::VarDecl *, std::vector<std::pair<Id, Id>>> SizeNames;
  llvm::DenseMap<const clang::CFGBlock *, Id> BlockIds;
  FlowFinder Flows;
};

} // namespace memsafe
