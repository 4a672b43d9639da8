// Checker.h: runs a schedule in the abstract, and holds it to its rules.
#pragma once

#include "memsafe/schedule/Schedule.h"

namespace memsafe {

/// Throws std::logic_error unless, in every copy of every loop:
///  - a temporary is set on every path to its use, within its statement;
///  - a peek has no side effect, and is taken before its step runs unless that is still;
///  - a handle or record is used only if the plan provides for it;
///  - each check that the plan keeps runs before its access, with no call in between;
///  - checks run in the order that the analyses were told.
void checkSchedule(const Function &F, const FunctionPlan &Plan, const Schedule &Steps);

} // namespace memsafe
