// Emit.h: writes the instrumented C for a plan.
#pragma once

#include "memsafe/schedule/Schedule.h"

namespace memsafe {

class Unit;

struct EmitOptions {
  bool Subobjects = true;
  std::string Runtime;         ///< Its text, to embed; if empty, it is included.
  std::string OutputDirectory; ///< Where the output will be compiled from.
};

/// There is a plan and a schedule for each function.
std::string emit(const Unit &File, const Program &Code, const FilePlan &Plans,
                 const std::vector<Schedule> &Schedules, const EmitOptions &Options);

} // namespace memsafe
