// Driver.h: memsafe-rewrite as a function.
#pragma once

#include <string>
#include <vector>

namespace memsafe {

/// Returns the exit status.
int runRewriter(const std::vector<std::string> &Arguments);

} // namespace memsafe
