// Arithmetic.cpp: the checks of --trap-overflow.
#include "memsafe/emit/Lowering.h"

#include <fmt/format.h>

using namespace clang;

namespace memsafe {

/// The operands must have peeks.
std::string Lowering::overflowCheck(const Expr *E) {
  const Value &Result = F.Values[F.Operations[Overflows.lookup(E)].Result];
  const auto *Binary = dyn_cast<BinaryOperator>(E);
  const auto *Unary = dyn_cast<UnaryOperator>(E);
  std::string Type =
      fmt::format("MEMSAFE_{}({})", Result.Type.Signed ? "SIGNED" : "UNSIGNED", Result.Type.Bits);
  if (const auto *Cast = dyn_cast<CastExpr>(E))
    return fmt::format("MEMSAFE_FITS({}, ({}), {})", Type, peek(Cast->getSubExpr()), site(E));
  std::string Left = peek(Binary ? Binary->getLHS() : Unary->getSubExpr());
  std::string Right = Binary ? peek(Binary->getRHS()) : "1";
  if (Unary && Unary->getOpcode() == UO_Minus)
    Right = std::exchange(Left, "0");
  char Sign = Result.Kind == Op::Add   ? '+'
              : Result.Kind == Op::Sub ? '-'
              : Result.Kind == Op::Mul ? '*'
                                       : '<';
  return fmt::format("MEMSAFE_ARITHMETIC({}, ({}), '{}', ({}), {})", Type, Left, Sign, Right,
                     site(E));
}

Lowered Lowering::checkedArithmetic(const Expr *E) {
  Lowered Result = operands(E, Level::Peek);
  Result.Prefixes.push_back(overflowCheck(E));
  return Result;
}

} // namespace memsafe
