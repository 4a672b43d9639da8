// Lifetimes.h: which objects each call may end, and which may have ended before each access.
#pragma once

#include "memsafe/analysis/Facts.h"
#include "memsafe/analysis/PointsTo.h"

namespace memsafe {

/// For each function: Facts::Calls, Facts::Classes and PointerFact::Alive.
std::vector<Facts> findLifetimes(const PointsTo &Pointers);

} // namespace memsafe
