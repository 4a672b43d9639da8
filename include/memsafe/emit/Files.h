// Files.h: writes the user's files again, with their edits, line for line.
#pragma once

#include "memsafe/emit/Printer.h"

namespace memsafe {

/// The main file, holding the text of every header that has changed. Includes that were found next
/// to their includer are given paths that lead there from OutputDirectory.
std::string writeFiles(const Unit &File, Printer &Print, const Edits &Changes,
                       const std::string &OutputDirectory);

/// A second copy of some statements with their layout, after a #line directive. Nothing if they
/// start or end inside a macro, or hold a directive.
std::optional<std::string> copyLines(const Unit &File, Printer &Print, const Edits &Changes,
                                     TokenRange Range);

} // namespace memsafe
