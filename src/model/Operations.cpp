// Operations.cpp: finds the expressions that read or write an lvalue.
#include "memsafe/model/Survey.h"

#include <clang/ASTMatchers/ASTMatchFinder.h>
#include <clang/ASTMatchers/ASTMatchers.h>

using namespace clang;
using namespace clang::ast_matchers;

namespace memsafe {
namespace {

class Collector : public MatchFinder::MatchCallback {
public:
  Collector(Operations &Found, bool Reads, bool Writes)
      : Found(Found), Reads(Reads), Writes(Writes) {}

  void run(const MatchFinder::MatchResult &Match) override {
    const auto *Place = Match.Nodes.getNodeAs<Expr>("place");
    Found[Match.Nodes.getNodeAs<Stmt>("operation")] = {Place->IgnoreParens(), Reads, Writes};
  }

private:
  Operations &Found;
  bool Reads, Writes;
};

} // namespace

Operations findOperations(ASTContext &Context) {
  Operations Found;
  Collector Reads(Found, true, false), Writes(Found, false, true), Updates(Found, true, true);
  auto Place = expr().bind("place");
  MatchFinder Finder;
  Finder.addMatcher(
      castExpr(hasCastKind(CK_LValueToRValue), hasSourceExpression(Place)).bind("operation"),
      &Reads);
  Finder.addMatcher(binaryOperator(hasOperatorName("="), hasLHS(Place)).bind("operation"), &Writes);
  Finder.addMatcher(
      binaryOperator(isAssignmentOperator(), unless(hasOperatorName("=")), hasLHS(Place))
          .bind("operation"),
      &Updates);
  Finder.addMatcher(
      unaryOperator(hasAnyOperatorName("++", "--"), hasUnaryOperand(Place)).bind("operation"),
      &Updates);
  Finder.matchAST(Context);
  return Found;
}

} // namespace memsafe
