// Ssa.h: builds SSA form while the blocks of a function are visited in reverse post-order.
//
// The method is that of Braun et al., "Simple and Efficient Construction of Static Single
// Assignment Form" (2013), with every phi completed at the end.
#pragma once

#include "memsafe/model/Model.h"

#include <llvm/ADT/DenseMap.h>

namespace memsafe {

class SsaBuilder {
public:
  /// Stands for the state of memory where a variable is expected.
  static constexpr Id Memory = None - 2;

  explicit SsaBuilder(Function &F) : F(F) {}

  Id add(Op Kind, Scalar Type, std::vector<Id> Operands = {}, int64_t Number = 0);
  Id constant(int64_t Number, Scalar Type = Int64) { return add(Op::Constant, Type, {}, Number); }
  Id opaque(Scalar Type) { return add(Op::Opaque, Type); }

  void write(Id Variable, Id Value) { Definitions[{Current, Variable}] = Value; }
  Id read(Id Variable) { return readAtEnd(Variable, Current); }
  /// Block must be the current one or finished.
  Id readAtEnd(Id Variable, Id Block);
  /// Gives the phis their operands, once all blocks are finished.
  void complete();

  Id Current = 0;

private:
  Function &F;
  llvm::DenseMap<std::pair<Id, Id>, Id> Definitions;
  std::vector<std::pair<Id, Id>> Incomplete; ///< Phi and variable.
};

} // namespace memsafe
