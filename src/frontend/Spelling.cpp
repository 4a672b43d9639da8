#include "memsafe/frontend/Spelling.h"

#include <clang/Basic/CharInfo.h>
#include <llvm/ADT/StringExtras.h>

using llvm::ArrayRef;
using llvm::StringRef;

namespace memsafe {
namespace {

/// How many steps a string may take for each of its tokens, and in any case.
constexpr size_t StepsPerToken = 32, LeastSteps = 1000;

bool isWordCharacter(char C) {
  return clang::isAsciiIdentifierContinue(C, true) || !llvm::isASCII(C);
}

bool endsInNumber(StringRef Text) {
  size_t Start = Text.size();
  while (Start > 0 && (isWordCharacter(Text[Start - 1]) || Text[Start - 1] == '.'))
    --Start;
  StringRef Last = Text.drop_front(Start).ltrim('.');
  return !Last.empty() && llvm::isDigit(Last.front());
}

/// For each mark that begins a use, the index of the mark that ends it; otherwise 0.
std::vector<size_t> endsOfUses(ArrayRef<Lexeme> Tokens) {
  std::vector<size_t> Ends(Tokens.size());
  llvm::SmallDenseMap<const MacroCall *, size_t> Open;
  for (size_t At = 0; At < Tokens.size(); ++At)
    if (Tokens[At].Is == Lexeme::Kind::UseBegin) {
      Open[Tokens[At].Of] = At;
    } else if (Tokens[At].Is == Lexeme::Kind::UseEnd && Open.contains(Tokens[At].Of)) {
      Ends[Open[Tokens[At].Of]] = At;
      Open.erase(Tokens[At].Of);
    }
  return Ends;
}

const Lexeme *firstToken(ArrayRef<Lexeme> Tokens) {
  const Lexeme *First = llvm::find_if(Tokens, std::mem_fn(&Lexeme::isToken));
  return First == Tokens.end() ? nullptr : First;
}

bool appendUnexpanded(ArrayRef<Lexeme> Tokens, bool (*Wanted)(const Macro &), size_t &Budget,
                      Lexemes &To) {
  if (Tokens.size() > Budget)
    return false;
  Budget -= Tokens.size();
  std::vector<size_t> Ends = endsOfUses(Tokens);
  for (size_t At = 0; At < Tokens.size(); ++At) {
    if (Tokens[At].isToken())
      To.push_back(Tokens[At]);
    const Lexeme *First = Ends[At] ? firstToken(Tokens.slice(At, Ends[At] - At)) : nullptr;
    if (!First || !Wanted(*Tokens[At].Of->Called))
      continue;
    size_t Name = To.size();
    if (!appendUnexpanded(Tokens[At].Of->Text, Wanted, Budget, To))
      return false;
    To[Name].Spaced = First->Spaced;
    At = Ends[At];
  }
  return true;
}

/// The inside of the string that # makes.
std::string escaped(ArrayRef<Lexeme> Tokens) {
  std::string Result;
  for (const Lexeme &It : Tokens) {
    if (!It.isToken())
      continue;
    if (It.Spaced && !Result.empty())
      Result += ' ';
    StringRef Text = It.Spelling->Text;
    bool Quoted = Text.ends_with("\"") || Text.ends_with("'");
    for (char C : Text) {
      if (Quoted && (C == '"' || C == '\\'))
        Result += '\\';
      Result += C;
    }
  }
  return Result;
}

/// C that makes the host compiler spell Tokens, if there is some that gives them back for Clang.
std::optional<std::string> spelledByHost(ArrayRef<Lexeme> Tokens, Expander &Macros,
                                         const Setting &Outer) {
  Setting How{Outer.Place};
  How.Budget = StepsPerToken * Tokens.size() + LeastSteps;
  How.Suspended = Outer.Suspended;
  std::optional<Lexemes> Written =
      unexpand(Tokens, [](const Macro &It) { return It.Varies; }, How.Budget);
  if (!Written)
    return std::nullopt;
  std::string Text = StringRef(spell(*Written)).ltrim().str();
  bool IsOneWord = Written->size() == 1 && Written->front().Spelling->ByHost;
  std::optional<Expanded> Again = Macros.expand(Macros.lex(Text), How);
  if (!IsOneWord && (!Again || escaped(Again->Tokens) != escaped(Tokens)))
    return std::nullopt;
  return "MEMSAFE_SPELL(" + Text + ")";
}

/// How many of the lexemes from At on the host compiler may spell in another way.
size_t varyingAt(ArrayRef<Lexeme> Tokens, size_t At, const std::vector<size_t> &Ends) {
  const Lexeme &It = Tokens[At];
  if (!It.isToken())
    return Ends[At] && It.Of->Called->Varies && firstToken(Tokens.slice(At, Ends[At] - At))
               ? Ends[At] - At + 1
               : 0;
  if (It.Spelling->ByHost)
    return It.Scanned || !It.Spelling->Name;
  // With optimisation, glibc makes macros of functions such as htons.
  const Lexeme *Next = It.Spelling->InLibrary ? firstToken(Tokens.drop_front(At + 1)) : nullptr;
  if (!It.Scanned || It.Painted || !Next || !Next->is(Lexeme::Kind::Opening))
    return 0;
  int Open = 0;
  for (size_t End = At; End < Tokens.size(); ++End)
    if (Open += Tokens[End].nesting(); !Open && Tokens[End].is(Lexeme::Kind::Closing))
      return End - At + 1;
  return 0;
}

} // namespace

bool needsSpace(StringRef Before, StringRef After) {
  if (Before.empty() || After.empty())
    return false;
  char Left = Before.back(), Right = After.front();
  if (isWordCharacter(Left) && (isWordCharacter(Right) || Right == '"' || Right == '\''))
    return true;
  bool Exponent = StringRef("eEpP").contains(Left) && (Right == '+' || Right == '-');
  if (Exponent || (Right == '.' && Left != '.') || (Left == '.' && isWordCharacter(Right)))
    return endsInNumber(Before) || (Left == '.' && llvm::isDigit(Right));
  constexpr llvm::StringLiteral Pairs = " ++ -- -> << >> <= >= == != && || += -= *= /= %= &= |= ^= "
                                        "## // /* .. <: <% %> :> %: :: ?\? ";
  const std::array<char, 4> Pair = {' ', Left, Right, ' '};
  return clang::isPunctuation(Left) && clang::isPunctuation(Right) &&
         Pairs.contains(StringRef(Pair.data(), Pair.size()));
}

std::string spell(ArrayRef<Lexeme> Tokens) {
  std::string Result;
  for (const Lexeme &It : Tokens) {
    if (It.Spaced || needsSpace(Result, It.Spelling->Text))
      Result += ' ';
    Result += It.Spelling->Text;
  }
  return Result;
}

std::optional<Lexemes> unexpand(ArrayRef<Lexeme> Tokens, bool (*Wanted)(const Macro &),
                                size_t Budget) {
  Lexemes Result;
  if (!appendUnexpanded(Tokens, Wanted, Budget, Result))
    return std::nullopt;
  return Result;
}

Word *stringify(ArrayRef<Lexeme> Tokens, Expander &Macros, const Setting &How) {
  std::vector<size_t> Ends = endsOfUses(Tokens);
  // Other tokens may name macros that were not expanded, and then the string is made of parts.
  std::vector<std::string> Parts;
  std::string Literal;
  bool Begun = false;
  auto EndLiteral = [&] {
    if (!Literal.empty())
      Parts.push_back('"' + std::exchange(Literal, "") + '"');
  };
  for (size_t At = 0; At < Tokens.size();) {
    size_t Varying = varyingAt(Tokens, At, Ends);
    ArrayRef<Lexeme> Part = Tokens.slice(At, std::max<size_t>(Varying, 1));
    At += Part.size();
    const Lexeme *First = firstToken(Part);
    if (First && std::exchange(Begun, true) && First->Spaced)
      Literal += ' ';
    if (std::optional<std::string> Text =
            Varying ? spelledByHost(Part, Macros, How) : std::nullopt) {
      EndLiteral();
      Parts.push_back(*Text);
    } else {
      Literal += escaped(Part);
    }
  }
  if (Parts.empty())
    return Macros.word('"' + Literal + '"');
  EndLiteral();
  bool AllScanned = llvm::all_of(Tokens, [](const Lexeme &It) {
    return !It.isToken() || It.Scanned || !It.Spelling->InLibrary;
  });
  std::optional<std::string> Whole =
      AllScanned && Parts.size() > 1 ? spelledByHost(Tokens, Macros, How) : std::nullopt;
  Word *Result = Macros.word(Whole.value_or(llvm::join(Parts, " ")));
  Result->ByHost = true;
  return Result;
}

} // namespace memsafe
