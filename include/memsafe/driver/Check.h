// Check.h: --check, which looks for certain errors in many files at once.
#pragma once

#include "memsafe/driver/Jobs.h"

namespace memsafe {

/// Prints them in the order of the files. Returns the exit status.
int checkFiles(const std::vector<Job> &Jobs, const Options &Given);

} // namespace memsafe
