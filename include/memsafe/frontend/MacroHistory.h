// MacroHistory.h: the macros that were expanded while a file was read.
#pragma once

#include "memsafe/frontend/Source.h"

namespace memsafe {

/// One use of a macro, at any depth of expansion.
struct MacroUse {
  const clang::IdentifierInfo *Name;
  const clang::MacroInfo *Definition;
  clang::SourceLocation End;
  std::vector<std::vector<clang::Token>> Arguments; ///< Before their own expansion.
};

struct MacroHistory {
  llvm::DenseMap<clang::SourceLocation, MacroUse> Uses; ///< By the location of the name.
  /// _Pragma operators from macros, by the index of the expanded token that follows.
  std::multimap<unsigned, std::pair<clang::SourceLocation, std::string>> PragmaOperators;
  /// The spelled macro uses whose expansion involves __LINE__, and __COUNTER__.
  llvm::DenseSet<clang::SourceLocation> UseLine, UseCounter;
};

} // namespace memsafe
