// Symbolic.h: bounds of integers in terms of other values, and of pointers in terms of the sizes of
// their objects. After GreenArrays' range and region analyses, but worked out on demand.
//
// A sum stands for true numbers. An operation becomes part of one only where it cannot wrap.
#pragma once

#include "memsafe/analysis/Ranges.h"

#include <map>

namespace memsafe {

/// Constant + the sum of coefficient * value.
struct Sum {
  std::map<Id, Wide> Terms;
  Wide Constant = 0;

  Sum plus(const Sum &Other, Wide Factor = 1) const;
  Sum plus(Wide Number) const { return {Terms, Constant + Number}; }
  /// Whether it is small enough to be multiplied by a coefficient of another such.
  bool isModest() const;
  static Sum of(Id Value) { return {{{Value, 1}}, 0}; }
};

class Symbolic {
public:
  Symbolic(const Function &F, const ControlFlow &Flow, Ranges &Known)
      : F(F), Flow(Flow), Known(Known) {}

  /// What the callers guarantee.
  struct Contract {
    std::vector<Sum> NotNegative;
    std::vector<std::pair<Id, Sum>> Regions; ///< A parameter, and bytes that its object has.
  };
  void assume(Contract Given);

  Sum exact(Id V, Id Block);
  /// Equal to V modulo 2 to the width of its type.
  Sum modular(Id V, Id Block);
  bool isNotNegative(const Sum &It, Id Block);

  /// A pointer as an offset from the one that supplies its handle.
  struct Place {
    Id Root;
    Sum Offset;
  };
  Place place(Id Pointer, Id Block);
  /// The size of the block or variable that starts at Root, if it can be named.
  std::optional<Sum> sizeOf(Id Root, Id Block);
  bool hasRegion(Id Pointer) const;
  /// Whether Size bytes at Pointer lie in its object, if it has one.
  bool fits(Id Pointer, const Sum &Size, Id Block);

private:
  Wide lowest(const Sum &It, Id Block);
  bool search(const Sum &It, Id Block, int Depth);
  bool staysIn(const Sum &It, Interval Range, Id Block);
  void addCondition(const Comparison &It, Id Block, std::vector<Sum> &To);
  const std::vector<Sum> &conditionsOf(Id Block);
  std::vector<Sum> boundsOf(Id V, Id Block);
  const std::vector<Sum> &boundsOfPhi(Id V);

  const Function &F;
  const ControlFlow &Flow;
  Ranges &Known;
  Contract Assumed;
  std::map<std::pair<Id, Id>, Sum> Exact;
  std::map<Id, std::vector<Sum>> Conditions, PhiBounds;
  int Budget = 0, Nesting = 0;
};

} // namespace memsafe
