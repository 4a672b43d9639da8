// Ssa.h: builds SSA form while the blocks of a function are visited in reverse post-order.
//
// A read that no nearby write answers gets a phi without operands. At the end, phis are placed on
// dominance frontiers, after Cytron et al., but only as far as those reads need them. Nothing is
// kept for the blocks that a variable merely lives through.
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
  /// Gives the phis their operands, once all blocks are finished. One that stands where no values
  /// meet gets a single operand, and numberValues removes it.
  void complete();

  Id Current = 0;

private:
  class Completion;
  Id atEntry(Id Variable, Id Block);

  Function &F;
  /// By block and variable: the last value that it writes, and the one that it starts with.
  llvm::DenseMap<std::pair<Id, Id>, Id> Definitions, Entries;
};

} // namespace memsafe
