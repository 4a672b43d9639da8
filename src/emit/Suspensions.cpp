// Suspensions.cpp: lowers a function, with those macros undefined that would undo its checks.
//
// After `#define count (state->count)`, a check of `state->count` cannot be written down, since the
// member's name would be expanded again. All uses of such a macro in the function are expanded, and
// its definition is put aside for the length of the body.
#include "memsafe/emit/Lowering.h"

#include <fmt/format.h>

using namespace clang;

namespace memsafe {
namespace {

class Suspensions {
public:
  Suspensions(FileContext &File, const FunctionDecl *Function)
      : File(File), Body(File.range(Function->getBody())) {
    for (unsigned At = Body.First; At <= Body.Last; ++At)
      if (File.Print.namesItsMacro(At))
        Names.push_back(At);
  }

  bool mayBeNeeded() const { return !Names.empty(); }

  /// Returns false if that cannot help to print the token.
  bool add(unsigned Token) {
    if (!llvm::is_contained(Names, Token) || File.token(Body.First).getLocation().isMacroID() ||
        File.token(Body.Last).getLocation().isMacroID())
      return false;
    return Macros.insert(File.token(Token).getIdentifierInfo());
  }

  void expandUses() {
    for (unsigned At : Names)
      if (Macros.contains(File.token(At).getIdentifierInfo())) {
        File.Print.suspend(At);
        File.Changes.wrap({At, At}, " ", "");
      }
  }

  /// Throws Unprintable if another macro is in the way.
  void finish() {
    if (mayBeNeeded())
      File.Print.flatten(Body, File.Changes);
    std::string Opening, Closing;
    for (const IdentifierInfo *Macro : Macros) {
      Opening += fmt::format("\n#pragma push_macro(\"{0}\")\n#undef {0}", Macro->getName().str());
      Closing += fmt::format("\n#pragma pop_macro(\"{}\")", Macro->getName().str());
    }
    if (!Macros.empty())
      File.Changes.wrap(Body, Opening + resume(Body.First), Closing + resume(Body.Last));
  }

private:
  std::string resume(unsigned Token) const {
    return fmt::format("\n#line {}\n",
                       File.SM.getPresumedLineNumber(File.token(Token).getLocation()));
  }

  FileContext &File;
  TokenRange Body;
  std::vector<unsigned> Names;
  llvm::SetVector<const IdentifierInfo *> Macros;
};

} // namespace

void lowerFunction(FileContext &File, Id Index) {
  const Function &F = File.Code.Functions[Index];
  const auto *Declaration = static_cast<const FunctionDecl *>(F.Declaration);
  Suspensions Macros(File, Declaration);
  TokenRange Range{firstToken(File, Declaration), File.position(Declaration->getEndLoc())};
  Edits::Table Before = File.Changes.snapshot(Range);
  std::set<Id> DeclaredBefore = Macros.mayBeNeeded() ? File.DeclaredInner : std::set<Id>();
  for (;;)
    try {
      Macros.expandUses();
      Lowering Attempt(File, Index);
      Attempt.run();
      Macros.finish();
      return Attempt.extendSignatures();
    } catch (const Unprintable &Problem) {
      if (!Macros.add(Problem.Token))
        throw Unsupported{F.Name, "a check would have to go inside a macro that names itself"};
      File.Changes.restore(Range, Before);
      File.DeclaredInner = DeclaredBefore;
    }
}

} // namespace memsafe
