// Replay.h: what went on inside one spelled macro use, found by expanding it again.
#pragma once

#include <llvm/ADT/DenseMap.h>
#include <llvm/ADT/DenseSet.h>
#include <llvm/ADT/StringRef.h>

#include <string>
#include <vector>

namespace clang {
class Expr;
} // namespace clang

namespace memsafe {

class Unit;

/// A run of expanded tokens and the use of a macro that it seems to have come from. Other macros
/// may have worked on the tokens since, so this is a suggestion, to be tested.
struct InnerUse {
  /// Where an argument was put in.
  struct Place {
    unsigned Argument, First, Last;
    unsigned Order;
  };
  unsigned First, Last;
  unsigned Order; ///< Higher for what is further on, or further in.
  bool OfCompiler;
  std::string Name;
  std::vector<std::string> Arguments; ///< Empty for a macro without parentheses.
  std::vector<Place> Places;          ///< In order.
};

/// All of it is empty in the rare case that the expansion cannot be repeated.
struct Replay {
  std::vector<InnerUse> Uses;     ///< In order.
  llvm::DenseSet<unsigned> Lines; ///< The tokens that are values of __LINE__.
  /// The tokens that only the host compiler can spell, and how to write them.
  llvm::DenseMap<unsigned, llvm::StringRef> ByHost;
};

/// Of the spelled use that the expanded Token came from.
const Replay &replay(const Unit &File, unsigned Token);

/// Whether E is a string literal whose length is the host compiler's to decide, since it holds
/// __FILE__ or the like, or was made by # from a macro such as NULL.
bool dependsOnBuild(const clang::Expr *E, const Unit &File);

} // namespace memsafe
