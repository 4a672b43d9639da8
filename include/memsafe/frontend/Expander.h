// Expander.h: expands text with the macros of a parsed file, as they stood at some place in it.
//
// Clang's own preprocessor cannot go back to a place, cannot be stopped when a budget is spent, and
// obeys the pragmas that it meets. This one reads Clang's definitions and follows its rules.
#pragma once

#include <clang/Basic/SourceLocation.h>
#include <llvm/ADT/ArrayRef.h>
#include <llvm/ADT/DenseMap.h>
#include <llvm/ADT/DenseSet.h>
#include <llvm/ADT/SmallVector.h>
#include <llvm/ADT/StringMap.h>

#include <deque>
#include <optional>
#include <string>
#include <vector>

namespace clang {
class IdentifierInfo;
class MacroDirective;
class MacroInfo;
class Preprocessor;
class Token;
} // namespace clang

namespace memsafe {

struct Source;
struct Macro;
struct MacroCall;

using MacroNames = llvm::DenseSet<const clang::IdentifierInfo *>;

/// A spelling. There is one Word for each.
struct Word {
  llvm::StringRef Text;
  const clang::IdentifierInfo *Name = nullptr; ///< Null unless it is a macro's somewhere.
  bool InLibrary = false;
  /// Only the host compiler can tell which token this is, and Text is C that makes it do so.
  bool ByHost = false;

  clang::SourceLocation Place; ///< Where Defined was last looked up.
  const Macro *Defined = nullptr;
  const void *BusyIn = nullptr; ///< The expansion that is inside this macro now.
};

/// A token, or a mark that travels among the tokens to show where they came from.
struct Lexeme {
  /// In the order of how much attention they need while text is scanned.
  enum class Kind : uint8_t {
    UseBegin,
    UseEnd,
    ArgumentBegin,
    ArgumentEnd,
    Plain,
    Opening,
    Closing,
    Comma,
    Name,  ///< Of a macro or a library function, somewhere.
    Space, ///< The next token has one before it.
  };
  union {
    Word *Spelling; ///< Of a token.
    MacroCall *Of;  ///< Of the mark of a use or an argument.
  };
  uint16_t Argument = 0;
  Kind Is = Kind::Plain;
  bool Spaced = false;
  bool Painted = false; ///< It named a macro that was being expanded, so it never will be.
  bool Scanned = false; ///< It is a name, and has had a chance to be expanded.
  bool IsLine = false;  ///< It is a value of __LINE__.

  bool isToken() const { return Is >= Kind::Plain && Is <= Kind::Name; }
  bool is(Kind Wanted) const { return Is == Wanted; }
  /// How it changes the number of open parentheses.
  int nesting() const { return is(Kind::Opening) - is(Kind::Closing); }
};
using Lexemes = std::vector<Lexeme>;

struct Macro {
  struct Item {
    enum class Kind : uint8_t { Token, Parameter, Quote, Paste, Optional };
    Lexeme Token;
    Kind Is;
    unsigned Index; ///< Of the parameter; for __VA_OPT__, of the item that closes it.
  };
  const clang::MacroInfo *Info;
  std::vector<Item> Body;
  bool OfCompiler; ///< What Clang expands it to may not build with another compiler.
  bool Varies;     ///< The host compiler may spell its expansion in another way.
};

/// One use of a macro, at any depth of expansion.
struct MacroCall {
  const Macro *Called;
  Lexemes Text; ///< From the name to the closing parenthesis, before any expansion of its own.
  llvm::SmallVector<std::pair<unsigned, unsigned>, 4> Arguments =
      {}; ///< Where each begins and ends in Text.
};

/// How a text is to be expanded.
struct Setting {
  clang::SourceLocation Place;
  llvm::ArrayRef<unsigned> Lines = {};   ///< The values of __LINE__, of which the last repeats.
  std::optional<unsigned> Counter = {};  ///< Without it, __COUNTER__ is a failure.
  size_t Budget = SIZE_MAX;              ///< How many tokens may be handled.
  bool Traces = false;                   ///< Marks the uses and arguments near the surface.
  const MacroNames *Suspended = nullptr; ///< They count as undefined.
  MacroNames *Consulted = nullptr;       ///< Receives the macros that were expanded.
};

struct Expanded {
  Lexemes Tokens;
  std::deque<MacroCall> Calls; ///< What the marks point to.
};

class Expander {
public:
  Expander(clang::Preprocessor &PP, const Source &Text) : PP(PP), Text(Text) {}

  Word *word(llvm::StringRef Spelling);
  /// Token is spelled in a file.
  Lexeme lexeme(const clang::Token &Token);
  Lexemes lex(const std::string &Code);
  /// The macro that Name has at Place, or null.
  const Macro *definition(Word &Name, clang::SourceLocation Place);
  /// Nothing if the preprocessor would reject the text, or the budget is spent.
  std::optional<Expanded> expand(llvm::ArrayRef<Lexeme> Input, const Setting &How);

  /// Allocation would take a third of the time, so the expansions pass their buffers on.
  Lexemes takeBuffer();
  void giveBack(Lexemes &Buffer);

private:
  const Macro *compile(const clang::MacroInfo *Info);

  clang::Preprocessor &PP;
  const Source &Text;
  std::vector<Lexemes> Spare;
  llvm::StringMap<Word> Words;
  llvm::DenseMap<const clang::MacroInfo *, std::unique_ptr<Macro>> Compiled;
  llvm::DenseMap<const Word *, std::vector<const clang::MacroDirective *>> Directives;
};

} // namespace memsafe
