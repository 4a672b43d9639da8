// Verification.h: memsafe-rewrite --verify.
#pragma once

#include "memsafe/driver/Jobs.h"

namespace memsafe {

/// Prints the verdict, and returns the exit status for it. Throws Failure.
int verifyProgram(const std::vector<Job> &Jobs, const Options &Given);

} // namespace memsafe
