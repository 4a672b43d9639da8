// Rewrite.h: takes files through the whole pipeline.
#pragma once

#include "memsafe/emit/Emit.h"
#include "memsafe/frontend/Unit.h"
#include "memsafe/model/Build.h"

namespace memsafe {

struct Settings {
  ModelOptions Model;
  PlanOptions Plan;
  bool Closed = false; ///< No other code uses the external symbols of the files.
};

struct Rewritten {
  Program Code;
  FilePlan Plans;
  std::string Text;
};

/// The model as the passes want it.
Program prepareModel(const Unit &File, const ModelOptions &Modelling, const PlanOptions &Planning);

/// Gives It its text, from its code and plans.
void writeText(Rewritten &It, const Unit &File, const Settings &Given, const EmitOptions &Emitting);

/// Analyses the files together.
std::vector<Rewritten> rewrite(const std::vector<const Unit *> &Files, const Settings &Given,
                               const std::vector<EmitOptions> &Emitting);

} // namespace memsafe
