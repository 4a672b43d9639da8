#include "memsafe/driver/Rewrite.h"

#include "memsafe/support/Failure.h"

namespace memsafe {

Rewritten rewrite(const Unit &File, ModelOptions Modelling, const PlanOptions &Planning,
                  const EmitOptions &Emitting) {
  // How a function is called affects its callers, so leaving one out means starting again.
  for (;;)
    try {
      Rewritten Result;
      Result.Code = buildModel(File, Modelling);
      Result.Plans = makePlan(Result.Code, Planning);
      Result.Text = emit(File, Result.Code, Result.Plans, Emitting);
      return Result;
    } catch (const Unsupported &Problem) {
      bool IsNew = Problem.OnlyConvention
                       ? Modelling.KeepSlots.insert(Problem.Function).second
                       : Modelling.Skipped.emplace(Problem.Function, Problem.Reason).second;
      if (!IsNew)
        throw Failure("cannot rewrite '" + Problem.Function + "': " + Problem.Reason);
    }
}

} // namespace memsafe
