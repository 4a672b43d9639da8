// Pointees.h: what the objects that a pointer may point to say about its check.
#pragma once

#include "memsafe/analysis/Facts.h"
#include "memsafe/analysis/PointsTo.h"

namespace memsafe {

/// Sets Strays, InBounds and Extent for the checks of one function.
void describePointees(const PointsTo &Pointers, Id Function, Ranges &Known, Facts &Into);

} // namespace memsafe
