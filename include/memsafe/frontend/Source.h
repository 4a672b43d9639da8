// Source.h: what the preprocessor did to a file, kept so that the file can be written again.
//
// A *spelled* token is one written in a file. An *expanded* token is one that the parser read.
#pragma once

#include <clang/Lex/MacroInfo.h>
#include <clang/Lex/Token.h>
#include <llvm/ADT/DenseMap.h>
#include <llvm/ADT/DenseSet.h>

#include <map>
#include <string>
#include <vector>

namespace memsafe {

/// One use of a macro, at any depth of expansion.
struct MacroUse {
  const clang::IdentifierInfo *Name;
  const clang::MacroInfo *Definition;
  clang::SourceLocation End;
  std::vector<std::vector<clang::Token>> Arguments; ///< Before their own expansion.
};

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
  std::vector<clang::Token> Tokens;                     ///< Expanded.
  llvm::DenseMap<clang::SourceLocation, MacroUse> Uses; ///< By the location of the name.
  std::vector<Inclusion> Inclusions;
  std::vector<Assumption> Assumptions;
  /// Definitions from -D that the code uses and that #if cannot compare, as #define lines.
  std::map<std::string, std::string> Definitions;

  /// _Pragma operators from macros, by the index of the expanded token that follows.
  std::multimap<unsigned, std::pair<clang::SourceLocation, std::string>> PragmaOperators;
  /// Every pragma's text, by the index of the expanded token that follows.
  std::multimap<unsigned, std::string> Pragmas;
  std::vector<clang::SourceLocation> PragmaOnce;
  /// The spelled macro uses whose expansion involves __LINE__, and __COUNTER__.
  llvm::DenseSet<clang::SourceLocation> UseLine, UseCounter;

  bool UsesOpenMp = false;           ///< It is switched on, and there are pragmas.
  bool MentionsStorageOrder = false; ///< GCC's scalar_storage_order.
  std::string ResourceDirectory;     ///< Where Clang's own headers are.

  llvm::DenseMap<clang::SourceLocation, unsigned> Index; ///< Of each expanded token.
};

} // namespace memsafe
