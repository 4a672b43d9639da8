// Expansions.h: where in the files the expanded tokens came from.
#pragma once

#include "memsafe/emit/Edits.h"
#include "memsafe/frontend/Source.h"

namespace clang {
class Preprocessor;
} // namespace clang

namespace memsafe {

/// One spelled token, or one spelled macro use with all that it expands to.
struct Piece {
  TokenRange Range;
  clang::SourceLocation Start;
  clang::FileID File;
  unsigned Begin, End; ///< Offsets.
  bool IsMacro;
};

/// What a stretch of a file holds, apart from space and comments.
struct Stretch {
  struct Directive {
    unsigned Begin, End;           ///< Offsets, without the line's end.
    llvm::StringRef Name, Operand; ///< Its first two words.
  };
  std::vector<Directive> Directives;
  bool HasTokens = false; ///< Outside the directives.
};

class Expansions {
public:
  Expansions(const Source &Text, clang::Preprocessor &PP) : Text(Text), PP(PP) {}

  Piece pieceAt(unsigned Token);
  /// Begin is the start or the end of a token.
  Stretch read(clang::FileID File, unsigned Begin, unsigned End) const;
  std::vector<Stretch::Directive> directivesIn(clang::FileID File, unsigned Begin,
                                               unsigned End) const;

private:
  const Source &Text;
  clang::Preprocessor &PP;
  std::optional<Piece> Latest;
};

/// Whether a pragma is carried out by the preprocessor, and so is no part of the code around it.
bool isForPreprocessor(llvm::StringRef Pragma);

} // namespace memsafe
