// Aliases.h: which stores each load of an Image may read from. It uses the rewriter's solver.
#pragma once

#include "memsafe/analysis/PointerGraph.h"
#include "memsafe/verify/Image.h"

namespace memsafe::verify {

/// Memory that an instruction touches through one of its operands.
struct Touch {
  unsigned Operand;
  uint64_t Size; ///< 0 if it is not known.
  bool Writes;
};
llvm::SmallVector<Touch, 2> touchesOf(const llvm::Instruction &It);

/// Unlike LLVM, this does not count a call of another type.
bool isAddressTaken(const llvm::Function &F);

class Aliases {
public:
  explicit Aliases(const llvm::Module &Code);

  /// The functions with a body that a call may reach.
  llvm::SmallVector<const llvm::Function *, 1> callees(const llvm::CallBase &It) const;

  using Visitor = llvm::function_ref<void(const llvm::Instruction &)>;
  /// Visits the writers of the bytes that It reads, except some that it has visited before.
  void takeWriters(const llvm::Instruction &It, const Touch &Read, Visitor Visit);
  /// Likewise for all that may write a pointer, or over one.
  void takePointerWriters(Visitor Visit);

private:
  struct Writer {
    const llvm::Instruction *By;
    Offsets At;
    int64_t Size;
  };

  Id node(const llvm::Value *V);
  void initialise(const llvm::Constant &Value);
  void addValue(const llvm::Instruction &It);
  void addMemory(const llvm::Instruction &It);
  void addCall(const llvm::CallBase &It);
  void takeEscaped(Visitor Visit);

  const llvm::DataLayout &Layout;
  PointerGraph Graph;
  llvm::DenseMap<const llvm::Value *, Id> Nodes, Results;
  llvm::SmallVector<const llvm::Function *, 1> AddressTaken;
  llvm::DenseMap<Id, std::vector<Writer>> Writers; ///< By site.
  std::vector<const llvm::Instruction *> WildWriters;
  llvm::DenseSet<Id> HoldPointers;
};

} // namespace memsafe::verify
