// FactsFile.h: keeps the analysis of a whole program for the separate compilation of its files.
//
// Every file relies on what the others do, so the facts are refused once any source has changed.
#pragma once

#include "memsafe/driver/Jobs.h"

namespace memsafe {

/// The text of a facts file that will be at Path.
std::string writeFacts(const std::string &Path, const std::vector<const Unit *> &Files,
                       const std::vector<Rewritten> &Results, const Settings &Given);

/// Rewrites the File of a job with the facts that Given names. Throws Failure if they cannot be
/// read, are stale, or lack the file.
Rewritten rewriteWithFacts(const Job &Own, const Unit &File, const Options &Given,
                           const EmitOptions &Emitting);

} // namespace memsafe
