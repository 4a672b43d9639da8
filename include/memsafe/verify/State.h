// State.h: where one path of the program has got to.
#pragma once

#include "memsafe/verify/Contents.h"

namespace llvm {
class Instruction;
} // namespace llvm

namespace memsafe::verify {

struct Frame {
  const llvm::Instruction *At; ///< The next instruction, or the call that has not returned.
  std::vector<Datum> Registers;
  std::vector<RegionRef> Locals = {};
  RegionRef Rest = nullptr; ///< The variable arguments.
  /// The calls of setjmp that it has made, with the address of their buffers.
  std::vector<std::pair<uint64_t, const llvm::Instruction *>> Jumps = {};
};

/// What a report needs of the past, latest first.
struct Step {
  enum class Kind : uint8_t {
    Branch,    ///< Value is 1 if the condition held.
    Case,      ///< Value is that of the switch.
    Input,     ///< Value is what the call gave.
    Argument,  ///< The string at First, of Value bytes, is argument Second.
    Character, ///< Value is at offset Second of the argument at First.
    Freed      ///< The block at First, when the next object was to be at Second.
  } Is;
  const llvm::Instruction *At;
  Bits Value;
  uint64_t First = 0, Second = 0;
  std::shared_ptr<const Step> Earlier = nullptr;
};

struct State {
  std::vector<Frame> Stack;
  std::map<uint64_t, std::shared_ptr<Contents>> Objects; ///< The live ones, by address.
  uint64_t NextAddress = 1 << 16;
  unsigned Variables = 0;
  Constraints Assumed;
  llvm::DenseMap<Term, uint64_t> Settled; ///< Terms that Assumed leaves one value.
  std::shared_ptr<const Step> Trail;
  llvm::DenseMap<const llvm::Instruction *, size_t> HintsUsed;
  bool Forked = false; ///< Since it was last compared with other states.
  uint64_t Joins = 0;  ///< Blocks with several predecessors that it has entered.

  const Contents *find(const Region &It) const {
    auto Found = Objects.find(It.address());
    return Found == Objects.end() ? nullptr : Found->second.get();
  }
  /// The object must live.
  Contents &change(const Region &It) {
    std::shared_ptr<Contents> &Its = Objects.at(It.address());
    if (Its.use_count() > 1)
      Its = std::make_shared<Contents>(*Its);
    return *Its;
  }
  void note(Step It) {
    It.Earlier = std::move(Trail);
    Trail = std::make_shared<const Step>(std::move(It));
  }
};

} // namespace memsafe::verify
