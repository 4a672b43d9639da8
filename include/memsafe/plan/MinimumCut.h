// MinimumCut.h: chooses the gains that are worth the costs which they share.
#pragma once

#include <cstddef>
#include <vector>

namespace memsafe {

struct Gain {
  double Worth;
  std::vector<size_t> Needs; ///< The costs that must all be paid for it.
};

/// The set of gains with the greatest worth after costs. That is the source's side of a minimum cut
/// (Picard, "Maximal Closure of a Graph", 1976).
std::vector<bool> chooseGains(const std::vector<Gain> &Gains, const std::vector<double> &Costs);

} // namespace memsafe
