// Overflows.h: the arithmetic on which sizes and indices depend, after GreenArrays' backward slice.
#pragma once

#include "memsafe/analysis/Ranges.h"

namespace memsafe {

/// For each function, the indices of the Operations that may overflow and must be checked.
///
/// Signed overflow counts anywhere in the slice. Unsigned arithmetic is meant to wrap in a hash, so
/// it counts, like narrowing, only on the way to a size, and only up to a mask or a remainder.
std::vector<std::vector<Id>> findOverflows(const Program &Code,
                                           llvm::function_ref<Ranges &(Id Function)> RangesOf);

} // namespace memsafe
