// Traffic.h: follows the demand for handles back through the pointer-flow graph, after MemSafe.
//
// A handle that does not travel is replaced by the unknown one, so none is ever wrong.
#pragma once

#include "memsafe/analysis/Facts.h"
#include "memsafe/analysis/PointsTo.h"

namespace memsafe {

/// The pointers of one function that its checks and guards use.
struct Consultations {
  std::vector<Id> Handles;
  std::vector<Id> Blocks; ///< Only a report needs their records, and finds them by address.
  const std::vector<SoleObject> *Soles = nullptr; ///< As in Facts.
};

std::vector<Traffic> findTraffic(const PointsTo &Pointers,
                                 const std::vector<Consultations> &Consulted);

/// Every handle goes everywhere.
Traffic fullTraffic(const Function &F);

} // namespace memsafe
