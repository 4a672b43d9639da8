// Terms.h: the expressions that instrumentation adds, as trees without side effects on the program.
#pragma once

#include "memsafe/model/Steps.h"

namespace memsafe {

enum class Primitive : uint8_t {
#define PRIMITIVE(Name, Spelling) Name,
#include "memsafe/schedule/Primitives.inc"
#undef PRIMITIVE
};

struct Term {
  /// `n` is Index.
  enum class Kind : uint8_t {
    Number,
    Mask, ///< A number whose bits matter.
    /// The value that step n is about to have, or the place that it is about to name, worked out
    /// without its side effects. Once the step has run, that is only right if it is *still*.
    Peek,
    Argument,  ///< The same, converted as for its parameter.
    NewValue,  ///< What the Update step n is about to store.
    Overflow,  ///< Checks the arithmetic of step n.
    Result,    ///< A hole for the value of a step, which is filled once it is known where that is.
    Temporary, ///< Number n.
    Variable,  ///< Variable n as it is now.
    Object,    ///< Object n, which has a name.
    Handle,    ///< The variable that holds the handle of variable n,
    Received,  ///< or that of parameter n as it was passed,
    Record,    ///< or that of object n,
    Sole,      ///< or that of the sole object of value n,
    Published, ///< or that of the block of call n.
    Allocas,   ///< The variable that counts the function's blocks from alloca.
    Site,      ///< Where reports place step n.
    Size,      ///< Of the string literal that is step n.
    Tag,       ///< What the slots call the callee of step n.
    Function,  ///< That callee, for a scanner.
    StandIn,   ///< The handle of the function that step n names, or that it points to.
    Inner,     ///< The inner function of function n.
    Apply,     ///< Primitive n.
    Recipe     ///< With an operand for each hole.
  };
  Kind What;
  int64_t Index = 0;
  std::vector<Term> Operands = {};
  const memsafe::Recipe *Text = nullptr;

  bool operator==(const Term &) const = default;
  bool is(Primitive Wanted) const {
    return What == Kind::Apply && Index == static_cast<int64_t>(Wanted);
  }
  /// Whether it is a constant or one of our own variables, which no step of the program changes.
  bool isSettled() const;
  /// With Value in each Result hole.
  Term filled(const Term &Value) const;
};

inline Term number(int64_t Value) { return {Term::Kind::Number, Value}; }
inline Term peek(Id Step) { return {Term::Kind::Peek, Step}; }
inline Term hole() { return {Term::Kind::Result}; }
template <typename... Terms> Term apply(Primitive What, Terms... Operands) {
  return {Term::Kind::Apply, static_cast<int64_t>(What), {std::move(Operands)...}};
}

} // namespace memsafe
