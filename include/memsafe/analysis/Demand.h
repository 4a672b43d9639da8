// Demand.h: which handles anybody consults.
#pragma once

#include "memsafe/analysis/Facts.h"

namespace memsafe {

struct Wanted {
  std::vector<bool> Variables; ///< Needs a handle.
  std::vector<bool> Objects;   ///< Needs a record.
  std::vector<bool> Accesses;  ///< Uses the handle of its pointer.
  std::vector<bool> Loads;     ///< The access loads a pointer whose handle is used.
};

/// Given what checks and guards use directly, marks all that flows into it, across functions.
void propagateDemand(const Program &Code, const std::vector<const Traffic *> &Routes,
                     std::vector<Wanted> &Marks);

/// The pointer variables that may be read before they are set.
std::vector<bool> maybeUnset(const Function &F);

} // namespace memsafe
