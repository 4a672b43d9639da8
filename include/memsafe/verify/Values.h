// Values.h: what a register holds, and arithmetic on it. Known bits never reach the solver.
#pragma once

#include "memsafe/verify/Solver.h"

#include <llvm/ADT/DenseMap.h>
#include <llvm/ADT/IntrusiveRefCntPtr.h>

namespace llvm {
class Type;
class Value;
} // namespace llvm

namespace memsafe::verify {

struct Bits {
  Bits() = default;
  Bits(llvm::APInt Value) : Known(std::move(Value)) {}
  Bits(unsigned Width, uint64_t Value) : Known(llvm::APInt(64, Value).zextOrTrunc(Width)) {}

  llvm::APInt Known; ///< If there is a Symbol, only its width counts.
  Term Symbol = 0;

  unsigned width() const { return Known.getBitWidth(); }
  uint64_t number() const { return Known.getLimitedValue(); }
  bool is(uint64_t Number) const { return !Symbol && Known == Number; }
};

struct Region;
using RegionRef = llvm::IntrusiveRefCntPtr<const Region>;

/// What a pointer may reach: an object, or a member within one.
struct Region : llvm::RefCountedBase<Region> {
  enum class Kind : uint8_t {
    Null,
    Unset,
    Function,
    Static,
    External, ///< A variable that the program declares and does not define.
    Local,
    Heap,
    Arguments, ///< The vector, whose strings are made when they are first read.
    Argument,  ///< A string, whose characters are too.
    Member
  } Is = Kind::Null;
  Bits Start, Size;
  const llvm::Value *Origin = nullptr; ///< A variable, a function or the user's call.
  RegionRef Within;                    ///< For a member.
  mutable llvm::Type *Used = nullptr;  ///< The struct that any path first took it for.

  const Region &whole() const { return Within ? Within->whole() : *this; }
  /// No two objects ever have the same.
  uint64_t address() const { return whole().Start.number(); }
};

struct Datum : Bits {
  Datum() = default;
  Datum(Bits Number, RegionRef From = nullptr) : Bits(std::move(Number)), From(std::move(From)) {}

  RegionRef From; ///< What it was derived from, if it is an address.
  std::shared_ptr<const std::vector<Datum>> Parts; ///< Of a struct or an array.
};

/// The program does what the verifier has no model of.
struct Unmodelled {
  std::string What;
};

/// Opcodes and predicates are LLVM's.
class Calculator {
public:
  explicit Calculator(Solver &Terms) : Terms(Terms) {}

  Solver &Terms;
  const llvm::DenseMap<Term, uint64_t> *Settled = nullptr; ///< On the current path.

  Bits of(Term Symbol) const;
  Term term(const Bits &It) const { return It.Symbol ? It.Symbol : Terms.constant(It.Known); }

  /// A divisor must not be zero.
  Bits binary(unsigned Opcode, const Bits &A, const Bits &B) const;
  Bits add(const Bits &A, const Bits &B) const;
  Bits subtract(const Bits &A, const Bits &B) const;
  Bits compare(unsigned Predicate, const Bits &A, const Bits &B) const;
  Bits equal(const Bits &A, const Bits &B) const;
  Bits atMost(const Bits &A, const Bits &B) const;
  Bits both(const Bits &A, const Bits &B) const;
  Bits negated(const Bits &Condition) const;
  Bits choose(const Bits &Condition, const Bits &A, const Bits &B) const;
  Bits resize(const Bits &It, unsigned Width, bool Signed = false) const;
  Bits extract(const Bits &It, unsigned Lowest, unsigned Width) const;
  Bits concatenate(const Bits &High, const Bits &Low) const;

  Bits realBinary(unsigned Opcode, llvm::Type *Of, const Bits &A, const Bits &B) const;
  Bits realCompare(unsigned Predicate, llvm::Type *Of, const Bits &A, const Bits &B) const;
  Bits realCast(unsigned Opcode, llvm::Type *From, llvm::Type *To, const Bits &It) const;
};

} // namespace memsafe::verify
