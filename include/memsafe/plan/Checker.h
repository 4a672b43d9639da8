// Checker.h: holds a model and its plan to their rules, like LLVM's verifier. A broken rule is a
// fault of the rewriter, and throws std::logic_error.
#pragma once

#include "memsafe/plan/Plan.h"

namespace memsafe {

/// The steps form a tree, each that touches memory has its event, and each value is defined on
/// every path to its use.
void checkModel(const Function &F);

/// Each check has a decision, and what that relies on comes first. Pass names the last to have run.
void checkPlan(const Function &F, const FunctionPlan &Plan, const char *Pass);

} // namespace memsafe
