#include "memsafe/analysis/Formula.h"

#include <algorithm>
#include <tuple>

namespace memsafe {

struct Formula::Tree {
  Kind What;
  Scalar Type;
  int64_t Number;
  size_t Size;
  std::vector<Formula> Operands;
  auto label() const { return std::tie(Size, What, Number, Type.Bits, Type.Signed, Type.Pointer); }
};

Formula::Formula(Kind What, int64_t Number, std::vector<Formula> Operands, Scalar Type) {
  size_t Size = 1;
  for (const Formula &Operand : Operands)
    Size = std::min<size_t>(Size + Operand.size(), INT32_MAX);
  Root = std::make_shared<const Tree>(Tree{What, Type, Number, Size, std::move(Operands)});
}

Formula::Kind Formula::kind() const { return Root->What; }
int64_t Formula::number() const { return Root->Number; }
Scalar Formula::type() const { return Root->Type; }
std::span<const Formula> Formula::operands() const { return Root->Operands; }
size_t Formula::size() const { return Root->Size; }

Formula Formula::plus(int64_t Amount) const {
  if (kind() == Kind::Number)
    return Formula(number() + Amount);
  if ((kind() == Kind::Add || kind() == Kind::Sub) && (*this)[1].kind() == Kind::Number)
    return (*this)[0].plus(Amount + (kind() == Kind::Add ? 1 : -1) * (*this)[1].number());
  return Amount ? Formula(Amount < 0 ? Kind::Sub : Kind::Add, {*this, Formula(std::abs(Amount))})
                : *this;
}

bool Formula::contains(Kind What) const {
  return kind() == What ||
         std::ranges::any_of(operands(), [&](const Formula &It) { return It.contains(What); });
}

std::strong_ordering Formula::operator<=>(const Formula &Other) const {
  if (Root == Other.Root)
    return std::strong_ordering::equal;
  std::strong_ordering Order = Root->label() <=> Other.Root->label();
  return std::is_eq(Order) ? Root->Operands <=> Other.Root->Operands : Order;
}

} // namespace memsafe
