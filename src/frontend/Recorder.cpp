// Recorder.cpp: fills a Source while the preprocessor runs.
#include "memsafe/frontend/MacroHistory.h"
#include "memsafe/frontend/Observers.h"

#include <clang/Lex/MacroArgs.h>
#include <clang/Lex/Preprocessor.h>
#include <llvm/Support/Path.h>

using namespace clang;

namespace memsafe {
namespace {

constexpr llvm::StringLiteral StorageOrder = "scalar_storage_order";

/// What From has yet to read of its directive, on one line and without comments.
std::string restOfDirective(const Lexer &From, const Preprocessor &PP) {
  Lexer Raw(SourceLocation(), PP.getLangOpts(), From.getBuffer().begin(), From.getBufferLocation(),
            From.getBuffer().end());
  Raw.setParsingPreprocessorDirective(true);
  std::string Text;
  Token T;
  for (Raw.LexFromRawLexer(T); !T.isOneOf(tok::eod, tok::eof); Raw.LexFromRawLexer(T)) {
    if (T.hasLeadingSpace() && !Text.empty())
      Text += ' ';
    for (const char *End = Raw.getBufferLocation(), *At = End - T.getLength(); At < End;) {
      Lexer::SizedChar Next = Lexer::getCharAndSizeNoWarn(At, PP.getLangOpts());
      Text += Next.Char;
      At += Next.Size;
    }
  }
  return Text;
}

/// Collects what the parser reads, apart from the words of pragmas, which it is handed too.
class TokenRecorder {
public:
  explicit TokenRecorder(Source &Result) : Result(Result) {}

  void operator()(const Token &T) {
    switch (T.getKind()) {
    case tok::annot_pragma_openmp: InDirective = true; return;
    case tok::annot_pragma_openmp_end: InDirective = false; return;
    case tok::annot_pragma_unused:
    case tok::annot_pragma_weak: Operands = 1; return;
    case tok::annot_pragma_weakalias:
    case tok::annot_pragma_redefine_extname: Operands = 2; return;
    default: break;
    }
    if (InDirective || T.isAnnotation() || T.is(tok::eof))
      return;
    if (Operands) {
      --Operands;
      return;
    }
    if (T.is(tok::identifier) && T.getIdentifierInfo()->getName().trim('_') == StorageOrder)
      Result.MentionsStorageOrder = true;
    Result.Index[T.getLocation()] = Result.Tokens.size();
    Result.Tokens.push_back(T);
  }

private:
  Source &Result;
  bool InDirective = false;
  unsigned Operands = 0; ///< How many of the next tokens belong to a pragma.
};

class Recorder : public PPCallbacks {
public:
  Recorder(Preprocessor &PP, Source &Result) : PP(PP), SM(PP.getSourceManager()), Result(Result) {}

  void MacroExpands(const Token &Name, const MacroDefinition &Definition, SourceRange Range,
                    const MacroArgs *Args) override {
    SourceLocation Spelled = SM.getExpansionLoc(Name.getLocation());
    if (PP.isParsingIfOrElifDirective() || SM.isInSystemHeader(Spelled))
      return;
    MacroUse Use{Name.getIdentifierInfo(), Definition.getMacroInfo(), Range.getEnd(), {}};
    for (unsigned I = 0; Args && I < Args->getNumMacroArguments(); ++I) {
      const Token *First = Args->getUnexpArgument(I);
      Use.Arguments.emplace_back(First, First + MacroArgs::getArgLength(First));
    }
    // A macro in an argument is expanded while the outer one is the spelled use.
    if (Spelled >= OuterEnd || Spelled < Outer || SM.getFileID(Spelled) != SM.getFileID(Outer)) {
      Outer = Spelled;
      OuterEnd = Spelled;
    }
    OuterEnd = std::max(OuterEnd, SM.getExpansionRange(Range.getEnd()).getEnd());
    if (Use.Name->isStr("__LINE__"))
      Result.Macros->UseLine.insert(Outer);
    if (Use.Name->isStr("__COUNTER__"))
      Result.Macros->UseCounter.insert(Outer);
    Result.Macros->Uses[Name.getLocation()] = std::move(Use);
  }

  void InclusionDirective(SourceLocation Hash, const Token &, StringRef Name, bool IsAngled,
                          CharSourceRange NameRange, OptionalFileEntryRef File, StringRef,
                          StringRef, const Module *, bool, SrcMgr::CharacteristicKind) override {
    auto [Includer, Begin] = SM.getDecomposedLoc(Hash);
    Pending = false;
    if (!File || (Includer != PP.getPredefinesFileID() && SM.isInSystemHeader(Hash)))
      return;
    Inclusion Entry{FileID(), 0, 0, File, FileID(), false};
    if (Includer != PP.getPredefinesFileID()) {
      CharSourceRange Spelled = SM.getExpansionRange(NameRange);
      SourceLocation End =
          Spelled.isTokenRange() ? PP.getLocForEndOfToken(Spelled.getEnd()) : Spelled.getEnd();
      if (NameRange.getBegin().isMacroID())
        End = PP.getLocForEndOfToken(SM.getExpansionRange(NameRange.getBegin()).getEnd());
      Entry = {Includer, Begin,    SM.getFileOffset(End),
               File,     FileID(), !IsAngled && isNextTo(Includer, Name, *File)};
    } else if (!StringRef(SM.getCharacterData(Hash)).starts_with("#include")) {
      return; // -imacros
    }
    Result.Inclusions.push_back(Entry);
    Pending = true;
  }

  void LexedFileChanged(FileID File, LexedFileChangeReason Reason, SrcMgr::CharacteristicKind,
                        FileID, SourceLocation) override {
    if (Pending && Reason == LexedFileChangeReason::EnterFile)
      Result.Inclusions.back().Entered = File;
    Pending = false;
  }

  void FileSkipped(const FileEntryRef &, const Token &, SrcMgr::CharacteristicKind) override {
    Pending = false;
  }

  void PragmaDirective(SourceLocation Loc, PragmaIntroducerKind Introducer) override {
    if (SM.isInSystemHeader(SM.getExpansionLoc(Loc)) || !PP.getCurrentLexer())
      return;
    std::string Line = restOfDirective(*static_cast<Lexer *>(PP.getCurrentLexer()), PP);
    StringRef Text = Line;
    auto Position = static_cast<unsigned>(Result.Tokens.size());
    Result.Pragmas.emplace(Position, Text);
    Result.MentionsStorageOrder |= Text.starts_with(StorageOrder);
    if (Introducer == PIK_HashPragma && Text.starts_with("once"))
      Result.PragmaOnce.push_back(Loc);
    if (Introducer != PIK_HashPragma && Loc.isMacroID())
      Result.Macros->PragmaOperators.emplace(Position,
                                             std::pair(SM.getExpansionLoc(Loc), Text.str()));
  }

private:
  bool isNextTo(FileID Includer, StringRef Name, FileEntryRef File) const {
    OptionalFileEntryRef From = SM.getFileEntryRefForID(Includer);
    if (!From || llvm::sys::path::is_absolute(Name))
      return false;
    llvm::SmallString<256> Path(From->getDir().getName());
    llvm::sys::path::append(Path, Name);
    OptionalFileEntryRef Found = PP.getFileManager().getOptionalFileRef(Path);
    return Found && *Found == File;
  }

  Preprocessor &PP;
  const SourceManager &SM;
  Source &Result;
  SourceLocation Outer, OuterEnd;
  bool Pending = false;
};

} // namespace

void recordSource(Preprocessor &PP, Source &Result) {
  Result.Macros = std::make_shared<MacroHistory>();
  PP.addPPCallbacks(std::make_unique<Recorder>(PP, Result));
  PP.setTokenWatcher(TokenRecorder(Result));
}

} // namespace memsafe
