// Simplify.h: leaves the executor fewer kinds of instruction, and fewer variables in memory.
#pragma once

namespace llvm {
class Function;
} // namespace llvm

namespace memsafe::verify {

/// Lowers atomic operations, and drops the output that cannot fail.
void lower(llvm::Function &F);

/// Puts the variables whose address is not taken into registers. One that has no value yet keeps
/// an unset one. For a search for leaks, pointers stay where they are.
void promote(llvm::Function &F, bool Pointers);

} // namespace memsafe::verify
