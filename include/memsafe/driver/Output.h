// Output.h: writes the results of memsafe-rewrite, and its progress.
#pragma once

#include <string>

namespace memsafe {

/// A regular file appears whole or not at all. "-" is standard output. Throws Failure.
void writeOutput(const std::string &Path, const std::string &Text);

/// Whether standard output is a terminal, and NO_COLOR is not set.
bool wantsColour();

/// Replaces the line of progress on standard error, if that is a terminal. "" removes it.
void showProgress(const std::string &Text);

} // namespace memsafe
