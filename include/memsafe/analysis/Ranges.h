// Ranges.h: the numbers that an integer can be at a given place.
#pragma once

#include "memsafe/analysis/ControlFlow.h"

namespace memsafe {

__extension__ using Wide = __int128;

struct Interval {
  Wide Lo, Hi;
  bool within(Interval Outer) const { return Outer.Lo <= Lo && Hi <= Outer.Hi; }
};

Interval rangeOfType(Scalar Type);

/// Ranges are worked out on demand, refined by the branches that dominate the place, and widened at
/// phis. They hold under machine arithmetic: what may wrap has the range of its type.
class Ranges {
public:
  Ranges(const Function &F, const ControlFlow &Flow) : F(F), Flow(Flow) {}

  Interval at(Id Value, Id Block);
  /// Whether the true result of an operation or a conversion may lie outside its type.
  bool mayWrap(Id Value, Id Block);
  /// States the range of a parameter, or of the result of a call.
  void give(Id Value, Interval Range);
  bool isNotNull(Id Pointer, Id Block) const;

private:
  Interval refined(Id V, Id Block);
  Interval computed(Id V, Id Block);
  std::optional<Interval> unwrapped(const Value &It, Id Block);
  Interval ofPhi(Id V);
  Interval ofIncoming(Id Phi, size_t Index);
  Interval ofSelect(const Value &It, Id Block);
  void narrow(Interval &Range, Id V, const Comparison &Known, Id Block);

  const Function &F;
  const ControlFlow &Flow;
  llvm::DenseMap<Id, Interval> Assumed, Settled; ///< For phis.
  llvm::DenseMap<Id, Interval> Given;
  int Budget = 0;
};

} // namespace memsafe
