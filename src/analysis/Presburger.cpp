#include "memsafe/analysis/Presburger.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <isl/cpp.h>
#include <isl/version.h>

#include <cmath>

namespace memsafe {
namespace {

/// No intermediate value of a guard may be larger. The runtime's MEMSAFE_FAR relies on it.
constexpr double Largest = 0x1p54;

struct TooLarge {};

/// C text, with a bound on the size of its value.
struct Printed {
  std::string Text;
  double Magnitude;
  enum Binding { Logical, Comparing, Adding, Multiplying, Whole } Binds = Whole;
  std::string Narrow = {}; ///< The same in its own signed type, which is enough to compare it.
  std::string operand(Binding Least = Whole) const {
    return Binds < Least ? "(" + Text + ")" : Text;
  }
};

/// For MEMSAFE_WIDE(n), where n is signed, n.
std::string narrowName(const Parameter &P) {
  std::string_view Opening = "MEMSAFE_WIDE(";
  std::string Name = P.Text.starts_with(Opening) ? P.Text.substr(Opening.size()) : "(";
  Name.pop_back();
  return P.Lo < 0 && Name.find_first_of("( ") == std::string::npos ? Name : "";
}

Printed print(const isl::ast_expr &E, const Polyhedron &Points);

Printed printOperation(const isl::ast_expr_op &E, const Polyhedron &Points) {
  std::vector<Printed> Of;
  Of.reserve(E.n_arg());
  for (int I = 0; I < static_cast<int>(E.n_arg()); ++I)
    Of.push_back(print(E.arg(I), Points));
  const Printed &A = Of.front(), &B = Of.back();
  auto Infix = [&](std::string_view Sign, double Magnitude) {
    auto Binds = Sign == "&&" || Sign == "||"                ? Printed::Logical
                 : Sign == "+" || Sign == "-"                ? Printed::Adding
                 : Sign == "*" || Sign == "/" || Sign == "%" ? Printed::Multiplying
                                                             : Printed::Comparing;
    auto Tighter = static_cast<Printed::Binding>(Binds + 1);
    if (Binds == Printed::Comparing && !A.Narrow.empty() && !B.Narrow.empty())
      return Printed{fmt::format("{} {} {}", A.Narrow, Sign, B.Narrow), Magnitude, Binds};
    return Printed{fmt::format("{} {} {}", A.operand(Binds >= Printed::Adding ? Binds : Tighter),
                               Sign, B.operand(Tighter)),
                   Magnitude, Binds};
  };
  auto Fold = [&](const char *Name) {
    Printed Result = A;
    for (size_t I = 1; I < Of.size(); ++I)
      Result = {fmt::format("{}({}, {})", Name, Result.Text, Of[I].Text),
                std::max(Result.Magnitude, Of[I].Magnitude)};
    return Result;
  };
  switch (isl_ast_expr_op_get_type(E.get())) {
  case isl_ast_expr_op_and:
  case isl_ast_expr_op_and_then: return Infix("&&", 1);
  case isl_ast_expr_op_or:
  case isl_ast_expr_op_or_else: return Infix("||", 1);
  case isl_ast_expr_op_max: return Fold("memsafe_max");
  case isl_ast_expr_op_min: return Fold("memsafe_min");
  case isl_ast_expr_op_fdiv_q: return Fold("memsafe_floor_div");
  case isl_ast_expr_op_minus: return {"-" + A.operand(), A.Magnitude, Printed::Multiplying};
  case isl_ast_expr_op_add: return Infix("+", A.Magnitude + B.Magnitude);
  case isl_ast_expr_op_sub: return Infix("-", A.Magnitude + B.Magnitude);
  case isl_ast_expr_op_mul: return Infix("*", A.Magnitude * B.Magnitude);
  case isl_ast_expr_op_div:
  case isl_ast_expr_op_pdiv_q: return Infix("/", A.Magnitude);
  case isl_ast_expr_op_pdiv_r:
  case isl_ast_expr_op_zdiv_r: return Infix("%", B.Magnitude);
  case isl_ast_expr_op_eq: return Infix("==", 1);
  case isl_ast_expr_op_le: return Infix("<=", 1);
  case isl_ast_expr_op_lt: return Infix("<", 1);
  case isl_ast_expr_op_ge: return Infix(">=", 1);
  case isl_ast_expr_op_gt: return Infix(">", 1);
  case isl_ast_expr_op_cond:
  case isl_ast_expr_op_select:
    return {fmt::format("{} ? {} : {}", A.operand(), Of[1].operand(), B.operand()),
            std::max(Of[1].Magnitude, B.Magnitude), Printed::Logical};
  default: throw TooLarge();
  }
}

Printed print(const isl::ast_expr &E, const Polyhedron &Points) {
  constexpr size_t LongestText = 2000;
  Printed Result{"", 0};
  if (E.isa<isl::ast_expr_int>()) {
    isl::val Number = E.as<isl::ast_expr_int>().val();
    Result = {E.to_C_str(), std::abs(isl_val_get_d(Number.get())),
              Number.is_neg() ? Printed::Multiplying : Printed::Whole};
    Result.Narrow = Result.Magnitude < 100 ? Result.Text : "";
  } else if (E.isa<isl::ast_expr_id>()) {
    for (const Parameter &P : Points.Parameters)
      if (P.Symbol == E.as<isl::ast_expr_id>().id().name())
        Result = {P.Text, static_cast<double>(std::max(std::abs(P.Lo), std::abs(P.Hi))),
                  Printed::Whole, narrowName(P)};
  } else {
    Result = printOperation(E.as<isl::ast_expr_op>(), Points);
  }
  if (Result.Magnitude > Largest || Result.Text.size() > LongestText)
    throw TooLarge();
  return Result;
}

std::string parameterList(const Polyhedron &Points) {
  std::vector<std::string> Symbols;
  Symbols.reserve(Points.Parameters.size());
  for (const Parameter &P : Points.Parameters)
    Symbols.push_back(P.Symbol);
  return fmt::format("[{}]", fmt::join(Symbols, ", "));
}

} // namespace

struct Presburger::State {
  State(const State &) = delete;
  State &operator=(const State &) = delete;
  explicit State(unsigned long Quota) : Context(isl_ctx_alloc()) {
    isl_ctx_set_max_operations(Context, Quota);
  }
  ~State() { isl_ctx_free(Context); }

  /// [n] -> { : lo <= n <= hi }
  isl::set assumptions(const Polyhedron &Points) const {
    std::string Text = "true";
    for (const Parameter &P : Points.Parameters)
      Text += fmt::format(" and {} <= {} <= {}", P.Lo, P.Symbol, P.Hi);
    return isl::set(Context, fmt::format("{} -> {{ : {} }}", parameterList(Points), Text));
  }

  /// [n] -> { [x, i, j] : constraints and extra }, where x is free for the question to define.
  isl::set points(const Polyhedron &Points, const std::string &Extra) const {
    return isl::set(Context,
                    fmt::format("{} -> {{ [x{}{}] : {} and ({}) }}", parameterList(Points),
                                Points.Unknowns.empty() ? "" : ", ",
                                fmt::join(Points.Unknowns, ", "), Points.Constraints, Extra));
  }

  static std::string condition(const isl::set &Holds, const isl::set &Given,
                               const Polyhedron &Points) {
    if (Given.is_subset(Holds))
      return "1";
    if (Given.is_disjoint(Holds))
      return "0";
    isl::set Simple = Holds.intersect(Given).coalesce().gist(Given).coalesce();
    return print(isl::ast_build::from_context(Given).expr_from(Simple), Points)
        .operand(Printed::Comparing);
  }

  template <typename Question> auto ask(Question Body) -> std::optional<decltype(Body())> {
    isl_ctx_reset_operations(Context);
    isl_ctx_reset_error(Context);
    try {
      return Body();
    } catch (const isl::exception &) {
      return std::nullopt;
    } catch (const TooLarge &) {
      return std::nullopt;
    }
  }

  isl_ctx *Context;
};

Presburger::Presburger(unsigned long Quota) : Self(std::make_unique<State>(Quota)) {}
Presburger::~Presburger() = default;

std::optional<std::string> Presburger::excludes(const Polyhedron &Points,
                                                const std::string &Violation) {
  return Self->ask([&]() -> std::string {
    isl::set Given = Self->assumptions(Points);
    isl::set Bad = Self->points(Points, Violation).intersect_params(Given);
    if (Bad.is_empty())
      return "1";
    isl::set Safe = Given.subtract(Bad.params().coalesce());
    if (Safe.is_disjoint(Self->points(Points, "true").params()))
      return "0";
    return State::condition(Safe, Given, Points);
  });
}

std::optional<Presburger::Extremes> Presburger::extremes(const Polyhedron &Points,
                                                         const std::string &Expression) {
  return Self->ask([&]() -> Extremes {
    isl::set Given = Self->assumptions(Points);
    isl::set All = Self->points(Points, "x = " + Expression).coalesce();
    isl::set Runs = All.params().intersect(Given).coalesce();
    if (Runs.is_empty())
      return {"1", "0", "0"};
    isl::ast_build Build = isl::ast_build::from_context(Runs);
    auto Text = [&](const isl::multi_pw_aff &Bound) {
      isl::pw_aff Simple = Bound.at(0).intersect_params(Runs).coalesce().gist(Runs).coalesce();
      if (isl_pw_aff_involves_nan(Simple.get()) != isl_bool_false)
        throw TooLarge();
      return print(Build.expr_from(Simple), Points).operand(Printed::Adding);
    };
    isl::set Values = isl::manage(isl_set_project_out(
        All.copy(), isl_dim_set, 1, static_cast<unsigned>(Points.Unknowns.size())));
    return {State::condition(Given.subtract(Runs), Given, Points), Text(Values.min_multi_pw_aff()),
            Text(Values.max_multi_pw_aff())};
  });
}

std::string Presburger::version() { return isl_version(); }

} // namespace memsafe
