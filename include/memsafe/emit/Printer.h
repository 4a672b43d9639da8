// Printer.h: turns expanded tokens and their edits back into C.
//
// A macro use stays as it was written unless an edit falls inside it. Then the edit goes into an
// argument if that passes the test of Claims.h; otherwise that one use is expanded by one level,
// and the uses inside it get the same treatment. Any token can be written, if need be with the
// macros that are in its way put aside.
#pragma once

#include "memsafe/emit/Expansions.h"

#include <memory>

namespace memsafe {

class Unit;

/// A file's text, into which printed text goes.
class Output {
public:
  /// What becomes of the text between two pieces. Line ends always stay.
  enum class Gap {
    Copied,
    Directives, ///< Only those stay.
    Dropped,    ///< Only the directives stay, less the pragmas that belong to the code.
  };

  virtual ~Output() = default;
  /// Called before anything that belongs to Here is put.
  virtual void reach(const Piece &Here, Gap Before) = 0;
  /// Here is finished. If Kept, nothing has been put for it, and its spelling stands.
  virtual void leave(const Piece &Here, bool Kept) = 0;
  virtual void put(std::string_view Text, bool Spaced) = 0;
  /// Puts whole lines, without moving the text that follows to another line number.
  virtual void direct(const std::string &Lines) = 0;
};

/// Appends Text, with a space if Spaced or if two tokens would otherwise run together.
void appendTokens(std::string &To, std::string_view Text, bool Spaced);

class Printer {
public:
  explicit Printer(const Unit &File);
  ~Printer();

  /// The range on one line, for any place in its function. An expression is fit to be a macro's
  /// argument, unless its own operator is a comma.
  std::string flatten(TokenRange Range, const Edits &Changes);
  /// Prints the range where it stands, leaving to To all that no edit touches.
  void printInPlace(TokenRange Range, const Edits &Changes, Output &To);
  /// The same for a second copy, which an edit will put into the function.
  void printCopy(TokenRange Range, const Edits &Changes, Output &To);

  Expansions &expansions();

  /// Comes before any text is made for a function. Returns whether it may have to be made twice.
  bool beginFunction(TokenRange Range);
  /// Comes after its edits. Puts aside, for its length, the macros that would change its text.
  /// Returns whether there are new ones; then text that was made with them is of no use.
  bool suspendClashes(const Edits &Changes);

private:
  struct State;
  class Run;
  std::unique_ptr<State> Self;
};

} // namespace memsafe
