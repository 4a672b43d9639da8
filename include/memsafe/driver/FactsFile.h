// FactsFile.h: keeps the analysis of a whole program for the separate compilation of its files.
//
// Every file relies on what the others do, so the facts are refused once any source has changed.
#pragma once

#include "memsafe/driver/Rewrite.h"

namespace memsafe {

/// The text of a facts file that will be at Path.
std::string writeFacts(const std::string &Path, const std::vector<const Unit *> &Files,
                       const std::vector<Rewritten> &Results, const Settings &Given);

/// Throws Failure if the facts cannot be read, are stale, or lack the file.
Rewritten rewriteWithFacts(const std::string &Path, const Unit &File, const Settings &Given,
                           const EmitOptions &Emitting);

} // namespace memsafe
