// Facts.h: what the analysis of all functions together tells the plan of one.
#pragma once

#include "memsafe/model/Model.h"

namespace memsafe {

/// A set of classes of objects that may end. An object that cannot end while a pointer to it is in
/// use is in none.
using Mortals = uint64_t;
/// The class of everything that code which we cannot see can end.
constexpr Mortals Foreign = 1;

/// What a call may do.
struct Effects {
  Mortals Ends = Foreign; ///< Synchronising with another thread counts as ending what it may end.
  bool MayWrite = true;   ///< To memory other than its own locals.
  bool Returns = false;   ///< Surely, and with no effect that the world could see.
};

/// About the pointer of a check against a handle.
struct PointerFact {
  /// The pointers without an object that it may be.
  enum class Stray : uint8_t {
    Never,
    Null, ///< Only null itself.
    Low,  ///< Null plus a small offset, or the value of a variable that was never set.
    Any
  } Strays = Stray::Any;
  bool InBounds = false; ///< If it has an object, the access lies in it.
  bool Alive = false;    ///< If it has an object, that has not ended.
  int64_t Extent = 0;    ///< If set, and it has an object, it is the start of so many bytes.
  bool Tainted = true;   ///< Input may influence whether the check passes. For every check.
};

/// The only object that a pointer may belong to, unless it is null.
struct SoleObject {
  Id Function = None; ///< Of the file. Index is its call that allocates, or else a symbol.
  Id Index = None;
  int64_t Offset = 0, Size = 0; ///< Of the member that the pointer is narrowed to, if any.
  explicit operator bool() const { return Index != None; }
  auto operator<=>(const SoleObject &) const = default;
};

struct Facts {
  std::vector<Effects> Calls;
  std::vector<Mortals> Classes; ///< For each value, those of the objects that it may point to.
  std::vector<PointerFact> Checks;
  std::vector<SoleObject> Soles; ///< For each value; set only for loads.

  bool mayEnd(Id Call, Id Pointer) const { return Calls[Call].Ends & Classes[Pointer]; }
};

/// Where handles must travel, because a check somewhere consults them.
struct Traffic {
  std::vector<bool> Loads, Stores; ///< By access: its shadow entries are read, or written.
  std::vector<bool> Holders;       ///< By object: the pointers in it need entries.
  std::vector<bool> Parameters;
  struct OfCall {
    uint64_t Arguments = UINT64_MAX; ///< One bit for each, and the last for all the rest.
    bool Result = true;     ///< Its handle is taken; for an allocation, the block gets a record.
    bool Slots = true;      ///< Unless it is a direct call within the file.
    bool Publishes = false; ///< Its block is the sole object of some load.
    bool passes(size_t Argument) const { return Arguments >> std::min<size_t>(Argument, 63) & 1; }
  };
  std::vector<OfCall> Calls;
  bool Result = true; ///< The function returns a handle.
  bool Slots = true;  ///< Its callers fill the slots.
};

} // namespace memsafe
