// GuardText.h: prints the formulas of guards as C.
#pragma once

#include "memsafe/analysis/Formula.h"

namespace memsafe {

/// What things are called just before one loop. Each answer must be usable as a macro's argument.
class GuardNames {
public:
  virtual ~GuardNames() = default;

  virtual std::string variable(Id Variable) = 0;
  virtual std::string object(Id Object) = 0;
  virtual std::string variableHandle(Id Variable) = 0;
  virtual std::string objectHandle(Id Object) = 0;
  /// The handle of the only object that the loaded Value may belong to.
  virtual std::string soleHandle(Id Value) = 0;
  /// A variable of type memsafe_i64. The guard and the holds of one loop share their numbers.
  virtual std::string temporary(Id Number) = 0;
};

/// Names is asked from left to right.
std::string guardText(const Formula &It, GuardNames &Names);
/// The condition that all of Clauses hold.
std::string guardText(std::span<const Formula> Clauses, GuardNames &Names);

} // namespace memsafe
