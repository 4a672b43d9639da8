#include "memsafe/emit/Expansions.h"

#include "memsafe/frontend/MacroHistory.h"

#include <clang/Basic/SourceManager.h>
#include <clang/Lex/Preprocessor.h>

using namespace clang;

namespace memsafe {

Piece Expansions::pieceAt(unsigned Index) {
  if (Latest && Latest->Range.First <= Index && Index <= Latest->Range.Last)
    return *Latest;
  const SourceManager &SM = PP.getSourceManager();
  SourceLocation Loc = Text.Tokens[Index].getLocation();
  if (Loc.isFileID()) {
    auto [File, Begin] = SM.getDecomposedLoc(Loc);
    return {{Index, Index}, Loc, File, Begin, Begin + Text.Tokens[Index].getLength(), false};
  }
  const SpelledUse &Use = Text.Macros->useAt(Index);
  auto [File, Begin] = SM.getDecomposedLoc(Use.Start);
  unsigned End =
      SM.getFileOffset(Use.End) + Lexer::MeasureTokenLength(Use.End, SM, PP.getLangOpts());
  return Latest.emplace(
      Piece{{Use.First, Use.First + Use.Count - 1}, Use.Start, File, Begin, End, true});
}

Stretch Expansions::read(FileID File, unsigned Begin, unsigned End) const {
  const SourceManager &SM = PP.getSourceManager();
  StringRef Buffer = SM.getBufferData(File);
  Lexer Raw(SM.getLocForStartOfFile(File), PP.getLangOpts(), Buffer.begin(), Buffer.begin() + Begin,
            Buffer.end());
  auto Offset = [&] { return static_cast<unsigned>(Raw.getBufferLocation() - Buffer.begin()); };
  Stretch Result;
  unsigned Words = 0; // Of the directive that is being read.
  Token T;
  for (Raw.LexFromRawLexer(T); T.isNot(tok::eof) && Offset() <= End; Raw.LexFromRawLexer(T)) {
    if (T.isAtStartOfLine())
      Words = 0;
    if (T.isAtStartOfLine() && T.is(tok::hash))
      Result.Directives.push_back({Offset() - T.getLength(), 0, "", ""});
    else if (!Words) {
      Result.HasTokens = true;
      continue;
    }
    Stretch::Directive &It = Result.Directives.back();
    It.End = Offset();
    ++Words;
    if (Words == 2 || Words == 3)
      (Words == 2 ? It.Name : It.Operand) = Buffer.slice(Offset() - T.getLength(), Offset());
  }
  return Result;
}

std::vector<Stretch::Directive> Expansions::directivesIn(FileID File, unsigned Begin,
                                                         unsigned End) const {
  StringRef Part = PP.getSourceManager().getBufferData(File).slice(Begin, End);
  if (!Part.contains('#') && !Part.contains("%:") && !Part.contains("?\?="))
    return {};
  return read(File, Begin, End).Directives;
}

bool isForPreprocessor(StringRef Pragma) {
  return llvm::any_of(std::array{"push_macro", "pop_macro", "once", "GCC poison", "message",
                                 "GCC warning", "GCC system_header", "GCC dependency"},
                      [&](const char *Name) { return Pragma.starts_with(Name); });
}

} // namespace memsafe
