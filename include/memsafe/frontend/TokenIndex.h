// TokenIndex.h: finds an expanded token by its location.
#pragma once

#include <clang/Lex/Token.h>
#include <llvm/ADT/ArrayRef.h>

#include <optional>
#include <vector>

namespace memsafe {

/// Macros can give many millions of tokens, for which a hash table is the slowest part of reading.
/// This sorts them into buckets of neighbouring locations, in two passes.
class TokenIndex {
public:
  TokenIndex() = default;
  /// Tokens must outlive the index.
  explicit TokenIndex(llvm::ArrayRef<clang::Token> Tokens);

  std::optional<unsigned> find(clang::SourceLocation Loc) const;
  /// 0 if there is no such token.
  unsigned lookup(clang::SourceLocation Loc) const { return find(Loc).value_or(0); }

private:
  llvm::ArrayRef<clang::Token> Tokens;
  std::vector<unsigned> Starts; ///< Of each bucket in Sorted, and of one more.
  std::vector<unsigned> Sorted;
};

} // namespace memsafe
