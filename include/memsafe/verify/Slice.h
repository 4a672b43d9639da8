// Slice.h: the instructions that the remaining checks depend on, through data or control.
//
// A slice has all the failures of its program. It may have more, as it steps over loops that may
// never end, so a failure of a slice is only a hint.
#pragma once

#include "memsafe/verify/Image.h"

namespace memsafe::verify {

struct Slice {
  bool Whole = true;                        ///< Everything is kept.
  llvm::DenseSet<const llvm::Value *> Kept; ///< Instructions and parameters.
  /// Where a branch that is not kept goes.
  llvm::DenseMap<const llvm::BasicBlock *, const llvm::BasicBlock *> Shortcuts;

  bool keeps(const llvm::Value &It) const { return Whole || Kept.contains(&It); }
};

Slice slice(const Image &Program, bool Leaks);

} // namespace memsafe::verify
