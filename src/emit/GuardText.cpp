#include "memsafe/emit/GuardText.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <map>

namespace memsafe {
namespace {

using Kind = Formula::Kind;

/// How tightly a text holds together. && and || count alike, since compilers warn of a bare mix.
enum class Binding : uint8_t { Logical, Comparing, Adding, Multiplying, Whole };

struct Printed {
  std::string Text;
  Binding Binds = Binding::Whole;
  std::string operand(Binding Least = Binding::Whole) const {
    return Binds < Least ? "(" + Text + ")" : Text;
  }
};

std::string typeName(Scalar Type) {
  if (Type.Pointer)
    return "memsafe_address";
  if (Type.Bits == 64)
    return Type.Signed ? "memsafe_i64" : "memsafe_u64";
  const char *Name = Type.Bits == 8 ? "char" : Type.Bits == 16 ? "short" : "int";
  return fmt::format("{} {}", Type.Signed ? "signed" : "unsigned", Name);
}

const char *signOf(Op Operation) {
  static const std::map<Op, const char *> Signs = {
      {Op::Add, "+"},        {Op::Sub, "-"},       {Op::Mul, "*"},     {Op::Div, "/"},
      {Op::Rem, "%"},        {Op::Shl, "<<"},      {Op::Shr, ">>"},    {Op::And, "&"},
      {Op::Or, "|"},         {Op::Xor, "^"},       {Op::Less, "<"},    {Op::Equal, "=="},
      {Op::LessEqual, "<="}, {Op::NotEqual, "!="}, {Op::Distance, "-"}};
  return Signs.at(Operation);
}

/// Whether it can be compared in its own type, without a warning from the compiler.
bool comparesBare(const Formula &It) {
  constexpr int64_t FitsAnyType = 100;
  return It.kind() == Kind::Variable
             ? It.type().Signed
             : It.kind() == Kind::Number && -FitsAnyType < It.number() && It.number() < FitsAnyType;
}

class GuardPrinter {
public:
  explicit GuardPrinter(GuardNames &Names) : Names(Names) {}

  Printed print(const Formula &It) {
    auto Index = static_cast<Id>(It.number());
    switch (It.kind()) {
    case Kind::Number:
      return {std::to_string(It.number()), It.number() < 0 ? Binding::Multiplying : Binding::Whole};
    case Kind::Variable: return {"MEMSAFE_WIDE(" + Names.variable(Index) + ")"};
    case Kind::Temporary: return {Names.temporary(Index)};
    case Kind::Integer: return call("MEMSAFE_WIDE", It);
    case Kind::Fetch:
      return {fmt::format("MEMSAFE_FETCH({}, {})", typeName(It.type()), print(It[0]).Text)};
    case Kind::Machine:
      return {fmt::format("MEMSAFE_WIDE(({}){})", typeName(It.type()), machine(It).operand())};
    case Kind::Negate: return {"-" + print(It[0]).operand(), Binding::Multiplying};
    case Kind::Add: return infix(It, "+", Binding::Adding);
    case Kind::Sub: return infix(It, "-", Binding::Adding);
    case Kind::Mul: return infix(It, "*", Binding::Multiplying);
    case Kind::Div: return infix(It, "/", Binding::Multiplying);
    case Kind::Rem: return infix(It, "%", Binding::Multiplying);
    case Kind::FloorDiv: return call("memsafe_floor_div", It);
    case Kind::Min: return call("memsafe_min", It);
    case Kind::Max: return call("memsafe_max", It);
    case Kind::Select: return choice(It);
    case Kind::Least: return call("memsafe_least", It);
    case Kind::Greatest: return call("memsafe_greatest", It);
    case Kind::Distance: return call("MEMSAFE_DISTANCE", It);
    case Kind::And: return logical(It, " && ");
    case Kind::Or: return logical(It, " || ");
    case Kind::Equal: return comparison(It, "==");
    case Kind::NotEqual: return comparison(It, "!=");
    case Kind::Less: return comparison(It, "<");
    case Kind::LessEqual: return comparison(It, "<=");
    case Kind::Greater: return comparison(It, ">");
    case Kind::GreaterEqual: return comparison(It, ">=");
    case Kind::Small: return converting("MEMSAFE_SMALL", It);
    case Kind::SmallUnsigned: return converting("MEMSAFE_SMALL_UNSIGNED", It);
    case Kind::Let: return call("MEMSAFE_LET", It);
    case Kind::Ordinary: return call("MEMSAFE_ORDINARY", It);
    case Kind::Usable: return call("MEMSAFE_USABLE", It);
    case Kind::Alive: return call("MEMSAFE_ALIVE", It);
    case Kind::Covers: return converting("MEMSAFE_COVERS", It);
    case Kind::Readable: return call("MEMSAFE_READABLE", It);
    case Kind::Apart: return call("MEMSAFE_APART", It);
    case Kind::Outside: return callWith("MEMSAFE_OUTSIDE", It, &GuardNames::object);
    case Kind::Pointer:
    case Kind::Object:
    case Kind::Array:
    case Kind::Address: return {"MEMSAFE_ADDRESS(" + uncast(It) + ")"};
    case Kind::Advance: return {infix(It, "+", Binding::Adding).operand()};
    case Kind::VariableHandle: return {Names.variableHandle(Index)};
    case Kind::ObjectHandle: return {Names.objectHandle(Index)};
    case Kind::SoleHandle: return callWith("MEMSAFE_SOLE", It, &GuardNames::soleHandle);
    case Kind::StoredHandle: return call("memsafe_load", It);
    case Kind::Widened: return converting("MEMSAFE_WIDEN", It);
    case Kind::Narrowed: return converting("MEMSAFE_BLOCK", It);
    }
    return {};
  }

  /// The operands of a chain of && or of ||.
  void collect(const Formula &It, Kind Chain, std::vector<std::string> &To) {
    if (It.kind() != Chain)
      return To.push_back(print(It).operand(Binding::Comparing));
    for (const Formula &Operand : It.operands())
      collect(Operand, Chain, To);
  }

private:
  std::vector<std::string> arguments(std::span<const Formula> All) {
    std::vector<std::string> Texts;
    for (const Formula &It : All)
      Texts.push_back(print(It).Text);
    return Texts;
  }

  Printed call(const char *Name, const Formula &It) {
    return {fmt::format("{}({})", Name, fmt::join(arguments(It.operands()), ", "))};
  }

  /// With one more argument, which is a name for the formula's number.
  Printed callWith(const char *Name, const Formula &It, std::string (GuardNames::*Last)(Id)) {
    std::vector<std::string> Texts = arguments(It.operands());
    Texts.push_back((Names.*Last)(static_cast<Id>(It.number())));
    return {fmt::format("{}({})", Name, fmt::join(Texts, ", "))};
  }

  /// For a macro that casts its first argument anyway.
  Printed converting(const char *Name, const Formula &It) {
    std::string Text = fmt::format("{}({}", Name, uncast(It[0]));
    for (const std::string &Argument : arguments(It.operands().subspan(1)))
      Text += ", " + Argument;
    return {Text + ")"};
  }

  std::string uncast(const Formula &It) {
    auto Index = static_cast<Id>(It.number());
    switch (It.kind()) {
    case Kind::Variable:
    case Kind::Pointer: return Names.variable(Index);
    case Kind::Object: return "&" + Names.object(Index);
    case Kind::Array: return Names.object(Index);
    case Kind::Address: return print(It[0]).Text;
    default: return print(It).Text;
    }
  }

  Printed infix(const Formula &It, const char *Sign, Binding Binds) {
    std::string Left = print(It[0]).operand(std::max(Binds, Binding::Adding));
    auto Tighter = static_cast<Binding>(static_cast<int>(Binds) + 1);
    return {fmt::format("{} {} {}", Left, Sign, print(It[1]).operand(Tighter)), Binds};
  }

  Printed comparison(const Formula &It, const char *Sign) {
    if (!comparesBare(It[0]) || !comparesBare(It[1]))
      return infix(It, Sign, Binding::Comparing);
    std::string Left = uncast(It[0]);
    return {fmt::format("{} {} {}", Left, Sign, uncast(It[1])), Binding::Comparing};
  }

  Printed logical(const Formula &It, const char *Sign) {
    std::vector<std::string> Texts;
    collect(It, It.kind(), Texts);
    return {fmt::format("{}", fmt::join(Texts, Sign)), Binding::Logical};
  }

  Printed choice(const Formula &It) {
    std::string Test = print(It[0]).operand(), Then = print(It[1]).operand();
    return {fmt::format("{} ? {} : {}", Test, Then, print(It[2]).operand()), Binding::Logical};
  }

  /// Unsigned arithmetic cannot overflow. Only where the sign matters is it kept.
  Printed machine(const Formula &It) {
    auto Operation = static_cast<Op>(It.number());
    if (Operation == Op::Convert)
      return print(It[0]);
    if (Operation == Op::Select)
      return choice(It);
    bool Signed =
        It.type().Signed && (Operation == Op::Div || Operation == Op::Rem || Operation == Op::Shr);
    const char *Cast = Signed ? "" : "(memsafe_u64)";
    std::string Left = print(It[0]).operand();
    return {fmt::format("{0}{1} {2} {0}{3}", Cast, Left, signOf(Operation), print(It[1]).operand()),
            Binding::Logical};
  }

  GuardNames &Names;
};

} // namespace

std::string guardText(const Formula &It, GuardNames &Names) {
  return GuardPrinter(Names).print(It).Text;
}

std::string guardText(std::span<const Formula> Clauses, GuardNames &Names) {
  if (Clauses.size() == 1)
    return guardText(Clauses[0], Names);
  std::vector<std::string> Texts;
  for (const Formula &It : Clauses)
    GuardPrinter(Names).collect(It, Kind::And, Texts);
  return fmt::format("{}", fmt::join(Texts, " && "));
}

} // namespace memsafe
