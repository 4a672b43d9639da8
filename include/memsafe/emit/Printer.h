// Printer.h: turns expanded tokens and their edits back into C.
//
// A macro use stays as it was written unless an edit falls inside it. Then the edit goes into an
// argument if that is sound; otherwise that one use is expanded by one level, and the uses inside
// it get the same treatment.
#pragma once

#include "memsafe/emit/Expansions.h"

#include <set>

namespace memsafe {

class Unit;

/// Where printed text goes.
class Output {
public:
  virtual ~Output() = default;
  /// Called before anything that belongs to Here is put.
  virtual void reach(const Piece &Here) = 0;
  /// Here is finished. If Kept, nothing has been put for it, and its spelling stands.
  virtual void leave(const Piece &Here, bool Kept) = 0;
  virtual void put(std::string_view Text, bool Spaced) = 0;
};

/// Appends Text, with a space if Spaced or if two tokens would otherwise run together.
void appendTokens(std::string &To, std::string_view Text, bool Spaced);

/// A token cannot be written so that the compiler reads it the same way.
struct Unprintable {
  unsigned Token;
};

class Printer {
public:
  explicit Printer(const Unit &File);

  /// The range on one line. Edits from Over take the place of those from Changes.
  std::string flatten(TokenRange Range, const Edits &Changes, const Edits *Over = nullptr);
  /// Prints the range where it stands, leaving to To all that no edit touches.
  void printInPlace(TokenRange Range, const Edits &Changes, Output &To);

  Expansions &expansions() { return Macros; }

  /// Whether the token is a name that its own macro left alone, and that may not survive being
  /// written out.
  bool namesItsMacro(unsigned Token) const;
  /// The token's macro is undefined where the token is printed, so no use of it may be written.
  void suspend(unsigned Token) { Suspended.insert(Token); }

private:
  class Run;
  const Unit &File;
  Expansions Macros;
  std::set<unsigned> Suspended;
};

} // namespace memsafe
