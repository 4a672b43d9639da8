// Expansions.h: which macro uses produced which expanded tokens.
#pragma once

#include "memsafe/emit/Edits.h"
#include "memsafe/frontend/Source.h"

#include <memory>

namespace clang {
class Preprocessor;
class SourceManager;
} // namespace clang

namespace memsafe {

struct MacroUse;

/// A run of expanded tokens: what one macro use expanded to, or one argument where it was put in.
struct Expansion {
  clang::SourceLocation Key;     ///< Of the macro's name, or of the parameter in the macro's body.
  const MacroUse *Use = nullptr; ///< Null for an argument, and for the root.
  TokenRange Range;
  Expansion *Parent = nullptr;
  std::vector<std::unique_ptr<Expansion>> Children = {};
};

/// One spelled token, or one spelled macro use with all that it expands to.
struct Piece {
  TokenRange Range;
  clang::SourceLocation Start;
  clang::FileID File;
  unsigned Begin, End; ///< Offsets.
  bool IsMacro;
};

class Expansions {
public:
  Expansions(const Source &Text, clang::Preprocessor &PP);

  Piece pieceAt(unsigned Token);
  /// The macro uses whose tokens start with Token, outermost first.
  std::vector<const Expansion *> usesStartingAt(unsigned Token);

  /// Whether writing the use as it was written gives the same tokens again.
  bool canStayUnexpanded(const Expansion &It) const;
  /// Such a macro expands differently for each compiler, so it must stay unexpanded.
  bool belongsToCompiler(const Expansion &It) const;
  /// The places in It's expansion where each of its arguments went. Nothing if an argument is also
  /// used in another way, such as by # or by another macro.
  std::optional<std::vector<std::vector<TokenRange>>> argumentsOf(const Expansion &It);

private:
  struct Step {
    clang::SourceLocation Key;
    bool IsUse;
    clang::SourceLocation Owner; ///< For an argument, the use.
    bool operator==(const Step &) const = default;
  };
  const std::vector<Step> &stepsTo(clang::SourceLocation Loc);
  std::vector<Step> findSteps(clang::SourceLocation Loc);
  const Expansion &tree(const Piece &Whole);
  bool isComplete(const Expansion &It) const;
  int parameterAt(clang::SourceLocation Loc, const MacroUse &Use) const;
  clang::SourceLocation parameterFor(unsigned Token, const Expansion &It);

  const Source &Text;
  clang::Preprocessor &PP;
  const clang::SourceManager &SM;
  std::map<unsigned, Piece> Pieces; ///< Macro uses, by their last token.
  std::map<unsigned, Expansion> Trees;
  std::map<clang::SourceLocation, std::vector<Step>> Steps;
  /// Uses whose last token began another macro use that took its arguments from outside.
  llvm::DenseSet<clang::SourceLocation> Overrun;
};

} // namespace memsafe
