// Image.h: the program as the executor runs it: one module with the models of libc and a start.
#pragma once

#include "memsafe/verify/Translate.h"

#include <llvm/ADT/DenseSet.h>
#include <llvm/IR/Instructions.h>
#include <llvm/IR/Module.h>

namespace memsafe::verify {

/// The functions without a body that the executor knows.
enum class Primitive {
  Unmodelled,
  Input, ///< __VERIFIER_nondet_*, rand, a byte of standard input and the count of arguments.
  Unset, ///< The value of a variable that has none.
  Guess, ///< A value that the program's surroundings choose.
  Assume,
  Narrow,
  Widen,
  Malloc,
  Calloc,
  Aligned,
  Free,
  BlockSize,
  Arguments,
  ArgumentLeft,
  FormatReal,
  SetJump,
  LongJump,
  Stop,
  GiveUp
};
Primitive primitiveOf(const llvm::Function &It);

constexpr char ArgumentCount[] = "__memsafe_argument_count";
constexpr char InputByte[] = "__memsafe_input_byte";

/// The function that a call names, whatever type it gives it; or null.
llvm::Function *calleeOf(const llvm::CallBase &It);
/// Whether the function is the user's, and not a model.
inline bool isUsers(const llvm::Function &It) { return It.getSubprogram(); }
Location locationOf(const llvm::Instruction &It);

class Image : public Remarks {
public:
  explicit Image(const Request &Given);

  llvm::Module &code() const { return *Code; }
  llvm::Function &start() const { return *Start; }
  /// The access that an operand of It is the address of, or null.
  const Site *site(const llvm::Instruction &It, unsigned Operand) const;
  /// Whether the local ends at places that the IR does not mark.
  bool hasHiddenEnd(const llvm::Value *Local) const { return HiddenEnds.contains(Local); }
  /// The functions of the verification conventions that the program uses and does not define.
  const std::vector<std::pair<std::string, llvm::Type *>> &wanted() const { return Wanted; }

private:
  void link(const Request &Given);
  void addStart();
  void findSites(llvm::Function &F);
  void findHiddenEnds(llvm::Function &F);

  llvm::LLVMContext Context;
  std::unique_ptr<llvm::Module> Code;
  llvm::Function *Start = nullptr;
  llvm::DenseMap<std::pair<const llvm::Instruction *, unsigned>, size_t> SiteOf;
  llvm::DenseSet<const llvm::Value *> HiddenEnds;
  std::vector<std::pair<std::string, llvm::Type *>> Wanted; ///< With the type of the result.
};

} // namespace memsafe::verify
