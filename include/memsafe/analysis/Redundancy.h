// Redundancy.h: finds what earlier checks have already established.
//
// Bounds and life are separate questions. Bytes once found within bounds stay so for good, and
// since an object has no holes, so do all bytes between two such. Life has to be tested again after
// anything that may free.
#pragma once

#include "memsafe/analysis/Facts.h"
#include "memsafe/analysis/Symbolic.h"

#include <tuple>

namespace memsafe {

/// The bytes of a check, as constant offsets from a pointer.
struct Footing {
  Id Anchor; ///< The address without its offsets.
  Id Bound;  ///< What supplies the bounds: the handle's provenance, or the array.
  Id Extent; ///< Of the array. For a handle None, or the pointer if the check steps back from it.
  int64_t Begin, End;
  std::map<Id, Wide> Index = {}; ///< The part of the offset that is not constant.

  using Key = std::tuple<Id, Id, Id, std::map<Id, Wide>>;
  Key key() const { return {Anchor, Bound, Extent, Index}; }
};

/// Nothing if the size of the access is not a constant.
std::optional<Footing> footingOf(const Function &F, const ControlFlow &Flow, Symbolic &Sums,
                                 const Check &It);

/// What every caller has established about a pointer argument.
struct Promise {
  int64_t Begin = 0, End = 0; ///< Empty if nothing is known of its bounds.
  bool Live = false;
  bool operator==(const Promise &) const = default;
};

struct Established {
  bool InBounds = false, Live = false;
  bool NotNull = false; ///< It is a check that found the bytes within bounds.
};

struct Redundancy {
  std::vector<Established> Checks;
  std::vector<std::vector<Promise>> Arguments; ///< For each call of a function of the file.
};

/// Given is empty or has one promise for each parameter.
Redundancy findRedundancy(const Function &F, const ControlFlow &Flow, const Ranges &Known,
                          Symbolic &Sums, const Facts &Calls, const std::vector<Promise> &Given);

} // namespace memsafe
