// Source.h: what the preprocessor did to a file, kept so that the file can be written again.
//
// A *spelled* token is one written in a file. An *expanded* token is one that the parser read.
#pragma once

#include "memsafe/frontend/TokenIndex.h"

#include <clang/Lex/MacroInfo.h>
#include <clang/Lex/Token.h>
#include <llvm/ADT/DenseMap.h>
#include <llvm/ADT/DenseSet.h>

#include <map>
#include <memory>
#include <string>
#include <vector>

namespace memsafe {

struct MacroHistory;

/// An #include in one of the project's files, or an -include option.
struct Inclusion {
  clang::FileID Includer; ///< Invalid for -include.
  unsigned Begin, End;    ///< The directive's offsets in Includer, without its newline.
  clang::OptionalFileEntryRef File;
  clang::FileID Entered; ///< Invalid if a guard or #pragma once skipped the file.
  bool NextToIncluder;   ///< Found in the includer's own directory.
};

/// A condition that held while the file was read, and must hold when the output is compiled.
struct Assumption {
  std::string Condition;
  bool AtEnd; ///< Its macros have the values that it saw at the end of the file, not the start.
  auto operator<=>(const Assumption &) const = default;
};

struct Source {
  std::vector<clang::Token> Tokens; ///< Expanded.
  std::shared_ptr<MacroHistory> Macros;
  std::vector<Inclusion> Inclusions;
  std::vector<Assumption> Assumptions;
  /// Definitions from -D that the code uses and that #if cannot compare, as #define lines.
  std::map<std::string, std::string> Definitions;

  /// Every pragma's text, on one line and without comments, by the index of the expanded token that
  /// follows.
  std::multimap<unsigned, std::string> Pragmas;
  std::vector<clang::SourceLocation> PragmaOnce;

  bool OpenMpUnread = false;         ///< Clang rejected the directives, so the AST lacks them.
  bool MentionsStorageOrder = false; ///< GCC's scalar_storage_order.
  std::string ResourceDirectory;     ///< Where Clang's own headers are.

  TokenIndex Index; ///< Of each expanded token.
};

} // namespace memsafe
