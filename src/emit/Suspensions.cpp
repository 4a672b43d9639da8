// Suspensions.cpp: lowers a function, with those macros undefined that would undo its checks.
//
// Which those are shows only once its text has been made. That text may use them, and is made
// again.
#include "memsafe/emit/Lowering.h"

using namespace clang;

namespace memsafe {

void lowerFunction(FileContext &File, Id Index) try {
  const auto *Declaration =
      static_cast<const FunctionDecl *>(File.Code.Functions[Index].Declaration);
  TokenRange Range{firstToken(File, Declaration), File.position(Declaration->getEndLoc())};
  bool MayRepeat = File.Print.beginFunction(Range);
  size_t EditsBefore = File.Changes.made();
  Edits::Table Before = File.Changes.snapshot(Range);
  std::set<Id> DeclaredBefore = MayRepeat ? File.DeclaredInner : std::set<Id>();
  for (;;) {
    Lowering Attempt(File, Index);
    Attempt.run();
    Attempt.extendSignatures();
    if (!File.Print.suspendClashes(File.Changes) || !MayRepeat)
      return;
    File.Changes.dropAfter(EditsBefore);
    File.Changes.restore(Range, Before);
    File.DeclaredInner = DeclaredBefore;
  }
} catch (const Unplaced &) {
  throw Unsupported{File.Code.Functions[Index].Name, "part of it is not made of tokens"};
}

} // namespace memsafe
