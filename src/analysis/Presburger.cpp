#include "memsafe/analysis/Presburger.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <isl/cpp.h>
#include <isl/options.h>
#include <isl/version.h>

#include <cmath>
#include <map>

namespace memsafe {
namespace {

/// No intermediate value of a guard may be larger. The runtime's MEMSAFE_FAR relies on it.
constexpr double Largest = 0x1p54;

/// The allowance at the start.
constexpr unsigned long Advance = 2000000;
/// Beyond this, one operation of isl costs too much.
constexpr size_t MostDimensions = 32;

struct TooLarge {};

using Kind = Formula::Kind;

/// A formula, with a bound on the size of its value.
struct Bounded {
  Formula Is;
  double Magnitude = 0;
};

Bounded convert(const isl::ast_expr &E, const Polyhedron &Points);

Bounded convertOperation(const isl::ast_expr_op &E, const Polyhedron &Points) {
  std::vector<Bounded> Of;
  Of.reserve(E.n_arg());
  for (int I = 0; I < static_cast<int>(E.n_arg()); ++I)
    Of.push_back(convert(E.arg(I), Points));
  const Bounded &A = Of.front(), &B = Of.back();
  auto Binary = [&](Kind What, double Magnitude = 1) {
    return Bounded{{What, {A.Is, B.Is}}, Magnitude};
  };
  auto Fold = [&](Kind What) {
    Bounded Result = A;
    for (size_t I = 1; I < Of.size(); ++I)
      Result = {{What, {Result.Is, Of[I].Is}}, std::max(Result.Magnitude, Of[I].Magnitude)};
    return Result;
  };
  switch (isl_ast_expr_op_get_type(E.get())) {
  case isl_ast_expr_op_and:
  case isl_ast_expr_op_and_then: return Binary(Kind::And);
  case isl_ast_expr_op_or:
  case isl_ast_expr_op_or_else: return Binary(Kind::Or);
  case isl_ast_expr_op_max: return Fold(Kind::Max);
  case isl_ast_expr_op_min: return Fold(Kind::Min);
  case isl_ast_expr_op_fdiv_q: return Fold(Kind::FloorDiv);
  case isl_ast_expr_op_minus: return {{Kind::Negate, {A.Is}}, A.Magnitude};
  case isl_ast_expr_op_add: return Binary(Kind::Add, A.Magnitude + B.Magnitude);
  case isl_ast_expr_op_sub: return Binary(Kind::Sub, A.Magnitude + B.Magnitude);
  case isl_ast_expr_op_mul: return Binary(Kind::Mul, A.Magnitude * B.Magnitude);
  case isl_ast_expr_op_div:
  case isl_ast_expr_op_pdiv_q: return Binary(Kind::Div, A.Magnitude);
  case isl_ast_expr_op_pdiv_r:
  case isl_ast_expr_op_zdiv_r: return Binary(Kind::Rem, B.Magnitude);
  case isl_ast_expr_op_eq: return Binary(Kind::Equal);
  case isl_ast_expr_op_le: return Binary(Kind::LessEqual);
  case isl_ast_expr_op_lt: return Binary(Kind::Less);
  case isl_ast_expr_op_ge: return Binary(Kind::GreaterEqual);
  case isl_ast_expr_op_gt: return Binary(Kind::Greater);
  case isl_ast_expr_op_cond:
  case isl_ast_expr_op_select:
    return {{Kind::Select, {A.Is, Of[1].Is, B.Is}}, std::max(Of[1].Magnitude, B.Magnitude)};
  default: throw TooLarge();
  }
}

Bounded convert(const isl::ast_expr &E, const Polyhedron &Points) {
  constexpr size_t MostNodes = 256;
  Bounded Result;
  if (E.isa<isl::ast_expr_int>()) {
    isl::val Number = E.as<isl::ast_expr_int>().val();
    Result.Magnitude = std::abs(isl_val_get_d(Number.get()));
    if (Result.Magnitude <= Largest)
      Result.Is = Formula(Number.num_si());
  } else if (E.isa<isl::ast_expr_id>()) {
    std::string Symbol = E.as<isl::ast_expr_id>().id().name();
    for (const Parameter &P : Points.Parameters)
      if (P.Symbol == Symbol)
        Result = {P.Is, static_cast<double>(std::max(std::abs(P.Lo), std::abs(P.Hi)))};
  } else {
    Result = convertOperation(E.as<isl::ast_expr_op>(), Points);
  }
  if (Result.Magnitude > Largest || Result.Is.size() > MostNodes)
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
  explicit State(unsigned long Quota) : Context(isl_ctx_alloc()), Quota(Quota) {
    isl_options_set_on_error(Context, ISL_ON_ERROR_CONTINUE);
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

  static Formula condition(const isl::set &Holds, const isl::set &Given, const Polyhedron &Points) {
    if (Given.is_subset(Holds))
      return Formula(1);
    if (Given.is_disjoint(Holds))
      return Formula(0);
    isl::set Simple = Holds.intersect(Given).coalesce().gist(Given).coalesce();
    return convert(isl::ast_build::from_context(Given).expr_from(Simple), Points).Is;
  }

  /// isl does not tell its count of operations, but it refuses to go on at a limit below that.
  unsigned long spent(unsigned long Limit) const {
    constexpr unsigned long Precision = 256;
    unsigned long Least = 0;
    while (Limit - Least > Precision) {
      unsigned long Middle = (Least + Limit) / 2;
      isl_ctx_set_max_operations(Context, Middle);
      isl_val *Probe = isl_val_zero(Context);
      (Probe ? Limit : Least) = Middle;
      isl_val_free(Probe);
    }
    return Limit;
  }

  template <typename Answer>
  using Answers = std::map<std::pair<Polyhedron, std::string>, std::optional<Answer>>;

  template <typename Answer, typename Question>
  std::optional<Answer> ask(Answers<Answer> &Known, const Polyhedron &Points,
                            const std::string &About, Question Body) {
    if (auto Found = Known.find({Points, About}); Found != Known.end())
      return Found->second;
    unsigned long Limit = std::min(Quota, Allowance);
    if (!Limit || Points.Parameters.size() + Points.Unknowns.size() > MostDimensions)
      return std::nullopt;
    isl_ctx_set_max_operations(Context, Limit);
    isl_ctx_reset_operations(Context);
    isl_ctx_reset_error(Context);
    std::optional<Answer> Result = attempt(Body);
    Allowance -= spent(Limit);
    if (Result || Limit == Quota)
      Known[{Points, About}] = Result;
    return Result;
  }

  template <typename Question>
  static auto attempt(Question Body) -> std::optional<decltype(Body())> {
    try {
      return Body();
    } catch (const isl::exception &) {
      return std::nullopt;
    } catch (const TooLarge &) {
      return std::nullopt;
    }
  }

  isl_ctx *Context;
  unsigned long Quota, Allowance = Advance;
  Answers<Formula> Exclusions;
  Answers<Extremes> Ranges;
};

Presburger::Presburger(unsigned long Quota) : Self(std::make_unique<State>(Quota)) {}
Presburger::~Presburger() = default;

void Presburger::allow(unsigned long Operations) { Self->Allowance += Operations; }

std::optional<Formula> Presburger::excludes(const Polyhedron &Points,
                                            const std::string &Violation) {
  return Self->ask(Self->Exclusions, Points, Violation, [&]() -> Formula {
    isl::set Given = Self->assumptions(Points);
    isl::set Bad = Self->points(Points, Violation).intersect_params(Given);
    if (Bad.is_empty())
      return Formula(1);
    isl::set Safe = Given.subtract(Bad.params().coalesce());
    if (Safe.is_disjoint(Self->points(Points, "true").params()))
      return Formula(0);
    return State::condition(Safe, Given, Points);
  });
}

std::optional<Presburger::Extremes> Presburger::extremes(const Polyhedron &Points,
                                                         const std::string &Expression) {
  return Self->ask(Self->Ranges, Points, Expression, [&]() -> Extremes {
    isl::set Given = Self->assumptions(Points);
    isl::set All = Self->points(Points, "x = " + Expression).coalesce();
    isl::set Runs = All.params().intersect(Given).coalesce();
    if (Runs.is_empty())
      return {Formula(1), Formula(0), Formula(0)};
    isl::ast_build Build = isl::ast_build::from_context(Runs);
    auto Name = [&](const isl::multi_pw_aff &Bound) {
      isl::pw_aff Simple = Bound.at(0).intersect_params(Runs).coalesce().gist(Runs).coalesce();
      if (isl_pw_aff_involves_nan(Simple.get()) != isl_bool_false)
        throw TooLarge();
      return convert(Build.expr_from(Simple), Points).Is;
    };
    isl::set Values = isl::manage(isl_set_project_out(
        All.copy(), isl_dim_set, 1, static_cast<unsigned>(Points.Unknowns.size())));
    return {State::condition(Given.subtract(Runs), Given, Points), Name(Values.min_multi_pw_aff()),
            Name(Values.max_multi_pw_aff())};
  });
}

std::string Presburger::version() { return isl_version(); }

} // namespace memsafe
