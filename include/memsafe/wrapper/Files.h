// Files.h: reads and writes whole files. Each function throws std::system_error on failure.
#pragma once

#include "llvm/ADT/StringRef.h"

#include <string>

namespace memsafe::wrapper {

/// Reads Path to its end, even if it is a pipe. `-` is standard input.
std::string readFile(const std::string &Path);

/// `-` is standard output.
void writeFile(const std::string &Path, llvm::StringRef Text);

} // namespace memsafe::wrapper
