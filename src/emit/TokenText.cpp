#include "memsafe/emit/TokenText.h"

#include "memsafe/emit/Vocabulary.h"
#include "memsafe/frontend/HostCompiler.h"
#include "memsafe/frontend/MacroHistory.h"
#include "memsafe/frontend/Unit.h"

#include <clang/Basic/CharInfo.h>
#include <clang/Basic/SourceManager.h>
#include <clang/Lex/Preprocessor.h>
#include <fmt/format.h>

using namespace clang;

namespace memsafe {
namespace {

/// Which commas are directly inside brackets, braces or the middle of a conditional.
std::vector<bool> looseCommas(ArrayRef<Token> Tokens) {
  std::vector<bool> Result(Tokens.size());
  std::vector<tok::TokenKind> Open;
  for (size_t At = 0; At < Tokens.size(); ++At) {
    const Token &T = Tokens[At];
    if (T.isOneOf(tok::l_paren, tok::l_square, tok::l_brace, tok::question))
      Open.push_back(T.getKind());
    else if (!Open.empty() && (T.isOneOf(tok::r_paren, tok::r_square, tok::r_brace) ||
                               (T.is(tok::colon) && Open.back() == tok::question)))
      Open.pop_back();
    Result[At] = T.is(tok::comma) && !Open.empty() && Open.back() != tok::l_paren;
  }
  return Result;
}

std::vector<unsigned> nextAtLevel(ArrayRef<Token> Tokens, llvm::function_ref<bool(size_t)> Wanted) {
  std::vector<unsigned> Result(Tokens.size()), Open = {UINT_MAX};
  for (size_t At = Tokens.size(); At-- > 0;) {
    if (Tokens[At].is(tok::r_paren))
      Open.push_back(UINT_MAX);
    else if (Tokens[At].is(tok::l_paren) && Open.size() > 1)
      Open.pop_back();
    else if (Wanted(At))
      Open.back() = At;
    Result[At] = Open.back();
  }
  return Result;
}

bool startsCallOfLine(ArrayRef<Token> Tokens, unsigned At) {
  return At + 2 < Tokens.size() && Tokens[At].is(tok::kw___builtin_LINE) &&
         Tokens[At + 2].is(tok::r_paren);
}

} // namespace

TokenText::TokenText(const Unit &File, Expansions &Pieces)
    : File(File), Text(File.source()), Pieces(Pieces) {
  std::vector<bool> Loose = looseCommas(Text.Tokens);
  NextLooseComma = nextAtLevel(Text.Tokens, [&](size_t At) { return Loose[At]; });
  NextSemicolon =
      nextAtLevel(Text.Tokens, [&](size_t At) { return Text.Tokens[At].is(tok::semi); });
}

/// Value counts lines as #line has them, and a placeholder as the file has them.
std::string TokenText::lineOf(unsigned Token, unsigned Value) {
  const SourceManager &SM = File.preprocessor().getSourceManager();
  SourceLocation Start = Pieces.pieceAt(Token).Start;
  return linePlaceholder(SM.getSpellingLineNumber(Start) + Value - SM.getPresumedLineNumber(Start));
}

std::string TokenText::of(unsigned At, bool Moved) {
  const Token &T = Text.Tokens[At];
  const SourceManager &SM = File.preprocessor().getSourceManager();
  if (Moved && startsCallOfLine(Text.Tokens, At))
    return fmt::format("({} - __LINE__ + __builtin_LINE",
                       lineOf(At, SM.getPresumedLineNumber(T.getLocation())));
  if (Moved && At >= 2 && startsCallOfLine(Text.Tokens, At - 2))
    return "))";
  // Finding where a token was spelled takes time for each macro that it went through.
  if (const char *Sign = tok::getPunctuatorSpelling(T.getKind()))
    return Sign;
  if (!T.isLiteral() && T.getIdentifierInfo() && !T.hasUCN())
    return T.getIdentifierInfo()->getName().str();
  llvm::SmallString<64> Buffer;
  std::string Spelling = File.preprocessor().getSpelling(T, Buffer).str();
  if (T.getLocation().isFileID())
    return Spelling;
  const Replay &Inside = replay(File, At);
  if (unsigned Value = 0; Inside.Lines.contains(At) && !StringRef(Spelling).getAsInteger(10, Value))
    return lineOf(At, Value);
  auto ByHost = Inside.ByHost.find(At);
  return ByHost == Inside.ByHost.end() ? Spelling : ByHost->second.str();
}

std::vector<std::string> TokenText::pragmasBefore(unsigned Token) const {
  std::vector<std::string> Result;
  // tcc has no _Pragma.
  for (const auto &[Position, Pragma] : llvm::make_range(Text.Pragmas.equal_range(Token)))
    if (!isForPreprocessor(Pragma) && !File.host().defines("__TINYC__"))
      Result.push_back(quotePragma(Pragma));
  return Result;
}

bool TokenText::hasLooseCommas(TokenRange Range) const {
  return NextLooseComma[Range.First] <= Range.Last && NextSemicolon[Range.First] > Range.Last &&
         !Text.Tokens[Range.First].isOneOf(tok::l_brace, tok::comma);
}

std::pair<std::string, std::string> TokenText::around(const Edits::Table::value_type &It) const {
  const auto &[Where, Change] = It;
  if (hasLooseCommas({Where.First, Where.Last}) && opensOurMacro(Change.Prefix))
    return {Change.Prefix + "(", ")" + Change.Suffix};
  return {Change.Prefix + Change.Replacement.value_or(""), Change.Suffix};
}

std::string quotePragma(StringRef Pragma) {
  std::string Result = "\"";
  for (char C : Pragma)
    Result += C == '"' || C == '\\' ? std::string{'\\', C} : std::string{C};
  return Result + '"';
}

bool opensOurMacro(StringRef Text) {
  std::vector<bool> Open;
  size_t Word = 0;
  for (size_t At = 0; At < Text.size(); ++At) {
    char C = Text[At];
    if (C == '"' || C == '\'')
      for (++At; At < Text.size() && Text[At] != C; ++At)
        At += Text[At] == '\\';
    else if (C == '(')
      Open.push_back(isOurs(Text.slice(Word, At)));
    else if (C == ')' && !Open.empty())
      Open.pop_back();
    if (!isAsciiIdentifierContinue(C))
      Word = At + 1;
  }
  return llvm::is_contained(Open, true);
}

} // namespace memsafe
