// Overruns.h: accesses that are certain to leave their object, perhaps in one iteration of a loop.
#pragma once

#include "memsafe/analysis/Symbolic.h"

namespace memsafe {

/// Whether no test on the way to Block is known to go the other way.
bool isFeasible(const ControlFlow &Flow, Ranges &Known, Id Block);

/// The rest of a report that begins "write of 4 bytes", or "" if the check may pass.
std::string describeOverrun(const Function &F, const ControlFlow &Flow, Symbolic &Sums,
                            const Check &It);

} // namespace memsafe
