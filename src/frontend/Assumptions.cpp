// Assumptions.cpp: turns the project's conditionals into conditions on the build.
//
// A conditional that depends only on the project's own macros needs nothing. Any other is repeated
// at the end of the output or at its start, wherever its macros have the values that it saw.
#include "memsafe/frontend/Observers.h"
#include "memsafe/frontend/Source.h"

#include <clang/Lex/Preprocessor.h>
#include <fmt/format.h>

#include <set>

using namespace clang;

namespace memsafe {
namespace {

struct Dependency {
  const IdentifierInfo *Name;
  const MacroInfo *Definition;
  bool AsAtStart; ///< No file had defined or undefined it yet.
};

struct Conditional {
  std::string Text; ///< True for the branch taken.
  std::vector<Dependency> Macros;
};

class Assumptions : public PPCallbacks {
public:
  Assumptions(Preprocessor &PP, Source &Result)
      : PP(PP), SM(PP.getSourceManager()), Result(Result) {}

  void MacroDefined(const Token &Name, const MacroDirective *) override { touch(Name); }
  void MacroUndefined(const Token &Name, const MacroDefinition &, const MacroDirective *) override {
    touch(Name);
  }

  void If(SourceLocation Loc, SourceRange, ConditionValueKind Value) override { test(Loc, Value); }
  void Elif(SourceLocation Loc, SourceRange, ConditionValueKind Value, SourceLocation) override {
    test(Loc, Value);
  }
  void Ifdef(SourceLocation Loc, const Token &Name, const MacroDefinition &) override {
    testDefined(Loc, Name);
  }
  void Ifndef(SourceLocation Loc, const Token &Name, const MacroDefinition &) override {
    testDefined(Loc, Name);
  }
  using PPCallbacks::Elifdef;
  void Elifdef(SourceLocation Loc, const Token &Name, const MacroDefinition &) override {
    testDefined(Loc, Name);
  }
  using PPCallbacks::Elifndef;
  void Elifndef(SourceLocation Loc, const Token &Name, const MacroDefinition &) override {
    testDefined(Loc, Name);
  }

  void MacroExpands(const Token &Name, const MacroDefinition &Definition, SourceRange,
                    const MacroArgs *) override {
    const MacroInfo *Info = Definition.getMacroInfo();
    if (!PP.isParsingIfOrElifDirective() && !Info->isBuiltinMacro() && Seen.insert(Info).second &&
        SM.isWrittenInCommandLineFile(Info->getDefinitionLoc()))
      pin(Name.getIdentifierInfo(), Info);
  }

  void EndOfMainFile() override {
    for (const Conditional &C : Conditionals) {
      auto AtEnd = [&](const Dependency &D) { return PP.getMacroInfo(D.Name) == D.Definition; };
      auto AtStart = [](const Dependency &D) { return D.AsAtStart; };
      if (llvm::all_of(C.Macros, AtEnd))
        assume(C.Text, true);
      else if (isHeaderGuard(C))
        continue;
      else if (llvm::all_of(C.Macros, AtStart))
        assume(C.Text, false);
      else
        for (const Dependency &D : llvm::make_filter_range(C.Macros, AtStart))
          assume(describe(D.Name, D.Definition), false);
    }
  }

private:
  void touch(const Token &Name) {
    if (SM.getFileID(Name.getLocation()) == PP.getPredefinesFileID())
      return;
    Touched.insert(Name.getIdentifierInfo());
    if (SM.isInSystemHeader(Name.getLocation()))
      SetByProject.erase(Name.getIdentifierInfo());
    else
      SetByProject.insert(Name.getIdentifierInfo());
  }

  bool isHeaderGuard(const Conditional &C) const {
    const MacroInfo *Now = C.Macros.size() == 1 ? PP.getMacroInfo(C.Macros[0].Name) : nullptr;
    return Now && Now->isUsedForHeaderGuard();
  }

  void assume(const std::string &Condition, bool AtEnd) {
    if (Made.insert({Condition, AtEnd}).second)
      Result.Assumptions.push_back({Condition, AtEnd});
  }

  std::string body(const MacroInfo *Info) const {
    std::string Text;
    for (const Token &T : Info->tokens())
      Text += (T.hasLeadingSpace() && !Text.empty() ? " " : "") + PP.getSpelling(T);
    return Text;
  }

  bool isInteger(const MacroInfo *Info) const {
    return Info->isObjectLike() &&
           llvm::any_of(Info->tokens(),
                        [](const Token &T) { return T.is(tok::numeric_constant); }) &&
           llvm::all_of(Info->tokens(), [&](const Token &T) {
             if (T.isNot(tok::numeric_constant))
               return T.isOneOf(tok::l_paren, tok::r_paren, tok::plus, tok::minus, tok::star,
                                tok::lessless, tok::pipe);
             unsigned long long Ignored = 0;
             return !StringRef(PP.getSpelling(T)).rtrim("uUlL").getAsInteger(0, Ignored);
           });
  }

  std::string describe(const IdentifierInfo *Name, const MacroInfo *Info) const {
    std::string Id = Name->getName().str();
    if (Info && isInteger(Info))
      return fmt::format("defined({0}) && ({0} + 0) == ({1})", Id, body(Info));
    return fmt::format("{}defined({})", Info ? "" : "!", Id);
  }

  void pin(const IdentifierInfo *Name, const MacroInfo *Info) {
    assume(describe(Name, Info), false);
    if (isInteger(Info))
      return;
    const char *Start = SM.getCharacterData(Info->getDefinitionLoc());
    Result.Definitions[Name->getName().str()] = std::string(Start, strcspn(Start, "\n"));
  }

  /// Adds Name and what its expansion depends on. Returns false for a macro such as __LINE__.
  bool addDependency(const IdentifierInfo *Name, bool Expands, Conditional &To) const {
    const MacroInfo *Info = PP.getMacroInfo(Name);
    bool IsTest = Name->getName().starts_with("__has_") || Name->getName().starts_with("__is_");
    if (Name->isStr("defined") || Name->getName().starts_with("__memsafe") ||
        llvm::any_of(To.Macros, [&](const Dependency &D) { return D.Name == Name && !Expands; }))
      return true;
    if (Info && Info->isBuiltinMacro() && !IsTest)
      return !Expands;
    auto Same = [&](const Dependency &D) { return D.Name == Name; };
    if (llvm::count_if(To.Macros, Same) > 1)
      return true;
    To.Macros.push_back({Name, Info, !Touched.contains(Name)});
    if (!Info || !Expands)
      return true;
    return llvm::all_of(Info->tokens(), [&](const Token &T) {
      const IdentifierInfo *Id = T.getIdentifierInfo();
      return !Id || Info->getParameterNum(Id) >= 0 || addDependency(Id, true, To);
    });
  }

  void record(Conditional C) {
    if (llvm::any_of(C.Macros, [&](const Dependency &D) { return !SetByProject.contains(D.Name); }))
      Conditionals.push_back(std::move(C));
  }

  void testDefined(SourceLocation Loc, const Token &Name) {
    const IdentifierInfo *Id = Name.getIdentifierInfo();
    if (SM.isInSystemHeader(Loc))
      return;
    Conditional C{fmt::format("{}defined({})", PP.getMacroInfo(Id) ? "" : "!", Id->getName().str()),
                  {}};
    addDependency(Id, false, C);
    record(std::move(C));
  }

  void test(SourceLocation Keyword, ConditionValueKind Value) {
    if (Value == CVK_NotEvaluated || SM.isInSystemHeader(Keyword))
      return;
    auto [File, Offset] = SM.getDecomposedLoc(Keyword);
    StringRef Buffer = SM.getBufferData(File);
    Lexer Raw(SM.getLocForStartOfFile(File), PP.getLangOpts(), Buffer.begin(),
              Buffer.begin() + Offset, Buffer.end());
    Conditional C;
    Token T;
    Raw.LexFromRawLexer(T);
    bool AfterDefined = false;
    for (Raw.LexFromRawLexer(T); T.isNot(tok::eof) && !T.isAtStartOfLine();
         Raw.LexFromRawLexer(T)) {
      std::string Spelling = PP.getSpelling(T);
      C.Text += (T.hasLeadingSpace() && !C.Text.empty() ? " " : "") + Spelling;
      // __has_include("near.h") has another meaning in another place.
      if (T.is(tok::string_literal) ||
          (T.is(tok::raw_identifier) &&
           !addDependency(PP.getIdentifierInfo(Spelling), !AfterDefined, C)))
        return;
      AfterDefined = Spelling == "defined" || (AfterDefined && T.is(tok::l_paren));
    }
    if (Value == CVK_False)
      C.Text = fmt::format("!({})", C.Text);
    record(std::move(C));
  }

  Preprocessor &PP;
  const SourceManager &SM;
  Source &Result;
  llvm::DenseSet<const IdentifierInfo *> Touched, SetByProject;
  llvm::DenseSet<const MacroInfo *> Seen;
  std::vector<Conditional> Conditionals;
  std::set<Assumption> Made;
};

} // namespace

void recordAssumptions(Preprocessor &PP, Source &Result) {
  PP.addPPCallbacks(std::make_unique<Assumptions>(PP, Result));
}

} // namespace memsafe
