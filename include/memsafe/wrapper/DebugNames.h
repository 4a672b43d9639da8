// DebugNames.h: keeps the path of a rewritten file out of the object made from it.
#pragma once

#include "memsafe/wrapper/Invocation.h"

namespace memsafe::wrapper {

struct Disguise {
  std::string Path;      // Where to put the rewritten file.
  std::string PrefixMap; // The flag that makes the compiler record the original's name for it.
};

/// Chooses a place under Directory for the rewritten Source. It keeps the base name, which GCC
/// writes to the symbol table unmapped. The user's own prefix maps still apply to the name.
///   src/a.c   /t/a.c   -ffile-prefix-map=/t/=src/
Disguise disguiseAs(const std::string &Source, const std::string &Directory,
                    const Invocation &Call);

} // namespace memsafe::wrapper
