#include "memsafe/driver/Rewrite.h"

#include "memsafe/analysis/Imports.h"
#include "memsafe/plan/Checker.h"
#include "memsafe/schedule/Checker.h"

#include <llvm/ADT/STLExtras.h>

namespace memsafe {

Program prepareModel(const Unit &File, const ModelOptions &Modelling, const PlanOptions &Planning) {
  Program Code = buildModel(File, Modelling);
  if (Planning.enabled("callers") && Planning.enabled("guards"))
    importChecks(Code);
  if (Planning.ChecksItself)
    llvm::for_each(Code.Functions, checkModel);
  return Code;
}

void writeText(Rewritten &It, const Unit &File, const Settings &Given,
               const EmitOptions &Emitting) {
  std::vector<Schedule> Schedules;
  for (Id Index = 0; Index < It.Plans.size(); ++Index) {
    Schedules.push_back(makeSchedule(It.Code, It.Plans, Index));
    if (Given.Plan.ChecksItself)
      checkSchedule(It.Code.Functions[Index], It.Plans[Index], Schedules.back());
  }
  It.Text = emit(File, It.Code, It.Plans, Schedules, Emitting);
}

std::vector<Rewritten> rewrite(const std::vector<const Unit *> &Files, const Settings &Given,
                               const std::vector<EmitOptions> &Emitting) {
  std::vector<Rewritten> Results(Files.size());
  std::vector<const Program *> Models;
  for (auto [File, It] : llvm::zip(Files, Results))
    Models.push_back(&(It.Code = prepareModel(*File, Given.Model, Given.Plan)));
  std::vector<FilePlan> Plans = makePlans(World(Models, Given.Closed), Given.Plan);
  for (size_t At = 0; At < Files.size(); ++At) {
    Results[At].Plans = std::move(Plans[At]);
    writeText(Results[At], *Files[At], Given, Emitting[At]);
  }
  return Results;
}

} // namespace memsafe
