// Memory.h: which stores can change which loads.
//
// Types are never used for this: the output may be compiled with -fno-strict-aliasing.
#pragma once

#include "memsafe/model/Model.h"

namespace memsafe {

/// A pointer as a constant distance from another.
struct Displacement {
  Id Base;
  int64_t Offset;
};
/// Strips constant offsets, as long as the handle stays the same.
Displacement displacement(const Function &F, Id Pointer);

/// The pointer that Pointer was computed from by arithmetic, narrowing and widening.
Id underlyingPointer(const Function &F, Id Pointer);

/// Whether Store can write to one of the Size bytes at Address, given that it passes its checks.
bool mayOverlap(const Function &F, const Access &Store, Id Address, int64_t Size);

/// Whether nothing but an access that names it can change the memory at Address.
bool isPrivate(const Function &F, Id Address);

/// The earliest state that is sure to have the same Size bytes at Address as State.
Id lastChange(const Function &F, Id State, Id Address, int64_t Size);

} // namespace memsafe
