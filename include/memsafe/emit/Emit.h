// Emit.h: writes the instrumented C for a plan.
#pragma once

#include "memsafe/plan/Plan.h"

namespace memsafe {

class Unit;

struct EmitOptions {
  bool Subobjects = true;
  std::string Runtime;         ///< Its text, to embed; if empty, it is included.
  std::string OutputDirectory; ///< Where the output will be compiled from.
};

/// Throws Unsupported if a function has to be left alone.
std::string emit(const Unit &File, const Program &Code, const std::vector<FunctionPlan> &Plans,
                 const EmitOptions &Options);

} // namespace memsafe
