// Formula.h: the expressions that run just before a loop, as trees.
#pragma once

#include "memsafe/model/Model.h"

#include <compare>
#include <memory>
#include <span>

namespace memsafe {

/// Immutable and cheap to copy. Formulas compare by their structure, so their order is repeatable.
class Formula {
public:
  /// `n` is number(), and a, b, c, d are the operands.
  enum class Kind : uint8_t {
    // Signed integers of 64 bits. Whoever builds one has made sure that it does not overflow.
    Number,
    Variable,  ///< The value of variable n, which has type().
    Temporary, ///< What a Let has given to temporary n.
    Integer,   ///< The address or condition a, as a number.
    Fetch,     ///< The value of type() at address a. For a pointer, its address.
    Machine,   ///< The model's operation n, which wraps to type().
    Negate,
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    FloorDiv,
    Min,
    Max,
    Select,   ///< a ? b : c.
    Least,    ///< Of a * x for x from b to c, or else a number far below every object.
    Greatest, ///< Likewise, or far above.
    Distance, ///< From address a to address b.
    // Conditions. The numbers 0 and 1 serve as such too.
    And,
    Or,
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    Small,         ///< a lies within AffineNest::Small of zero,
    SmallUnsigned, ///< and is not negative.
    Let,           ///< True. It gives b to the temporary a.
    Ordinary,      ///< Address a is far from both ends of the address space.
    Usable,        ///< Address a is neither null nor that of a variable that was never set.
    Alive,         ///< The object of handle a lives.
    Covers,        ///< The bytes from b up to c, counted from address a, are valid for handle d.
    Readable,      ///< The b bytes at a are valid for handle c, which has true bounds.
    Apart,         ///< No store that is checked against handle c reaches the b bytes at a.
    Outside,       ///< The b bytes at a lie outside object n.
    // Addresses.
    Pointer, ///< The value of variable n.
    Object,  ///< That of object n,
    Array,   ///< or of its first element, where its size is not a constant.
    Address, ///< The integer a.
    Advance, ///< Address a plus b bytes, which wraps.
    // Handles.
    VariableHandle, ///< Of variable n.
    ObjectHandle,   ///< Of object n.
    SoleHandle,     ///< Of address a, which is null or belongs to the sole object of value n.
    StoredHandle,   ///< Of address b, which is stored at address a.
    Widened,        ///< Handle c of address a, widened unless b bytes fit.
    Narrowed        ///< Handle c, narrowed to the b bytes at address a.
  };

  explicit Formula(int64_t Number = 0) : Formula(Kind::Number, Number) {}
  Formula(Kind What, std::initializer_list<Formula> Operands) : Formula(What, 0, Operands) {}
  Formula(Kind What, int64_t Number, std::vector<Formula> Operands = {}, Scalar Type = {});

  Kind kind() const;
  int64_t number() const;
  Scalar type() const;
  std::span<const Formula> operands() const;
  const Formula &operator[](size_t Index) const { return operands()[Index]; }
  /// The number of its nodes, with a shared one counted each time.
  size_t size() const;
  bool is(int64_t Number) const { return kind() == Kind::Number && number() == Number; }

  /// This integer plus Amount, merged with a constant at its end.
  Formula plus(int64_t Amount) const;

  /// Visits every node, operands first.
  template <typename Visitor> void forEach(const Visitor &Visit) const {
    for (const Formula &Operand : operands())
      Operand.forEach(Visit);
    Visit(*this);
  }
  bool contains(Kind What) const;

  std::strong_ordering operator<=>(const Formula &Other) const;
  bool operator==(const Formula &Other) const { return std::is_eq(*this <=> Other); }

private:
  struct Tree;
  std::shared_ptr<const Tree> Root;
};

} // namespace memsafe
