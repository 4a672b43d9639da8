// Rewrite.h: takes one file through the whole pipeline.
#pragma once

#include "memsafe/emit/Emit.h"
#include "memsafe/frontend/Unit.h"
#include "memsafe/model/Build.h"

namespace memsafe {

struct Rewritten {
  Program Code;
  std::vector<FunctionPlan> Plans;
  std::string Text;
};

/// A function that is beyond some stage is left as it is, and listed in Code.Omissions.
Rewritten rewrite(const Unit &File, ModelOptions Modelling, const PlanOptions &Planning,
                  const EmitOptions &Emitting);

} // namespace memsafe
