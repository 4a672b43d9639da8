// Translate.h: turns a parsed file into LLVM IR that still knows C's bounds.
#pragma once

#include "memsafe/verify/Verify.h"

namespace llvm {
class LLVMContext;
class Module;
} // namespace llvm

namespace memsafe::verify {

/// The calls that Translate puts around pointers. Each takes a number and returns its pointer.
namespace markers {
constexpr char Access[] = "__memsafe_access"; ///< The number of a Site.
constexpr char Narrow[] = "__memsafe_narrow"; ///< To so many bytes.
constexpr char Widen[] = "__memsafe_widen";   ///< Unless so many bytes fit.
} // namespace markers

/// An access of the model.
struct Site {
  Location Where;
  std::string Expression;
  bool Proved; ///< It cannot be the first to fail.
};

/// What the IR does not show.
struct Remarks {
  std::vector<Site> Sites;
  /// The functions and names of locals that end before their function does.
  std::set<std::pair<std::string, std::string>> InnerLocals;
  std::string Doubt; ///< If set, why some errors would be missed.
};

/// It has no Code and no Plans for a file that needs no markers and no lines.
std::unique_ptr<llvm::Module> translate(const Part &It, bool Subobjects, llvm::LLVMContext &Context,
                                        Remarks &Into);

} // namespace memsafe::verify
