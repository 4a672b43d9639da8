// FunctionBuilder.h: gives a function's steps their values and events. Internal to src/model.
#pragma once

#include "memsafe/model/Ssa.h"
#include "memsafe/model/Structure.h"
#include "memsafe/model/Survey.h"

namespace memsafe {

class FunctionBuilder {
public:
  FunctionBuilder(Reader &R, const Homes &Where);
  void run();

private:
  // Blocks.cpp: the walk through the graph, declarations and loops.
  void visit(Itinerary::Stop It);
  void visitStep(Id At);
  void addLoop(Id At, Id Latch, const LoopFacts &Its);
  void declare(const clang::VarDecl *Variable, const Local &Its, Id Initial);
  void beginObject(Id Object, clang::QualType Type, Id Initial);
  void declareSizes(const clang::VarDecl *Variable);

  // Expressions.cpp: values. That of an lvalue is its address.
  Scalar scalar(clang::QualType Type) const { return scalarOf(Type, Context); }
  Id valueOf(Id At);
  Id valueOf(const clang::Expr *E);
  Id sizeOf(clang::QualType Type);
  Id evaluate(Id At);
  Id compute(Id At);
  Id addressOf(Id Object);
  Id choose(Id At);
  Id evaluateCast(Id At, const clang::CastExpr *Cast);
  Id evaluateUnary(Id At, const clang::UnaryOperator *Unary);
  Id evaluateBinary(Id At, const clang::BinaryOperator *Binary);
  Id arithmetic(clang::BinaryOperatorKind Kind, Id Left, Id Right, clang::QualType Type);
  Id convert(Id Value, Scalar Type);
  Id advance(Id Pointer, clang::QualType PointerType, Id Index, bool Backwards);
  Id offset(Id Pointer, Id Bytes);

  // Effects.cpp: accesses and calls.
  Id operate(Id At);
  Id updated(Id At, clang::QualType Type, Id Old);
  Id accessPlace(Id At);
  /// It is done by the step At, if any, through the place or pointer Subject.
  Id addAccess(Access It, Id At, Id Subject);
  void store(Id AccessIndex);
  Id addCall(Id At, Call It);
  void synchronise(Id At) { addCall(At, {nullptr}); }
  Id call(Id At);
  Id libcCall(Id At, const LibcModel &Model);
  Id product(const clang::CallExpr *E, unsigned Argument, const std::vector<std::string> &Factors);
  Id atomic(Id At);
  void assembly(Id At);

  // Links.cpp: where pointers go.
  void link(Link::Kind What, Id From, Id To = None);
  void escape(Id At);
  void linkOperands(Id At);
  void linkAccess(Id Index, clang::QualType Type, Id Result);
  void linkTransfer(Id Address, int64_t Offset, Id Value, clang::QualType Type, Id Access);
  void linkInitialiser(Id Address, Id Initial, bool HoldsPointers);
  void linkLibcCall(Id At, const LibcModel &Model, Call &It);
  FieldKey fieldKey(const clang::Expr *Place) const;
  Id noteArithmetic(Id At, Id Result);

  Reader &R;
  const FileFacts &Facts;
  clang::ASTContext &Context;
  Function &F;
  const Homes &Where;
  SsaBuilder Ssa;
  Scalar PointerType;
  std::vector<Id> Values;                             ///< By step.
  llvm::DenseMap<const clang::Expr *, Id> ArraySizes; ///< By the expression in the brackets.
  /// For a variable of variably modified type, its sizes as variables of the model with values.
  llvm::DenseMap<const clang::VarDecl *, std::vector<std::pair<Id, Id>>> SizeNames;
};

} // namespace memsafe
