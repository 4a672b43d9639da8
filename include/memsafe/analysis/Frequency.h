// Frequency.h: a guess at how often each block runs for one call of its function.
#pragma once

#include "memsafe/analysis/Ranges.h"

namespace memsafe {

/// Branches go each way equally often, but never towards abort. A loop runs as often as the range
/// of its counter allows, and at most 32 times.
std::vector<double> estimateFrequencies(const Function &F, const ControlFlow &Flow, Ranges &Known);

} // namespace memsafe
