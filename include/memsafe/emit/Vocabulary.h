// Vocabulary.h: the words without our prefix that the runtime is written in.
//
// They are read from its headers, so that no list has to be kept in step with them.
#pragma once

#include <llvm/ADT/StringRef.h>

#include <map>
#include <string>

namespace memsafe {

/// Each word, and whether a parenthesis ever follows it.
using Words = std::map<std::string, bool, std::less<>>;

/// Whether Name starts with the project's prefix.
bool isOurs(llvm::StringRef Name);

/// All that a macro of the runtime can expand to, in any configuration. Empty for another name.
const Words &wordsBehind(llvm::StringRef Macro);
/// Those behind any of its macros.
const Words &wordsOfRuntimeMacros();
/// Those of all its code.
const Words &wordsOfRuntime();

} // namespace memsafe
