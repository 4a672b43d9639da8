// Build.h: makes the model of a parsed file.
#pragma once

#include "memsafe/model/Model.h"

#include <map>
#include <set>

namespace memsafe {

class Unit;

struct ModelOptions {
  bool Subobjects = true;  ///< Array members and rows bound their elements.
  bool DirectCalls = true; ///< Calls within the file pass handles as arguments.
  bool Types = true;       ///< If the file is compiled with strict aliasing, rely on it.
  std::set<std::string> ExcludedFunctions;
};

/// Models every function that the project's own files define. One that is beyond us is left out
/// here, and listed in Omissions: no later stage gives up on a function. Throws Failure for a file
/// that is past the limit on nesting.
Program buildModel(const Unit &File, const ModelOptions &Options);

/// Removes needless phis, folds constants and gives equal values one number.
void numberValues(Function &F);

/// The expression as the user wrote it, on one line. Inside a macro, it is the macro's use.
std::string spelling(Node Expression, const Unit &File);

} // namespace memsafe
