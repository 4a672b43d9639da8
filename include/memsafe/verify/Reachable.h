// Reachable.h: walks all that a state can still reach.
#pragma once

#include "memsafe/verify/Executor.h"

namespace memsafe::verify {

/// The values in registers that may be read again, and the addresses of all variables.
std::vector<Datum> rootsOf(Executor &Machine);

/// Equal for two states that can do the same things, whatever addresses their objects have.
using Signature = std::pair<uint64_t, uint64_t>;
Signature signatureOf(Executor &Machine);

/// The live heap blocks that nothing points to. Until the End, one whose address the program has
/// seen as a number is not among them.
std::vector<RegionRef> lostBlocks(Executor &Machine, bool End);

} // namespace memsafe::verify
