// Diff.h: the change from a source to its rewritten form, as `patch` reads it.
#pragma once

#include <llvm/ADT/StringRef.h>

#include <string>

namespace memsafe {

/// Runs the system's diff. Throws Failure if there is none.
std::string unifiedDiff(const std::string &Name, llvm::StringRef Before, llvm::StringRef After,
                        bool Coloured);

} // namespace memsafe
