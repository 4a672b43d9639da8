// Memory.h: which stores can change which loads.
//
// Types count only in a file that is compiled with strict aliasing, and then only to tell that a
// store leaves a pointer alone.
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

/// Whether the check is against all of the object of a pointer that may itself be narrowed, as that
/// of `((long *)p)[-1]` is.
bool stepsBack(const Function &F, const Check &It);

/// The key of a place that lies in a member of a struct. Leaf is that member's offset in its own
/// struct, and Outer that of the member around the outermost union on the way, or else the same.
/// Offsets and not names, because programs view one struct as another that starts alike.
FieldKey memberKey(uint64_t Leaf, uint64_t Outer, uint64_t Size);
/// The key of any other number that cannot be part of a pointer.
constexpr FieldKey NumberKey = -1;
/// Added to the key of a place in a union or of a `may_alias` type, which a number may overwrite.
constexpr FieldKey Punned = int64_t{1} << 61;

/// Whether Store can change what Load reads, given that it passes its checks.
bool mayOverlap(const Function &F, const Access &Store, const Value &Load);

/// Whether nothing but an access that names it can change the memory at Address.
bool isPrivate(const Function &F, Id Address);

/// The earliest state in which Load is sure to read the same as in State.
Id lastChange(const Function &F, Id State, const Value &Load);

} // namespace memsafe
