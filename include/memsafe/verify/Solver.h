// Solver.h: terms over bit vectors, and questions about them. The only part that knows Z3.
#pragma once

#include "memsafe/verify/Verify.h"

#include <llvm/ADT/APInt.h>
#include <llvm/ADT/ArrayRef.h>

namespace memsafe::verify {

/// Equal terms have equal numbers. 0 is none. A condition is a vector of one bit.
using Term = uint32_t;

/// What a path has assumed, latest first. Paths share their tails.
struct Constraint {
  Term Holds;
  std::shared_ptr<const Constraint> Earlier;
};
using Constraints = std::shared_ptr<const Constraint>;

/// Z3 has run out of time or memory.
struct Undecided {};

class Solver {
public:
  Solver();
  ~Solver();

  enum class Source : uint8_t { Input, Unset, Guess };
  /// A Width of 0 makes an array of bytes.
  Term variable(Source From, unsigned Number, unsigned Width);
  Term constant(const llvm::APInt &Value);
  Term zeroes();

  /// Opcode is that of an LLVM instruction, and Predicate that of a comparison.
  Term binary(unsigned Opcode, Term A, Term B);
  Term compare(unsigned Predicate, Term A, Term B);
  Term cast(unsigned Opcode, Term A, unsigned Width);
  Term extract(Term A, unsigned Lowest, unsigned Width);
  Term concatenate(Term High, Term Low);
  Term choose(Term Condition, Term A, Term B);
  Term byteAt(Term Array, Term Offset);
  Term withByte(Term Array, Term Offset, Term Byte);

  unsigned width(Term It) const;
  std::optional<llvm::APInt> valueOf(Term It) const;
  bool isVariable(Term It) const;
  bool dependsOn(Term It, Source From) const;
  /// The constraints that share variables with Terms, directly or through others, in order.
  std::vector<Term> relevant(const Constraints &Known, llvm::ArrayRef<Term> Terms) const;

  void limit(Clock::time_point Deadline, size_t Memory);
  /// These take Known to be satisfiable, and throw Undecided.
  bool mayHold(const Constraints &Known, Term Condition);
  std::vector<llvm::APInt> example(const Constraints &Known, llvm::ArrayRef<Term> Terms);
  size_t queries() const;

private:
  struct Engine;
  std::unique_ptr<Engine> Self;
};

} // namespace memsafe::verify
