// Guards.h: conditions, tested before a loop, under which checks inside it cannot fail.
//
// A guard is sufficient, after WPBound: if it is false, a checked copy of the loop runs instead.
// For a nest that is affine throughout it is also exact, after PICO, and so false only before an
// error.
#pragma once

#include "memsafe/analysis/Affine.h"
#include "memsafe/analysis/Obstacle.h"

namespace memsafe {

/// What it takes to do without one check.
struct Cover {
  Preconditions Needs;
  /// The bytes to test for a handle: offsets from Pointer, unless the condition Unless holds.
  struct Bytes {
    Formula Unless, Pointer, Handle, Least, Greatest;
    int64_t Begin, End; ///< Added to Least and Greatest.
  };
  std::optional<Bytes> Range;
  bool Varies = false;    ///< The address changes from one iteration to another.
  bool Estimates = false; ///< It asks for bytes that the data may never lead to.
  bool isProof() const { return !Range && Needs.Clauses.empty(); }
};

class GuardBuilder {
public:
  GuardBuilder(const Function &F, const ControlFlow &Flow, Ranges &Known, LoopEntry &Entry,
               Presburger &Solver, Id Loop);

  /// On failure, sets Why to what stands in the way.
  std::optional<Cover> cover(const Access &A, const Check &It, const Obstacle *&Why);
  /// The same where only the object's life is in doubt, or only whether the pointer has an object.
  std::optional<Cover> coverLife(const Access &A, const Check &It, const Obstacle *&Why);
  std::optional<Cover> coverNull(const Access &A, const Check &It);
  /// The same for a pointer to the start of Extent live bytes, which may also be null.
  std::optional<Cover> coverSized(const Access &A, const Check &It, int64_t Extent, bool MayBeNull,
                                  const Obstacle *&Why);
  /// The clauses of one guard for all of Covers, in the order in which to evaluate them.
  std::vector<Formula> clauses(const std::vector<Cover> &Covers, Preconditions Needs) const;

private:
  struct Bounds {
    Formula Empty, Least, Greatest;
  };
  std::optional<Bounds> boundsOf(const Form &It, Id Block, Preconditions &Needs);
  std::optional<Preconditions> require(const Form &It, Wide Lo, Wide Hi, Id Block);
  const std::optional<Preconditions> &meet(Id Demand, Id Block);
  bool meetAll(const Form &It, Id Block, Preconditions &Needs);
  std::optional<Formula> violation(const Form &It, Wide Lo, Wide Hi, Id Block, Preconditions &Needs,
                                   bool Typically);
  bool staysNear(const Form &It, Id Block);
  bool inside(const Form &Offset, int64_t Size, const Form &Extent, Id Block, Cover &Result);

  const Function &F;
  LoopEntry &Entry;
  Presburger &Solver;
  AffineNest Nest;
  std::map<std::pair<Id, Id>, std::optional<Preconditions>> Met;
};

} // namespace memsafe
