#include "memsafe/frontend/Replay.h"

#include "memsafe/frontend/MacroHistory.h"
#include "memsafe/frontend/Spelling.h"
#include "memsafe/frontend/Unit.h"

#include <clang/AST/Expr.h>
#include <clang/Basic/SourceManager.h>
#include <clang/Lex/Preprocessor.h>

using namespace clang;

namespace memsafe {
namespace {

/// Without the directives among its arguments, and what they skip.
Lexemes spelledTokens(const SpelledUse &Use, const Unit &File) {
  const Preprocessor &PP = File.preprocessor();
  const SourceManager &SM = PP.getSourceManager();
  MacroHistory &History = *File.source().Macros;
  auto [Id, Offset] = SM.getDecomposedLoc(Use.Start);
  StringRef Buffer = SM.getBufferData(Id);
  Lexer Raw(SM.getLocForStartOfFile(Id), PP.getLangOpts(), Buffer.begin(), Buffer.begin() + Offset,
            Buffer.end());
  Lexemes Result;
  SourceLocation SkippedTo;
  bool InDirective = false;
  Token T;
  for (Raw.LexFromRawLexer(T); T.isNot(tok::eof) && T.getLocation() <= Use.End;
       Raw.LexFromRawLexer(T)) {
    if (T.isAtStartOfLine())
      InDirective = T.is(tok::hash);
    if (InDirective)
      SkippedTo = std::max(SkippedTo, History.Skipped.lookup(T.getLocation()));
    else if (T.getLocation() > SkippedTo)
      Result.push_back(History.Macros.lexeme(T));
  }
  return Result;
}

/// Returns false if the text is much longer than what it expands to.
bool describeArguments(const MacroCall &Call, InnerUse &To) {
  constexpr size_t StepsPerToken = 8, LeastSteps = 200;
  size_t Budget = StepsPerToken * (To.Last - To.First) + LeastSteps;
  for (auto [Begin, End] : Call.Arguments) {
    ArrayRef<Lexeme> Argument = ArrayRef(Call.Text).slice(Begin, End - Begin);
    std::optional<Lexemes> Written = unexpand(Argument, [](const Macro &) { return true; }, Budget);
    if (!Written && To.OfCompiler)
      Written = unexpand(Argument, [](const Macro &It) { return It.OfCompiler; }, SIZE_MAX);
    if (!Written)
      return false;
    To.Arguments.push_back(spell(*Written));
  }
  return true;
}

/// Pairs the marks among the tokens of an expansion.
class MarkReader {
public:
  /// Token is the index of the next expanded token.
  void read(const Lexeme &Mark, unsigned Token) {
    ++Order;
    if (Mark.Is == Lexeme::Kind::UseBegin) {
      Open[Mark.Of] = {Uses.size(), std::nullopt};
      Uses.push_back({Token, 0, Order, Mark.Of->Called->OfCompiler, "", {}, {}});
      return;
    }
    auto Found = Open.find(Mark.Of);
    if (Found == Open.end())
      return;
    auto &[Index, Place] = Found->second;
    InnerUse &Use = Uses[Index];
    if (Mark.Is == Lexeme::Kind::ArgumentBegin) {
      Place = {Mark.Argument, Token, 0, Order};
    } else if (Mark.Is == Lexeme::Kind::ArgumentEnd) {
      if (Place && Place->Argument == Mark.Argument && Place->First < Token)
        Use.Places.push_back({Mark.Argument, Place->First, Token - 1, Place->Order});
      Place.reset();
    } else {
      Use.Last = Token - 1;
      if (Use.First < Token && describeArguments(*Mark.Of, Use))
        Use.Name = Mark.Of->Text.front().Spelling->Text;
      Open.erase(Found);
    }
  }

  std::vector<InnerUse> finish() {
    std::erase_if(Uses, [](const InnerUse &It) { return It.Name.empty(); });
    return std::move(Uses);
  }

private:
  std::vector<InnerUse> Uses; ///< Those that are complete have a name.
  llvm::DenseMap<const MacroCall *, std::pair<size_t, std::optional<InnerUse::Place>>> Open;
  unsigned Order = 0;
};

Replay expandAgain(const SpelledUse &Use, const Unit &File) {
  Lexemes Spelled = spelledTokens(Use, File);
  Setting How{Use.Start, Use.Lines, Use.Counter};
  How.Traces = true;
  Expander &Macros = File.source().Macros->Macros;
  std::optional<Expanded> Again = Macros.expand(Spelled, How);
  if (!Again)
    return Replay();
  Replay Result;
  MarkReader Marks;
  const Word *Pragma = Macros.word("_Pragma");
  unsigned Token = Use.First, OfPragma = 0;
  for (const Lexeme &It : Again->Tokens) {
    constexpr unsigned PragmaLength = 4;
    if (!It.isToken()) {
      Marks.read(It, Token);
    } else if (OfPragma || It.Spelling == Pragma) {
      OfPragma = (OfPragma + 1) % PragmaLength;
    } else {
      if (It.IsLine)
        Result.Lines.insert(Token);
      if (It.Spelling->ByHost)
        Result.ByHost[Token] = It.Spelling->Text;
      ++Token;
    }
  }
  if (Token != Use.First + Use.Count)
    return Replay();
  Result.Uses = Marks.finish();
  // In IF(c)(a)(b), no one macro gives all the tokens.
  if (!Again->Calls.empty() && Again->Calls.front().Text.size() < Spelled.size())
    Result.Uses.insert(
        Result.Uses.begin(),
        {Use.First, Token - 1, 0, false, StringRef(spell(Spelled)).ltrim().str(), {}, {}});
  return Result;
}

} // namespace

const Replay &replay(const Unit &File, unsigned Token) {
  SpelledUse &Use = File.source().Macros->useAt(Token);
  if (!Use.Replayed)
    Use.Replayed = std::make_unique<Replay>(expandAgain(Use, File));
  return *Use.Replayed;
}

bool dependsOnBuild(const Expr *E, const Unit &File) {
  const auto *Literal = dyn_cast<StringLiteral>(E);
  const SourceManager &SM = File.preprocessor().getSourceManager();
  return Literal &&
         std::any_of(Literal->tokloc_begin(), Literal->tokloc_end(), [&](SourceLocation Part) {
           std::optional<unsigned> Token = File.source().Index.find(Part);
           return Part.isMacroID() && Token &&
                  SM.isWrittenInScratchSpace(SM.getSpellingLoc(Part)) &&
                  replay(File, *Token).ByHost.contains(*Token);
         });
}

} // namespace memsafe
