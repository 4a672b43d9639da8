// TokenText.h: the text of tokens that are written out, and of the edits around them.
#pragma once

#include "memsafe/emit/Expansions.h"

namespace memsafe {

class Unit;

class TokenText {
public:
  TokenText(const Unit &File, Expansions &Pieces);

  /// It may hold a placeholder for a line. If Moved, the text may end up on another line.
  std::string of(unsigned Token, bool Moved);
  /// The string of each pragma that comes just before Token and must go wherever the code goes.
  std::vector<std::string> pragmasBefore(unsigned Token) const;

  /// Whether the range is an expression that the preprocessor would take for several arguments,
  /// such as `(int[]){1, 2}[i]`.
  bool hasLooseCommas(TokenRange Range) const;
  /// What goes before and after an edit's range: parentheses are added if it has loose commas and
  /// the edit makes it an argument of one of our macros.
  std::pair<std::string, std::string> around(const Edits::Table::value_type &It) const;

private:
  std::string lineOf(unsigned Token, unsigned Value);

  const Unit &File;
  const Source &Text;
  Expansions &Pieces;
  /// For each token, the next such one that is within the same parentheses.
  std::vector<unsigned> NextLooseComma, NextSemicolon;
};

/// The operand of _Pragma that stands for a pragma.
std::string quotePragma(llvm::StringRef Pragma);

/// Whether Text ends among the arguments of one of our macros.
bool opensOurMacro(llvm::StringRef Text);

} // namespace memsafe
