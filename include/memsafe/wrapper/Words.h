// Words.h: command lines as lists of words, and their quoted form.
#pragma once

#include "llvm/ADT/StringRef.h"

#include <string>
#include <vector>

namespace memsafe::wrapper {

using Words = std::vector<std::string>;

inline void append(Words &To, const Words &More) { To.insert(To.end(), More.begin(), More.end()); }

/// Splits Text at white space, honouring quotes and backslashes.
Words splitWords(llvm::StringRef Text);

/// Joins Command so that splitWords, a shell and a response file all give the words back.
std::string joinWords(const Words &Command);

/// Replaces each @file by the words in it. As in GCC, one that cannot be read stays as it is.
Words expandResponseFiles(const Words &Arguments);

} // namespace memsafe::wrapper
