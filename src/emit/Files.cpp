#include "memsafe/emit/Files.h"

#include "memsafe/frontend/HostCompiler.h"
#include "memsafe/frontend/MacroHistory.h"
#include "memsafe/frontend/Unit.h"
#include "memsafe/support/Text.h"

#include <clang/Basic/SourceManager.h>
#include <clang/Lex/Preprocessor.h>
#include <fmt/format.h>
#include <llvm/ADT/StringExtras.h>

#include <filesystem>

using namespace clang;

namespace memsafe {
namespace {

constexpr llvm::StringLiteral ByteOrderMark = "\xef\xbb\xbf";

std::string lineEnds(StringRef Text) {
  std::string Result;
  llvm::copy_if(Text, std::back_inserter(Result), [](char C) { return C == '\n' || C == '\r'; });
  return Result;
}

/// Something to put in the place of a directive.
struct Substitution {
  unsigned End;
  std::string Text;
  FileID Inlined;
};
using Substitutions = std::map<FileID, std::map<unsigned, Substitution>>;

class FileOutput : public Output {
public:
  FileOutput(const Unit &File, const Expansions &Pieces, Substitutions Directives,
             std::map<FileID, std::string> Names)
      : SM(File.preprocessor().getSourceManager()), Pieces(Pieces),
        Directives(std::move(Directives)), Names(std::move(Names)) {}

  void start(FileID File, unsigned Offset) { Open.push_back({File, Offset}); }

  void reach(const Piece &Here, Gap Before) override {
    if (Here.File == Open.back().File) {
      if (Before != Gap::Copied)
        skipTo(Here.Begin, Before == Gap::Dropped);
      return copyTo(Here.Begin);
    }
    std::vector<std::pair<FileID, unsigned>> Way = {{Here.File, Here.Begin}};
    while (Way.back().first != Open.front().File && Names.contains(Way.back().first))
      Way.push_back(includer(Way.back().first));
    if (Way.back().first != Open.front().File)
      return; // In a header that stays an #include.
    std::reverse(Way.begin(), Way.end());
    size_t Depth = 0;
    while (Depth + 1 < std::min(Way.size(), Open.size()) &&
           Way[Depth + 1].first == Open[Depth + 1].File)
      ++Depth;
    while (Open.size() > Depth + 1)
      close();
    for (; Depth < Way.size(); ++Depth) {
      copyTo(Way[Depth].second);
      if (Depth + 1 < Way.size())
        enter(Directives[Way[Depth].first].at(Way[Depth].second));
    }
  }

  void leave(const Piece &Here, bool Kept) override {
    if (Open.back().File != Here.File)
      return;
    if (Kept)
      return copyTo(Here.End);
    skipTo(Here.End, false);
  }

  void direct(const std::string &Lines) override {
    SourceLocation Here = SM.getComposedLoc(Open.back().File, Open.back().Offset);
    Text += fmt::format("\n{}#line {}\n", Lines, SM.getPresumedLineNumber(Here));
  }

  void put(std::string_view More, bool Spaced) override {
    appendTokens(Text,
                 resolvePlaceholders(More, SM.getLineNumber(Open.back().File, Open.back().Offset)),
                 Spaced);
    AfterEdit = true;
  }

  std::string finish() {
    while (Open.size() > 1)
      close();
    copyTo(SM.getBufferData(Open.back().File).size());
    endLine();
    return std::move(Text);
  }

  std::string Text;

private:
  struct Position {
    FileID File;
    unsigned Offset;
  };

  std::pair<FileID, unsigned> includer(FileID File) {
    if (Includers.empty())
      for (const auto &[Parent, Table] : Directives)
        for (const auto &[Offset, It] : Table)
          Includers[It.Inlined] = {Parent, Offset};
    return Includers[File];
  }

  /// Leaves out the text up to End, but for its line ends and directives.
  void skipTo(unsigned End, bool WithPragmas) {
    auto [File, Begin] = Open.back();
    auto SkipPlain = [&](unsigned To) {
      Text += lineEnds(SM.getBufferData(Open.back().File).slice(Open.back().Offset, To));
      Open.back().Offset = std::max(Open.back().Offset, To);
    };
    for (const Stretch::Directive &It : Pieces.directivesIn(File, Begin, End))
      if (!WithPragmas || It.Name != "pragma" || isForPreprocessor(It.Operand)) {
        SkipPlain(It.Begin);
        copyTo(It.End);
      }
    SkipPlain(End);
    AfterEdit = true;
  }

  void copyTo(size_t Offset) {
    const auto &Table = Directives[Open.back().File];
    for (auto Next = Table.lower_bound(Open.back().Offset);
         Next != Table.end() && Next->first < Offset; ++Next) {
      copyPlain(Next->first);
      if (Next->second.Inlined.isValid()) {
        enter(Next->second);
        close();
        continue;
      }
      Text += Next->second.Text +
              lineEnds(SM.getBufferData(Open.back().File).slice(Next->first, Next->second.End));
      Open.back().Offset = Next->second.End;
    }
    copyPlain(Offset);
  }

  void copyPlain(size_t Offset) {
    if (Offset <= Open.back().Offset)
      return;
    StringRef More = SM.getBufferData(Open.back().File).slice(Open.back().Offset, Offset);
    if (Open.back().Offset == 0)
      More.consume_front(ByteOrderMark);
    if (std::exchange(AfterEdit, false))
      appendTokens(Text, More, false);
    else
      Text += More;
    Open.back().Offset = Offset;
  }

  void enter(const Substitution &Include) {
    Open.back().Offset = Include.End;
    Text += fmt::format("#line 1 {}\n", quoteC(Names[Include.Inlined]));
    start(Include.Inlined, 0);
  }

  void close() {
    copyTo(SM.getBufferData(Open.back().File).size());
    endLine();
    Open.pop_back();
    auto [File, Offset] = Open.back();
    if (File == Open.front().File && !Names.contains(File))
      return;
    PresumedLoc Place = SM.getPresumedLoc(SM.getComposedLoc(File, Offset));
    bool Renamed = Place.getFilename() != SM.getNonBuiltinFilenameForID(File).value_or("");
    Text += fmt::format("#line {} {}\n", Place.getLine(),
                        quoteC(Renamed ? Place.getFilename() : Names[File]));
  }

  /// A file may end without a newline, or with one that a backslash takes away.
  void endLine() {
    if (!Text.empty() && Text.back() != '\n')
      Text += '\n';
    if (StringRef(Text).rtrim("\r\n").ends_with("\\"))
      Text += '\n';
  }

  const SourceManager &SM;
  const Expansions &Pieces;
  Substitutions Directives;
  std::map<FileID, std::string> Names; ///< Of the files that are written out.
  std::map<FileID, std::pair<FileID, unsigned>> Includers;
  std::vector<Position> Open;
  bool AfterEdit = false;
};

/// Decides which headers are written out.
class Inliner {
public:
  Inliner(const Unit &File, const std::string &OutputDirectory)
      : File(File), Text(File.source()), SM(File.preprocessor().getSourceManager()),
        OutputDirectory(OutputDirectory) {
    for (const Inclusion &It : Text.Inclusions)
      if (It.Entered.isValid())
        Entries[It.Entered] = &It;
    Names[SM.getMainFileID()] = File.name();
  }

  void add(FileID Id) {
    for (auto Found = Entries.find(Id); Found != Entries.end() && !Names.contains(Found->first);
         Found = Entries.find(Found->second->Includer)) {
      StringRef Name = Found->second->File->getName();
      // GCC does not put the current directory before a header that it finds there.
      if (Found->second->NextToIncluder && !File.host().defines("__clang__") &&
          !StringRef(File.name()).starts_with("./"))
        Name.consume_front("./");
      Names[Found->first] = Name;
    }
  }

  /// A macro that is older than a poison may use the name, but what it expands to may not be
  /// written out. Clang has already refused any other use.
  void liftPoisons() {
    auto IsPoisoned = [](const Token &T) {
      return !T.isLiteral() && T.getIdentifierInfo() && T.getIdentifierInfo()->isPoisoned();
    };
    if (Text.Macros->Poisons.empty() || llvm::none_of(Text.Tokens, IsPoisoned))
      return;
    Lifted = Text.Macros->Poisons;
    for (SourceRange Directive : Lifted)
      add(SM.getFileID(Directive.getBegin()));
  }

  Substitutions plan() {
    for (const Inclusion &It : Text.Inclusions)
      if (It.Entered.isValid() && !SM.isInSystemHeader(SM.getLocForStartOfFile(It.Entered)) &&
          (File.input().InlineHeaders ||
           (It.NextToIncluder && pathTo(It).find('"') != std::string::npos)))
        add(It.Entered);
    // Once a #pragma once header is written out, nobody may include it again.
    for (size_t Before = 0; std::exchange(Before, Names.size()) != Names.size();)
      for (const Inclusion &It : Text.Inclusions)
        if (It.Entered.isInvalid() && isWrittenOnce(It))
          add(It.Includer);
    Substitutions Result;
    for (const Inclusion &It : Text.Inclusions) {
      if (!Names.contains(It.Includer))
        continue;
      if (Names.contains(It.Entered) || (It.Entered.isInvalid() && isWritten(It)))
        Result[It.Includer][It.Begin] = {It.End, "", It.Entered};
      else if (It.NextToIncluder && !isInOutputDirectory(It.Includer))
        Result[It.Includer][It.Begin] = {It.End, fmt::format("#include \"{}\"", pathTo(It)), {}};
    }
    for (SourceRange Directive : Lifted) {
      auto [Id, Begin] = SM.getDecomposedLoc(Directive.getBegin());
      Result[Id][Begin] = {SM.getFileOffset(Directive.getEnd()), "", {}};
    }
    for (SourceLocation Pragma : Text.PragmaOnce) {
      auto [Id, Begin] = SM.getDecomposedLoc(Pragma);
      Result[Id][Begin] = {
          static_cast<unsigned>(SM.getBufferData(Id).find("once", Begin) + 4), "", {}};
    }
    return Result;
  }

  std::map<FileID, std::string> Names;

private:
  std::filesystem::path absolute(StringRef Name) const {
    return std::filesystem::weakly_canonical(
        std::filesystem::absolute(std::filesystem::path(File.input().Directory) / Name.str()));
  }

  std::filesystem::path outputDirectory() const {
    return std::filesystem::weakly_canonical(std::filesystem::absolute(OutputDirectory));
  }

  std::string pathTo(const Inclusion &It) const {
    return absolute(It.File->getName()).lexically_proximate(outputDirectory()).string();
  }

  bool isInOutputDirectory(FileID Id) const {
    return absolute(Names.at(Id)).parent_path() == outputDirectory();
  }

  bool isWritten(const Inclusion &It) const {
    return llvm::any_of(
        Names, [&](const auto &Entry) { return SM.getFileEntryRefForID(Entry.first) == It.File; });
  }

  bool isWrittenOnce(const Inclusion &It) const {
    return llvm::any_of(Text.PragmaOnce, [&](SourceLocation Pragma) {
      return Names.contains(SM.getFileID(Pragma)) &&
             SM.getFileEntryRefForID(SM.getFileID(Pragma)) == It.File;
    });
  }

  const Unit &File;
  const Source &Text;
  const SourceManager &SM;
  std::string OutputDirectory;
  std::map<FileID, const Inclusion *> Entries;
  ArrayRef<SourceRange> Lifted;
};

} // namespace

std::string writeFiles(const Unit &File, Printer &Print, const Edits &Changes,
                       const std::string &OutputDirectory) {
  const SourceManager &SM = File.preprocessor().getSourceManager();
  const Source &Text = File.source();
  Inliner Headers(File, OutputDirectory);
  for (const auto &[Where, It] : Changes.table())
    for (unsigned Token : {Where.First, Where.Last})
      Headers.add(Print.expansions().pieceAt(Token).File);
  if (!Changes.table().empty())
    Headers.liftPoisons();
  Substitutions Directives = Headers.plan();

  // The files from -include come first, and then the main one.
  std::string Result;
  unsigned Next = 0;
  auto Write = [&](FileID Root) {
    auto IsUnder = [&](unsigned Token) {
      FileID Id = Print.expansions().pieceAt(Token).File;
      while (Id.isValid() && Id != Root && Id != File.preprocessor().getPredefinesFileID())
        Id = SM.getFileID(SM.getIncludeLoc(Id));
      return Id == Root;
    };
    while (Next < Text.Tokens.size() && !IsUnder(Next) && Root == SM.getMainFileID())
      ++Next;
    unsigned First = Next;
    while (Next < Text.Tokens.size() && (Root == SM.getMainFileID() || IsUnder(Next)))
      ++Next;
    if (!Headers.Names.contains(Root))
      return;
    FileOutput To(File, Print.expansions(), Directives, Headers.Names);
    To.start(Root, 0);
    if (First < Next)
      Print.printInPlace({First, Next - 1}, Changes, To);
    Result += fmt::format("#line 1 {}\n{}", quoteC(Headers.Names[Root]), To.finish());
  };
  for (const Inclusion &It : Text.Inclusions)
    if (It.Includer.isInvalid() && It.Entered.isValid() && File.input().InlineHeaders) {
      if (!Headers.Names.contains(It.Entered))
        Result += fmt::format("#include <{}>\n", It.File->getName().str());
      Write(It.Entered);
    }
  Write(SM.getMainFileID());
  return Result;
}

std::optional<std::string> copyLines(const Unit &File, Printer &Print, const Edits &Changes,
                                     TokenRange Range) {
  const SourceManager &SM = File.preprocessor().getSourceManager();
  Piece First = Print.expansions().pieceAt(Range.First),
        Last = Print.expansions().pieceAt(Range.Last);
  if (First.IsMacro || Last.Range.Last != Range.Last || First.File != Last.File ||
      !Print.expansions().directivesIn(First.File, First.Begin, Last.End).empty())
    return std::nullopt;
  FileOutput To(File, Print.expansions(), {}, {});
  To.start(First.File, First.Begin);
  Print.printCopy(Range, Changes, To);
  StringRef Before = SM.getBufferData(First.File).take_front(First.Begin);
  StringRef Indent = Before.substr(Before.rfind('\n') + 1).take_while([](char C) {
    return C == ' ' || C == '\t';
  });
  return fmt::format("\n#line {}\n{}{}", SM.getPresumedLineNumber(First.Start), Indent.str(),
                     To.Text);
}

} // namespace memsafe
