// Taint.h: the checks that input can influence, after GreenArrays' forward slice.
//
// Input is whatever comes from code that is not modelled, the C library and the command line
// included. It spreads through data, through memory, and through the branches that choose a value.
#pragma once

#include "memsafe/analysis/Facts.h"
#include "memsafe/analysis/PointsTo.h"

namespace memsafe {

/// Clears PointerFact::Tainted where no input reaches.
void findTaint(const PointsTo &Pointers,
               llvm::function_ref<const ControlFlow &(Id Function)> FlowOf,
               std::vector<Facts> &Into);

} // namespace memsafe
