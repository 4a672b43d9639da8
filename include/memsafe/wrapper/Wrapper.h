// Wrapper.h: the whole of memsafe-cc as one call.
#pragma once

#include "memsafe/wrapper/Words.h"

namespace memsafe::wrapper {

/// Does what the real compiler does with Arguments, but instruments the C sources. Self is the real
/// path of memsafe-cc. Returns the exit status, unless the process becomes the real compiler.
int runWrapper(const std::string &Self, Words Arguments);

} // namespace memsafe::wrapper
