// Faults.h: the errors that are certain, once the code that holds them runs.
#pragma once

#include "memsafe/model/Model.h"

namespace memsafe {

struct Fault {
  Location Where;
  std::string Kind; ///< As in a report of the runtime.
  std::string Details;
  std::string Function;
  std::optional<std::pair<Location, std::string>> Note = {};
};

/// In the order of the source.
std::vector<Fault> findFaults(const Program &Code);

} // namespace memsafe
