// SoleObjects.h: finds the loaded pointers that can only belong to one object.
//
// That is a static variable, or the block of an allocation that runs once. A variable of the file
// then holds their handle, and they need no shadow entries.
#pragma once

#include "memsafe/analysis/Facts.h"
#include "memsafe/analysis/PointsTo.h"

namespace memsafe {

/// Fills in Facts::Soles for each function.
void findSoleObjects(const PointsTo &Pointers, std::vector<Facts> &Into);

} // namespace memsafe
