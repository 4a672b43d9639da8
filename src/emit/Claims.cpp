#include "memsafe/emit/Claims.h"

#include "memsafe/emit/Vocabulary.h"
#include "memsafe/frontend/MacroHistory.h"
#include "memsafe/frontend/Unit.h"

#include <clang/Basic/SourceManager.h>
#include <clang/Lex/Preprocessor.h>

using namespace clang;

namespace memsafe {
namespace {

constexpr size_t StepsPerToken = 32, LeastSteps = 2000;

class Trial {
public:
  Trial(const Claim &It, const Unit &File, const Piece &Here, TokenText &Tokens,
        const Clashes &Names)
      : It(It), File(File), Macros(File.source().Macros->Macros), Tokens(Tokens), Names(Names),
        Place(Here.Start) {
    const SourceManager &SM = File.preprocessor().getSourceManager();
    PhysicalLine = SM.getSpellingLineNumber(Place);
    Line = It.Moved ? 0 : SM.getPresumedLineNumber(Place);
  }

  /// Our own macros are not expanded. All that another macro can learn about them is whether they
  /// start with a parenthesis, so that is tried both ways.
  bool holds() {
    return matches() &&
           (!StringRef(It.Text).contains("MEMSAFE_") || (AsParentheses = true, matches()));
  }

  MacroNames Consulted;

private:
  std::optional<Lexemes> expand(const std::string &Text, size_t Expected) {
    Lexemes Input;
    for (const Lexeme &Next : Macros.lex(resolvePlaceholders(Text, It.Moved ? 0 : PhysicalLine))) {
      if (AsParentheses && isOurs(Next.Spelling->Text))
        llvm::append_range(Input, Macros.lex("()"));
      Input.push_back(Next);
    }
    Setting How{Place, Line};
    How.Budget = StepsPerToken * (Input.size() + Expected) + LeastSteps;
    How.Suspended = It.Suspended;
    How.Consulted = &Consulted;
    std::optional<Expanded> Result = Macros.expand(Input, How);
    if (!Result)
      return std::nullopt;
    std::erase_if(Result->Tokens, [](const Lexeme &Next) { return !Next.isToken(); });
    return std::move(Result->Tokens);
  }

  bool accept(StringRef Spelling) {
    if (Rest.empty() || Rest.front().Spelling->Text != Spelling)
      return false;
    Rest = Rest.drop_front();
    return true;
  }

  bool acceptText(const std::string &Text) {
    std::optional<Lexemes> Meant = Text.empty() ? Lexemes() : expand(Text, Rest.size());
    return Meant &&
           llvm::all_of(*Meant, [&](const Lexeme &Next) { return accept(Next.Spelling->Text); });
  }

  bool acceptToken(unsigned At) {
    // A macro's name that was only passed over would be expanded in an argument of ours.
    if (const IdentifierInfo *Name = Names.atToken(At);
        Name && !Rest.empty() && !Rest.front().Painted &&
        !(It.Suspended && It.Suspended->contains(Name)))
      return false;
    std::string Text = Tokens.of(At, It.Moved);
    if (accept(Text))
      return true;
    // A line is written as a sum, but has one number for its value.
    const Token &T = File.source().Tokens[At];
    return T.is(tok::numeric_constant) && accept(File.preprocessor().getSpelling(T));
  }

  bool acceptPragmas(unsigned Before) {
    return Before == It.Range.First ||
           llvm::all_of(Tokens.pragmasBefore(Before), [&](const std::string &Pragma) {
             return accept("_Pragma") && accept("(") && accept(Pragma) && accept(")");
           });
  }

  bool matches() {
    std::optional<Lexemes> Actual = expand(It.Text, It.Range.Last - It.Range.First);
    if (!Actual)
      return false;
    Rest = *Actual;
    Edits::Iterator Next = It.FirstEdit;
    std::vector<std::pair<unsigned, std::string>> Suffixes;
    for (unsigned At = It.Range.First; At <= It.Range.Last; ++At) {
      if (!acceptPragmas(At))
        return false;
      bool Replaced = false;
      for (; Next != It.EndOfEdits && Next->first.First <= At && !Replaced; ++Next) {
        if (Next->first.First < At)
          continue;
        auto [Before, After] = Tokens.around(*Next);
        if (!acceptText(Before))
          return false;
        Suffixes.emplace_back(Next->first.Last, std::move(After));
        Replaced = Next->second.Replacement.has_value();
      }
      if (Replaced)
        At = Suffixes.back().first;
      else if (!acceptToken(At))
        return false;
      for (; !Suffixes.empty() && Suffixes.back().first <= At; Suffixes.pop_back())
        if (!acceptText(Suffixes.back().second))
          return false;
    }
    return Rest.empty();
  }

  const Claim &It;
  const Unit &File;
  Expander &Macros;
  TokenText &Tokens;
  const Clashes &Names;
  SourceLocation Place;
  unsigned PhysicalLine, Line;
  bool AsParentheses = false;
  ArrayRef<Lexeme> Rest; ///< What the use expanded to, less what has been found right.
};

} // namespace

std::optional<MacroNames> test(const Claim &It, const Unit &File, Expansions &Pieces,
                               TokenText &Tokens, const Clashes &Names) {
  Trial Attempt(It, File, Pieces.pieceAt(It.Range.First), Tokens, Names);
  return Attempt.holds() ? std::optional(std::move(Attempt.Consulted)) : std::nullopt;
}

} // namespace memsafe
