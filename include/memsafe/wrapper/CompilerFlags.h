// CompilerFlags.h: sorts the arguments of a GCC-style command line by who needs them.
#pragma once

#include <string>
#include <vector>

namespace memsafe {

/// Returns the arguments that can change how a C file is preprocessed or compiled, in order, for
/// querying the real compiler. Drops inputs, -o, -x, modes such as -c, dependency, diagnostic and
/// linker flags, -include and -imacros, and anything that writes a file. Expands @file.
std::vector<std::string> configurationFlags(const std::vector<std::string> &Arguments);

/// Returns the arguments that Clang needs to read the file as the real compiler does: include
/// paths, -D, -U, -include, -imacros, the dialect, the target and what changes type layout. Flags
/// that only GCC knows are translated or dropped, as are -O, -W, -g and -fopenmp. Expands @file.
std::vector<std::string> parserFlags(const std::vector<std::string> &Arguments);

} // namespace memsafe
