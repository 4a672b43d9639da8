#include "memsafe/driver/Rewrite.h"

#include "memsafe/analysis/Imports.h"
#include "memsafe/support/Failure.h"

namespace memsafe {
namespace {

void workAround(const Unsupported &Problem, ModelOptions &Modelling) {
  bool IsNew = Problem.OnlyConvention
                   ? Modelling.KeepSlots.insert(Problem.Function).second
                   : Modelling.Skipped.emplace(Problem.Function, Problem.Reason).second;
  if (!IsNew)
    throw Failure("cannot rewrite '" + Problem.Function + "': " + Problem.Reason);
}

} // namespace

Program prepareModel(const Unit &File, const ModelOptions &Modelling, const PlanOptions &Planning) {
  Program Code = buildModel(File, Modelling);
  if (Planning.enabled("callers") && Planning.enabled("guards"))
    importChecks(Code);
  return Code;
}

std::vector<Rewritten> rewrite(const std::vector<const Unit *> &Files, const Settings &Given,
                               const std::vector<EmitOptions> &Emitting) {
  std::vector<Rewritten> Results(Files.size(), {Given.Model, {}, {}, ""});
  // How a function is called affects its callers, so leaving one out means starting again.
  for (size_t At = 0;;)
    try {
      std::vector<const Program *> Models;
      for (At = 0; At < Files.size(); ++At) {
        Results[At].Code = prepareModel(*Files[At], Results[At].Modelled, Given.Plan);
        Models.push_back(&Results[At].Code);
      }
      std::vector<FilePlan> Plans = makePlans(World(Models, Given.Closed), Given.Plan);
      for (At = 0; At < Files.size(); ++At) {
        Results[At].Plans = std::move(Plans[At]);
        Results[At].Text = emit(*Files[At], Results[At].Code, Results[At].Plans, Emitting[At]);
      }
      return Results;
    } catch (const Unsupported &Problem) {
      workAround(Problem, Results[At].Modelled);
    }
}

Program modelOf(const Unit &File, ModelOptions Modelling) {
  for (;;)
    try {
      return buildModel(File, Modelling);
    } catch (const Unsupported &Problem) {
      workAround(Problem, Modelling);
    }
}

} // namespace memsafe
