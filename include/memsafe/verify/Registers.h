// Registers.h: where a frame keeps each value of its function, and which it will read again.
#pragma once

#include "memsafe/verify/Slice.h"

namespace memsafe::verify {

class Registers {
public:
  Registers(const llvm::Module &Code, const Slice &Part);

  unsigned of(const llvm::Value &It) const { return Numbers.find(&It)->second; }
  unsigned count(const llvm::Function &F) const { return Numbers.lookup(&F); }
  bool isInLoop(const llvm::BasicBlock &It) const { return InLoops.contains(&It); }
  /// Those that are set before It runs, and that it or a later instruction of the slice may read.
  const std::vector<unsigned> &liveAt(const llvm::Instruction &It);

private:
  const Slice &Part;
  llvm::DenseMap<const llvm::Value *, unsigned> Numbers;
  llvm::DenseSet<const llvm::BasicBlock *> InLoops;
  std::map<const llvm::Instruction *, std::vector<unsigned>> Live;
};

} // namespace memsafe::verify
