// Executor.h: runs one path of the program, an instruction at a time.
//
// Where both sides of a condition can happen, decide() hands a copy of the state to the search, and
// that copy starts the same instruction again. So an instruction decides before it changes
// anything.
#pragma once

#include "memsafe/verify/Registers.h"
#include "memsafe/verify/State.h"

#include <llvm/IR/IntrinsicInst.h>
#include <llvm/IR/Operator.h>

#include <random>

namespace memsafe::verify {

/// The current path commits an error.
struct Violation {
  std::string Kind;
  const Site *Access = nullptr;
  Datum Pointer = {}; ///< For a leak, to the block.
  Bits Size = {};
  enum class Use : uint8_t { Read, Write, Free, Call, Leak } By = Use::Read;
};

/// The current path is over. If it Exits, the process has ended.
struct PathEnd {
  bool Exits;
};

/// For each call of an input function, the values that it is to give first.
using Hints = llvm::DenseMap<const llvm::Instruction *, std::vector<llvm::APInt>>;

class Executor {
public:
  Executor(const Image &Program, const Slice &Part, Solver &Terms, Hints Guide);

  State Now;
  std::vector<State> Forks; ///< For the search to take.
  std::string Doubt;        ///< If set, why some path may have missed an error.
  Registers Layout;
  Calculator Sums;

  /// Runs the next instruction. Returns whether that has entered a block where paths meet. Throws
  /// Violation, PathEnd, Unmodelled and Undecided.
  bool step();

  /// The user's instruction that is running, or has called the model that is.
  const llvm::Instruction *place() const;
  RegionRef allocate(Region::Kind Is, const Bits &Size, const llvm::Value *Origin, bool Zeroed);
  Bits fresh(Solver::Source From, unsigned Width);

private:
  using Use = Violation::Use;

  // Paths.cpp
  void assume(const Bits &Condition);
  bool mayHold(const Bits &Condition);
  bool decide(const Bits &Condition);
  uint64_t pin(Bits It);
  Bits settle(const Bits &It);
  void require(const Bits &Condition, Violation Otherwise);
  void doubt(const std::string &Why);

  // Constants.cpp
  void addGlobals();
  void initialise(const Region &Variable, uint64_t Offset, const llvm::Constant &Value);
  Datum evaluate(const llvm::Constant &It);
  Datum blank(llvm::Type *Of) const;
  unsigned widthOf(llvm::Type *Of) const;
  llvm::SmallVector<std::pair<llvm::Type *, uint64_t>> partsOf(llvm::Type *Aggregate) const;

  // Instructions.cpp
  Datum operand(const llvm::Value *It);
  void define(const llvm::Instruction &It, Datum Value);
  bool jump(const llvm::BasicBlock &From, const llvm::BasicBlock &To);
  const llvm::BasicBlock &successor(const llvm::Instruction &It);
  Datum compute(const llvm::Operator &It);
  Datum arithmetic(const llvm::Operator &It);
  Datum comparison(const llvm::CmpInst &It);
  Datum conversion(const llvm::Operator &It);
  Datum element(const llvm::GEPOperator &It);

  // Accesses.cpp
  struct Place {
    RegionRef Object;
    Bits Offset;
  };
  Bits word(uint64_t Number) const { return {PointerWidth, Number}; }
  RegionRef objectAround(const Bits &Address) const;
  void expose(const Region &It);
  Bits fits(const Datum &Pointer, const Bits &Size);
  Place reach(Datum Pointer, const Bits &Size, Use By, const Site *Access);
  bool staysSymbolic(Place &At, bool ForPointer);
  void supply(const Region &Object, uint64_t Offset, unsigned Size, bool ForPointer);
  void supplyArgument(const Region &Object, uint64_t Offset, unsigned Size);
  Datum load(Place At, llvm::Type *Of);
  void store(Place At, llvm::Type *Of, const Datum &Value);
  void copy(const Place &To, const Place &From, uint64_t Size);
  std::string text(const Datum &Pointer);

  // Calls.cpp
  bool call(const llvm::CallBase &It);
  void enter(const llvm::CallBase &It, const llvm::Function &Callee);
  RegionRef packRest(const llvm::CallBase &It, unsigned First);
  void leave(const llvm::ReturnInst &It);
  void endLocals(size_t From);
  Datum coerce(Datum Value, llvm::Type *To) const;
  Datum allocateLocal(const llvm::AllocaInst &It);

  // Intrinsics.cpp
  Datum intrinsic(const llvm::IntrinsicInst &It);
  void transfer(const llvm::MemIntrinsic &It);
  void startRest(const Datum &List);
  Datum overflowing(const llvm::WithOverflowInst &It);
  Datum fold(const llvm::CallBase &It, const llvm::Function &Callee);

  // Primitives.cpp
  Datum primitive(const llvm::CallBase &It, const llvm::Function &Callee);
  Datum input(const llvm::CallBase &It, const llvm::Function &Callee);
  Datum allocateBlock(const Bits &Size, bool Zeroed);
  RegionRef blockAt(Datum Pointer);
  Datum formatReal(const llvm::CallBase &It);
  void longJump(const llvm::CallBase &It);

  const Image &Program;
  const Slice &Part;
  const llvm::DataLayout &Data;
  const unsigned PointerWidth;
  const Hints Guide;
  RegionRef Null, Unset;
  llvm::DenseMap<const llvm::Constant *, Datum> Constants;
  std::vector<const llvm::BasicBlock *> Labels; ///< A label's address is its place here plus 1.
  llvm::DenseSet<Term> Varied;                  ///< Terms that have had too many values to settle.
  std::minstd_rand Coin;
};

} // namespace memsafe::verify
