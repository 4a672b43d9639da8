// Shapes.h: hides the inner nodes of lists, so that lists of all lengths make finitely many states.
//
// A gap on a link stands for any number of nodes between its two ends, like a list segment of
// separation logic. It has more runs than the program, so it can prove but not refute.
#pragma once

#include "memsafe/verify/Executor.h"

namespace memsafe::verify {

struct Shape;
using ShapeRef = std::shared_ptr<const Shape>;

struct Gap {
  uint64_t Next = 0, Target = 0; ///< Where in a node its link is, and where in the next it points.
  std::optional<uint64_t> Previous = {}; ///< The place of a link back.
  std::vector<ShapeRef> Nodes = {};      ///< What each may be.
  std::map<uint64_t, Datum> Shared = {}; ///< Pointers that all of them have, by offset.

  /// Says all but what Shared points to.
  std::string key() const;
};

/// A block, with all the blocks that only it leads to.
struct Shape {
  static constexpr int16_t Unset = -1, Any = -2, Pointer = -3;
  struct Child {
    uint64_t Target;
    ShapeRef Block; ///< Null if it has been freed.
  };

  llvm::Type *Used = nullptr;
  const llvm::Value *Origin = nullptr;
  std::vector<int16_t> Bytes;
  std::map<uint64_t, Child> Children;
  std::map<uint64_t, Gap> Gaps; ///< Before a null pointer.

  std::string key() const;
};

/// Hides every node that it can.
void fold(Executor &Machine);

/// Takes the gaps off the links among these bytes of a live object, with a fork for each node that
/// may come next.
void unfold(Executor &Machine, const Region &Object, uint64_t Offset = 0,
            uint64_t Size = INT64_MAX);

} // namespace memsafe::verify
