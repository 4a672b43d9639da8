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
  ModelOptions Modelled; ///< With the functions that turned out to be beyond some stage.
  Program Code;
  FilePlan Plans;
  std::string Text;
};

/// The model as the passes want it.
Program prepareModel(const Unit &File, const ModelOptions &Modelling, const PlanOptions &Planning);

/// Analyses the files together. A function that is beyond some stage is left as it is, and listed
/// in Code.Omissions.
std::vector<Rewritten> rewrite(const std::vector<const Unit *> &Files, const Settings &Given,
                               const std::vector<EmitOptions> &Emitting);

/// Just the model of a file, without the functions that have none.
Program modelOf(const Unit &File, ModelOptions Modelling);

} // namespace memsafe
