// Runner.h: carries out a plan, showing the user the real compiler's view of the original files.
#pragma once

#include "memsafe/wrapper/BuildPlan.h"

namespace memsafe::wrapper {

/// The status of a failure that is memsafe-cc's own rather than the real compiler's.
inline constexpr int OwnFailure = 2;

/// Runs Plan, which was made for Scratch, and returns the exit status. Commands read the file
/// StandardInput, or share ours if that is empty. Like a compiler, it goes on to the next source
/// after an error but does not link.
int runPlan(const BuildPlan &Plan, const std::string &Scratch, const std::string &StandardInput);

} // namespace memsafe::wrapper
