// Proofs.h: decides checks from ranges and the sizes of named objects.
#pragma once

#include "memsafe/analysis/Symbolic.h"

namespace memsafe {

enum class Outcome { Safe, Fails, Unknown };

/// Safe covers every execution, including those in which an index wraps. With `int a[8]` and an
/// unknown `unsigned i`:  a[i % 8] Safe,  a[i] Unknown,  a[8] Fails.
Outcome prove(const Function &F, const Check &It, Ranges &Known);

/// Whether the access lies within the block, variable or argument that its pointer comes from,
/// unless that is null. With `p = malloc(n * sizeof *p)`, it does for p[i] where 0 <= i < n.
bool fitsRegion(const Function &F, const Check &It, Symbolic &Sums);

/// Whether the object is sure to be alive during the access.
bool isAlive(const Object &It, const Access &During);

} // namespace memsafe
