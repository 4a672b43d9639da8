// Driver.h: memsafe-rewrite as a function.
#pragma once

#include <string>
#include <vector>

namespace memsafe {

/// Clang and our own passes recurse over expressions, which may be thousands of levels deep.
constexpr unsigned StackSize = 1U << 30;

/// What to print for a failure; nothing if its cause has been printed.
std::string errorLine(const std::exception &Problem);

/// Returns the exit status.
int runRewriter(const std::vector<std::string> &Arguments);

} // namespace memsafe
