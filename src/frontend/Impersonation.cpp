// Impersonation.cpp: swaps predefined macros whenever reading passes between the project's files
// and the system's.
#include "memsafe/frontend/HostCompiler.h"
#include "memsafe/frontend/Observers.h"

#include <clang/Lex/MacroArgs.h>
#include <clang/Lex/Preprocessor.h>
#include <fmt/format.h>

using namespace clang;

namespace memsafe {
namespace {

constexpr llvm::StringLiteral HostPrefix = "__memsafe_host_";
constexpr llvm::StringLiteral AnswerPrefix = "__memsafe_answer_";

/// Whether the answer depends on the compiler, given that both have the test.
bool mustAsk(const HostCompiler &Host, llvm::StringRef Test) {
  if (Test == "__has_warning" || Test.starts_with("__has_include") || Test == "__has_embed")
    return false;
  auto Version = Host.macros().find("__clang_major__");
  return Version == Host.macros().end() || std::stoi(Version->second) != LLVM_VERSION_MAJOR;
}

class Impersonation : public PPCallbacks {
public:
  Impersonation(Preprocessor &PP, const HostCompiler &Host) : PP(PP), Host(Host) {}

  void FileChanged(SourceLocation Loc, FileChangeReason, SrcMgr::CharacteristicKind Kind,
                   FileID) override {
    const SourceManager &SM = PP.getSourceManager();
    FileID File = SM.getFileID(Loc);
    if (!Prepared) {
      // The main file is entered before the predefines that it starts with are read.
      SeenPredefines |= File == PP.getPredefinesFileID();
      if (!SeenPredefines || File == PP.getPredefinesFileID())
        return;
      prepare();
    }
    bool Wanted = Kind == SrcMgr::C_User;
    if (File != PP.getPredefinesFileID() && Wanted != ShowingHost)
      swap(Loc);
  }

  // Clang's FLT_MAX expands to __FLT_MAX__ in the user's code too, whatever the host calls it.
  void MacroDefined(const Token &Name, const MacroDirective *Directive) override {
    if (!Prepared || ShowingHost)
      return;
    // For a compiler that is not GCC's kin, glibc defines attributes away, `packed` included.
    if (Name.getIdentifierInfo()->isStr("_SYS_CDEFS_H") && !Host.defines("__GNUC__"))
      Hidden[PP.getIdentifierInfo("__attribute__")] =
          PP.getMacroInfo(PP.getIdentifierInfo(HostPrefix.str() + "nothing"));
    for (const Token &T : Directive->getMacroInfo()->tokens()) {
      auto Found = Hidden.find(T.getIdentifierInfo());
      if (Found != Hidden.end() && !Found->second && !isIdentity(Found->first->getName()))
        Found->second = PP.getMacroInfo(Found->first);
    }
  }

  // `__has_builtin(x)` expands to a name that is defined here, just in time, as the host's answer.
  void MacroExpands(const Token &Name, const MacroDefinition &Definition, SourceRange,
                    const MacroArgs *Args) override {
    if (!Args || !Questions.contains(Definition.getMacroInfo()))
      return;
    std::string Argument;
    for (const Token *T = Args->getUnexpArgument(0); T->isNot(tok::eof); ++T)
      Argument += PP.getSpelling(*T);
    std::string Test = Name.getIdentifierInfo()->getName().str();
    auto [Known, IsNew] = Answers.try_emplace(Test + ' ' + Argument);
    if (IsNew)
      Known->second = Host.answer(Test, Argument);
    Token Value;
    Value.startToken();
    Value.setKind(tok::numeric_constant);
    PP.CreateString(Known->second, Value);
    MacroInfo *Info = PP.AllocateMacroInfo(Definition.getMacroInfo()->getDefinitionLoc());
    Info->setTokens(Value, PP.getPreprocessorAllocator());
    Info->setDefinitionEndLoc(Value.getLocation());
    PP.appendDefMacroDirective(PP.getIdentifierInfo(AnswerPrefix.str() + Test), Info);
  }

private:
  static bool isIdentity(llvm::StringRef Name) {
    return Name.starts_with("__GNUC") || Name.starts_with("__clang") || Name.starts_with("__has_");
  }

  void prepare() {
    Prepared = true;
    const SourceManager &SM = PP.getSourceManager();
    std::vector<std::string> Names = HostCompiler::featureTests();
    std::erase_if(Names, [&](const std::string &Test) {
      return Host.knowsFeatureTest(Test) && !mustAsk(Host, Test);
    });
    for (const auto &[Name, Definition] : Host.macros())
      Names.push_back(Name);
    for (const auto &Macro : PP.macros())
      if (const MacroInfo *Info = PP.getMacroInfo(Macro.first))
        if (!Info->isBuiltinMacro() && SM.isWrittenInBuiltinFile(Info->getDefinitionLoc()) &&
            !Macro.first->getName().starts_with(HostPrefix))
          Names.push_back(Macro.first->getName().str());

    for (const std::string &Name : Names) {
      IdentifierInfo *Id = PP.getIdentifierInfo(Name);
      MacroInfo *Ours = PP.getMacroInfo(Id);
      MacroInfo *Theirs = PP.getMacroInfo(PP.getIdentifierInfo(HostPrefix.str() + Name));
      const MacroDirective *Latest = PP.getLocalMacroDirectiveHistory(Id);
      bool SetByUser = Latest && Latest->getLocation().isValid() &&
                       SM.isWrittenInCommandLineFile(Latest->getLocation());
      // Clang has as macros what GCC has as keywords.
      if (SetByUser || (Name.starts_with("__seg_") && !Theirs) ||
          (Ours && Theirs && Ours->isIdenticalTo(*Theirs, PP, true)))
        continue;
      // It tells which version of omp.h and of the library the program gets.
      if (Name == "_OPENMP") {
        define(Id, Theirs, Theirs ? Theirs->getDefinitionLoc() : Ours->getDefinitionLoc());
        continue;
      }
      Hidden[Id] = Theirs;
      if (Theirs && Host.knowsFeatureTest(Name))
        Questions.insert(Theirs);
    }
    // Fortified headers turn calls into macros for Clang. The models are for the plain calls.
    IdentifierInfo *Fortify = PP.getIdentifierInfo("_FORTIFY_SOURCE");
    if (MacroInfo *Level = PP.getMacroInfo(Fortify)) {
      Hidden[Fortify] = Level;
      define(Fortify, nullptr, Level->getDefinitionLoc());
    }
    Hidden.try_emplace(Fortify, nullptr);
  }

  void define(IdentifierInfo *Name, MacroInfo *Info, SourceLocation Loc) {
    if (Info)
      PP.appendDefMacroDirective(Name, Info, Loc);
    else if (PP.getMacroInfo(Name))
      PP.appendMacroDirective(Name, new (PP.getPreprocessorAllocator()) UndefMacroDirective(Loc));
  }

  void swap(SourceLocation Loc) {
    ShowingHost = !ShowingHost;
    for (auto &[Name, Info] : Hidden) {
      MacroInfo *Shown = PP.getMacroInfo(Name);
      if (Shown != Info)
        define(Name, Info, Loc);
      Info = Shown;
    }
  }

  Preprocessor &PP;
  const HostCompiler &Host;
  llvm::DenseMap<IdentifierInfo *, MacroInfo *> Hidden; ///< The definitions of the other side.
  llvm::DenseSet<const MacroInfo *> Questions;
  std::map<std::string, std::string> Answers;
  bool SeenPredefines = false, Prepared = false, ShowingHost = false;
};

} // namespace

void impersonate(Preprocessor &PP, const HostCompiler &Host) {
  std::string Text = fmt::format("#define {}nothing(x)\n", HostPrefix.data());
  for (const auto &[Name, Definition] : Host.macros())
    Text += fmt::format("#define {}{}{}\n", HostPrefix.data(), Name, Definition);
  for (const std::string &Test : HostCompiler::featureTests())
    if (Host.knowsFeatureTest(Test) && mustAsk(Host, Test))
      Text +=
          fmt::format("#define {0}{1}(x) {2}{1}\n", HostPrefix.data(), Test, AnswerPrefix.data());
  PP.setPredefines(Text + PP.getPredefines());
  PP.addPPCallbacks(std::make_unique<Impersonation>(PP, Host));
}

} // namespace memsafe
