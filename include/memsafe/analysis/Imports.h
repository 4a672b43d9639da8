// Imports.h: restates the checks of a small function at its calls in loops, so that the caller's
// guard can stand for them. After WPBound's hoisting across calls.
#pragma once

#include "memsafe/model/Model.h"

namespace memsafe {

/// Fills in Function::Exported and Call::Imports.
void importChecks(Program &Code);

} // namespace memsafe
