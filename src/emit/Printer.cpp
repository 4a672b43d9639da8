#include "memsafe/emit/Printer.h"

#include "memsafe/frontend/HostCompiler.h"
#include "memsafe/frontend/MacroHistory.h"
#include "memsafe/frontend/Unit.h"
#include "memsafe/support/Text.h"

#include <clang/Basic/CharInfo.h>
#include <clang/Basic/SourceManager.h>
#include <clang/Lex/Preprocessor.h>

using namespace clang;

namespace memsafe {
namespace {

class Line : public Output {
public:
  void reach(const Piece &) override {}
  void leave(const Piece &, bool) override {}
  void put(std::string_view More, bool Spaced) override { appendTokens(Text, More, Spaced); }
  std::string Text;
};

bool isSpaced(const Token &T) { return T.hasLeadingSpace() || T.isAtStartOfLine(); }

const MacroInfo *definitionAt(const Token &T, Preprocessor &PP) {
  SourceLocation Loc = PP.getSourceManager().getExpansionLoc(T.getLocation());
  return PP.getMacroDefinitionAtLoc(T.getIdentifierInfo(), Loc).getMacroInfo();
}

/// Whether the preprocessor would take Text for exactly one argument.
bool isOneArgument(StringRef Text, bool CommasAllowed) {
  int Depth = 0;
  for (size_t I = 0; I < Text.size() && Depth >= 0; ++I) {
    char C = Text[I];
    if (C == '"' || C == '\'')
      for (++I; I < Text.size() && Text[I] != C; ++I)
        I += Text[I] == '\\';
    Depth += (C == '(') - (C == ')');
    if (C == ',' && !Depth && !CommasAllowed)
      return false;
  }
  return Depth == 0;
}

} // namespace

void appendTokens(std::string &To, std::string_view Text, bool Spaced) {
  if (Text.empty())
    return;
  auto IsWord = [](char C) {
    return isAsciiIdentifierContinue(C, true) || C == '"' || C == '\'' || !isASCII(C);
  };
  auto IsSign = [](char C) { return StringRef("+-*/%&|^<>=!.#:?").contains(C); };
  char Left = To.empty() ? ' ' : To.back(), Right = Text.front();
  bool Exponent =
      To.size() > 1 && StringRef("eEpP").contains(Left) && (Right == '+' || Right == '-');
  bool Merges = (IsWord(Left) && IsWord(Right)) || (IsSign(Left) && IsSign(Right)) || Exponent ||
                (isDigit(Left) && Right == '.') || (Left == '.' && isDigit(Right));
  if ((Merges || (Spaced && Left != '(')) && !isWhitespace(Left) && Right != ' ')
    To += ' ';
  To += Text;
}

class Printer::Run {
public:
  Run(Printer &Owner, const Edits &Changes, const Edits *Over, Output &To, bool InPlace,
      const Expansion *Inside = nullptr)
      : Owner(Owner), Text(Owner.File.source()), PP(Owner.File.preprocessor()),
        SM(PP.getSourceManager()), Macros(Owner.Macros), Changes(Changes), Over(Over), To(To),
        InPlace(InPlace), Inside(Inside) {}

  /// Open is the innermost edit at the range's first token that has already been begun.
  void range(TokenRange Range, const Edit *Open) {
    Whole = Whole.value_or(Range);
    for (unsigned At = Range.First; At <= Range.Last;) {
      if (InPlace && Macros.pieceAt(At).Range.First == At)
        At = std::max(At, Macros.pieceAt(std::min(nextEdit(At), Range.Last)).Range.First);
      const Edit *Begun = At == Range.First ? Open : nullptr;
      const Edit *Next = outermost(At, Range.Last, Begun);
      At = (Next ? edited(At, *Next) : unedited({At, Range.Last}, Begun)) + 1;
    }
  }

private:
  unsigned nextEdit(unsigned From) const {
    unsigned Result = UINT_MAX;
    for (const Edits *Table : {&Changes, Over})
      if (auto Found = Table ? Table->table().lower_bound(From) : Changes.table().end();
          Table && Found != Table->table().end())
        Result = std::min(Result, Found->first);
    return Result;
  }

  /// Outermost first.
  llvm::SmallVector<const Edit *> editsAt(unsigned First) const {
    llvm::SmallVector<const Edit *> Result;
    for (const Edits *Table : {Over, &Changes})
      if (Table && Table->table().contains(First))
        for (const Edit &It : llvm::reverse(Table->table().at(First)))
          Result.push_back(&It);
    for (size_t I = 1; I < Result.size(); ++I)
      for (size_t J = I; J > 0 && Result[J]->Last > Result[J - 1]->Last; --J)
        std::swap(Result[J], Result[J - 1]);
    return Result;
  }

  const Edit *outermost(unsigned First, unsigned Last, const Edit *Begun) const {
    for (const Edit *It : editsAt(First))
      if (!Begun && It->Last <= Last)
        return It;
      else if (It == Begun)
        Begun = nullptr;
    return nullptr;
  }

  void put(unsigned At, std::string_view What) {
    Piece Here = Macros.pieceAt(At);
    To.reach(Here);
    if (What.empty() && !Here.IsMacro)
      return;
    // In place, the space before a piece is the file's own.
    bool Spaced =
        Spacing != At && isSpaced(Text.Tokens[At]) && !(InPlace && Here.Range.First == At);
    if (Spacing != At)
      pragmas(At, Here);
    Spacing = At;
    To.put(What, Spaced);
  }

  void pragmas(unsigned Before, const Piece &Of) {
    // Those around a range that is copied or moved stay where they are.
    if (!InPlace && (Before <= Whole->First || Before > Whole->Last))
      return;
    for (const auto &[Index, Pragma] :
         llvm::make_range(Text.Macros->PragmaOperators.equal_range(Before)))
      if (Pragma.first == Of.Start)
        To.put("_Pragma(" + quoteC(Pragma.second) + ") ", true);
  }

  void finish(unsigned Last) {
    Piece Here = Macros.pieceAt(Last);
    if (Here.Range.Last != Last)
      return;
    if (Ending != Last)
      pragmas(Last + 1, Here);
    To.leave(Here, false);
  }

  unsigned edited(unsigned First, const Edit &It) {
    Piece Here = Macros.pieceAt(First);
    unsigned Outer = std::exchange(Ending, It.Last);
    if (InPlace && !It.Replacement && Here.Range.First == First && !hasPragmas(Here)) {
      To.reach(Here);
      To.put(It.Prefix, false);
    } else {
      put(First, It.Prefix + It.Replacement.value_or(""));
    }
    if (!It.Replacement)
      range({First, It.Last}, &It);
    for (unsigned At = First; It.Replacement && At <= It.Last; ++At) {
      At = std::min(Macros.pieceAt(At).Range.Last, It.Last);
      To.reach(Macros.pieceAt(At));
      finish(At);
    }
    To.put(It.Suffix, false);
    Ending = Outer;
    if (Piece End = Macros.pieceAt(It.Last); Outer != It.Last && End.Range.Last == It.Last)
      pragmas(It.Last + 1, End);
    return It.Last;
  }

  bool hasPragmas(const Piece &Here) const {
    auto Found = Text.Macros->PragmaOperators.lower_bound(Here.Range.First);
    for (; Found != Text.Macros->PragmaOperators.end() && Found->first <= Here.Range.Last + 1;
         ++Found)
      if (Found->second.first == Here.Start)
        return true;
    return false;
  }

  /// Prints the longest stretch from Range.First that can be printed as one, and returns its end.
  unsigned unedited(TokenRange Range, const Edit *Begun) {
    Piece Here = Macros.pieceAt(Range.First);
    bool Untouched = Here.Range.First == Range.First && Here.Range.Last <= Range.Last &&
                     nextEdit(Range.First + 1) > Here.Range.Last && !holdsSuspended(Here.Range) &&
                     !(hasPragmas(Here) && (Spacing == Range.First || Ending == Here.Range.Last));
    bool Counts = Text.Macros->UseCounter.contains(Here.Start);
    if (InPlace && Untouched && !Counts) {
      To.reach(Here);
      To.leave(Here, true);
      return Here.Range.Last;
    }
    // __COUNTER__ would count our copies, and __LINE__ depends on where the text ends up.
    bool Fragile = Counts || hasPragmas(Here) ||
                   (Text.Macros->UseLine.contains(Here.Start) && !(InPlace && isOnOneLine(Here)));
    std::optional<std::string> Written;
    unsigned Last = Range.First;
    for (const Expansion *Use :
         Here.IsMacro ? Macros.usesStartingAt(Range.First) : std::vector<const Expansion *>())
      if (Use->Range.Last <= Range.Last && !isAround(Use) &&
          (Written = written(*Use, Here, Fragile, Begun))) {
        Last = Use->Range.Last;
        break;
      }
    put(Range.First, Written ? *Written : spelling(Range.First));
    finish(Last);
    return Last;
  }

  bool isAround(const Expansion *Use) const {
    const Expansion *At = Inside;
    while (At && At != Use)
      At = At->Parent;
    return At;
  }

  bool isOnOneLine(const Piece &Here) const {
    return SM.getLineNumber(Here.File, Here.Begin) == SM.getLineNumber(Here.File, Here.End - 1);
  }

  std::string spelling(unsigned At) const {
    const Token &T = Text.Tokens[At];
    if (!Owner.namesItsMacro(At) || Owner.Suspended.contains(At))
      return PP.getSpelling(T);
    bool Called = Text.Tokens[At + 1].is(tok::l_paren);
    if (definitionAt(T, PP)->isObjectLike() ||
        (Called && Text.Tokens[At - 1].isOneOf(tok::period, tok::arrow)))
      throw Unprintable{At};
    return Called ? "(" + PP.getSpelling(T) + ")" : PP.getSpelling(T);
  }

  bool holdsSuspended(TokenRange Range) const {
    auto Found = Owner.Suspended.lower_bound(Range.First);
    return Found != Owner.Suspended.end() && *Found <= Range.Last;
  }

  std::string line(const Expansion &Use, const Piece &Here) const {
    if (Use.Key.isFileID())
      return linePlaceholder(SM.getSpellingLineNumber(Use.Key));
    // For a use that spans lines, Clang gives the last and the others the first.
    bool Last = Owner.File.host().defines("__clang__");
    return linePlaceholder(SM.getLineNumber(Here.File, Last ? Here.End - 1 : Here.Begin));
  }

  /// The use as it can be written, with any edits in its arguments.
  std::optional<std::string> written(const Expansion &It, const Piece &Here, bool Fragile,
                                     const Edit *Begun) {
    if (It.Use->Name->isStr("__LINE__"))
      return line(It, Here);
    bool Constant = It.Range.First == It.Range.Last && !It.Use->Definition->isBuiltinMacro() &&
                    It.Use->Definition->isObjectLike() && It.Children.empty();
    if ((Fragile && !Constant && !Macros.belongsToCompiler(It) &&
         !It.Use->Name->isStr("__FILE__")) ||
        !Macros.canStayUnexpanded(It) ||
        (holdsSuspended(It.Range) && !Macros.belongsToCompiler(It)))
      return std::nullopt;
    std::vector<std::optional<std::string>> Arguments(It.Use->Arguments.size());
    if (nextEdit(It.Range.First + 1) <= It.Range.Last && !editArguments(It, Begun, Arguments))
      return std::nullopt;
    std::string Result = It.Use->Name->getName().str();
    if (!It.Use->Definition->isFunctionLike())
      return Result;
    Result += '(';
    for (size_t I = 0; I < Arguments.size(); ++I) {
      const std::vector<Token> &Tokens = It.Use->Arguments[I];
      if (I > 0 &&
          (!Tokens.empty() || I + 1 < Arguments.size() || !It.Use->Definition->isVariadic()))
        Result += ", ";
      std::string One = Arguments[I].value_or("");
      for (size_t J = 0; !Arguments[I] && J < Tokens.size(); ++J)
        appendTokens(One, PP.getSpelling(Tokens[J]), isSpaced(Tokens[J]));
      Result += One;
    }
    return Result + ')';
  }

  bool editArguments(const Expansion &It, const Edit *Begun,
                     std::vector<std::optional<std::string>> &Arguments) {
    auto Places = Macros.argumentsOf(It);
    if (!Places)
      return false;
    std::vector<bool> Touched(Arguments.size());
    for (unsigned At = nextEdit(It.Range.First + 1); At <= It.Range.Last; At = nextEdit(At + 1)) {
      unsigned Last = editsAt(At).front()->Last;
      auto Holder = llvm::find_if(*Places, [&](const std::vector<TokenRange> &Ranges) {
        return llvm::any_of(Ranges, [&](TokenRange R) { return R.First <= At && Last <= R.Last; });
      });
      if (Holder == Places->end())
        return false;
      Touched[Holder - Places->begin()] = true;
    }
    for (size_t I = 0; I < Arguments.size(); ++I)
      for (TokenRange Place : Touched[I] ? (*Places)[I] : std::vector<TokenRange>()) {
        // The compiler's macros repeat an argument only to learn its type.
        if (Macros.belongsToCompiler(It) && nextEdit(Place.First) > Place.Last)
          continue;
        Line One;
        Run(Owner, Changes, Over, One, false, &It)
            .range(Place, Place.First == It.Range.First ? Begun : nullptr);
        bool Variable = It.Use->Definition->isVariadic() && I + 1 == Arguments.size();
        if ((Arguments[I] && Arguments[I] != One.Text) || !isOneArgument(One.Text, Variable))
          return false;
        Arguments[I] = std::move(One.Text);
      }
    return true;
  }

  Printer &Owner;
  const Source &Text;
  Preprocessor &PP;
  const SourceManager &SM;
  Expansions &Macros;
  const Edits &Changes;
  const Edits *Over;
  Output &To;
  bool InPlace;
  const Expansion *Inside; ///< The use whose argument is being printed.
  std::optional<TokenRange> Whole;
  unsigned Ending = UINT_MAX;  ///< Where the innermost open edit ends. Pragmas stay outside it.
  unsigned Spacing = UINT_MAX; ///< The token whose leading space has been put.
};

Printer::Printer(const Unit &File) : File(File), Macros(File.source(), File.preprocessor()) {}

bool Printer::namesItsMacro(unsigned Token) const {
  const clang::Token &T = File.source().Tokens[Token];
  const MacroInfo *Macro = T.isExpandDisabled() ? definitionAt(T, File.preprocessor()) : nullptr;
  return Macro && !(Macro->isObjectLike() && Macro->getNumTokens() == 1);
}

std::string Printer::flatten(TokenRange Range, const Edits &Changes, const Edits *Over) {
  Line Result;
  Run(*this, Changes, Over, Result, false).range(Range, nullptr);
  return std::move(Result.Text);
}

void Printer::printInPlace(TokenRange Range, const Edits &Changes, Output &To) {
  Run(*this, Changes, nullptr, To, true).range(Range, nullptr);
}

} // namespace memsafe
