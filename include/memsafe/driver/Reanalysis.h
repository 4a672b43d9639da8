// Reanalysis.h: serves a facts file of format 1, by analysing its sources again.
//
// What it stores is about a model that is no longer built. It does not say which flags its files
// had, nor whether the program was open, and objects that were built with it may still be linked.
#pragma once

#include "memsafe/driver/Jobs.h"

#include <filesystem>

namespace memsafe {

/// What such a file still tells. The paths are canonical.
struct ListedProgram {
  std::string Facts;
  std::set<std::filesystem::path> Sources; ///< With the project's headers.
  struct File {
    std::filesystem::path Path;
    /// For each function, whether its callers filled the slots. Empty if some were left out.
    std::vector<bool> Slots;
  };
  std::vector<File> Files;
};

/// Where the file Name of a unit is, as a canonical path.
std::filesystem::path canonicalPath(const Unit &File, const std::string &Name);

/// File must be one of Listed. If the others cannot be read as they will be compiled, this warns
/// and analyses File alone. Gives nothing if File's flags contradict the compilation database.
std::optional<Rewritten> reanalyse(const ListedProgram &Listed, const Job &Own, const Unit &File,
                                   const Options &Given, const EmitOptions &Emitting);

} // namespace memsafe
