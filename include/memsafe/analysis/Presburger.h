// Presburger.h: questions about sets of integers, answered by isl as formulas.
#pragma once

#include "memsafe/analysis/Formula.h"

namespace memsafe {

/// A value that is fixed before a loop starts.
struct Parameter {
  std::string Symbol; ///< As constraints name it.
  Formula Is;
  int64_t Lo, Hi;
  auto operator<=>(const Parameter &) const = default;
};

/// The points that satisfy Constraints, which are in isl's notation.
struct Polyhedron {
  std::vector<Parameter> Parameters;
  std::vector<std::string> Unknowns;
  std::string Constraints;
  auto operator<=>(const Polyhedron &) const = default;
};

/// Every answer is missing if isl runs out of operations, or if its formula could overflow.
class Presburger {
public:
  static constexpr unsigned long DefaultQuota = 400000;
  /// The quota is for each question. All questions together draw on one allowance. Both count isl's
  /// operations, so that the answers are the same on every machine.
  explicit Presburger(unsigned long Quota = DefaultQuota);
  ~Presburger();

  /// Adds to the allowance.
  void allow(unsigned long Operations);

  /// A condition on the parameters under which Points has no point that satisfies Violation. It is
  /// 1 if that is always so, and 0 if it is only so when Points is empty.
  std::optional<Formula> excludes(const Polyhedron &Points, const std::string &Violation);

  struct Extremes {
    Formula Empty;           ///< A condition under which there is no point, or 0.
    Formula Least, Greatest; ///< Otherwise.
  };
  std::optional<Extremes> extremes(const Polyhedron &Points, const std::string &Expression);

  /// That of the isl which is really linked; libLLVM holds another.
  static std::string version();

private:
  struct State;
  std::unique_ptr<State> Self;
};

} // namespace memsafe
