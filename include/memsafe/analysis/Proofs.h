// Proofs.h: decides checks from ranges and the sizes of named objects.
#pragma once

#include "memsafe/analysis/Ranges.h"

namespace memsafe {

enum class Outcome { Safe, Fails, Unknown };

/// Safe covers every execution, including those in which an index wraps. With `int a[8]` and an
/// unknown `unsigned i`:  a[i % 8] Safe,  a[i] Unknown,  a[8] Fails.
Outcome prove(const Function &F, const Check &It, Ranges &Known);

/// Whether the object is sure to be alive during the access.
bool isAlive(const Object &It, const Access &During);

} // namespace memsafe
