// Runtime.h: finds the runtime's headers, which are installed beside the program.
#pragma once

#include <string>

namespace memsafe {

/// Throws Failure if they are missing.
std::string runtimeDirectory();

/// All of memsafe.h as one text, without its comments.
std::string embeddedRuntime(const std::string &Directory);

} // namespace memsafe
