// Suspensions.cpp: writes a function, with those macros undefined that would undo its checks.
//
// Which those are shows only once its text has been made. That text may use them, and is made
// again.
#include "memsafe/emit/FileContext.h"

using namespace clang;

namespace memsafe {

void writeProtected(FileContext &File, Id Index) {
  const auto *Declaration =
      static_cast<const FunctionDecl *>(File.Code.Functions[Index].Declaration);
  TokenRange Range{firstTokenOf(Declaration, File.File), File.position(Declaration->getEndLoc())};
  bool MayRepeat = File.Print.beginFunction(Range);
  size_t EditsBefore = File.Changes.made();
  Edits::Table Before = File.Changes.snapshot(Range);
  std::set<Id> DeclaredBefore = MayRepeat ? File.DeclaredInner : std::set<Id>();
  for (;;) {
    writeFunction(File, Index);
    if (!File.Print.suspendClashes(File.Changes) || !MayRepeat)
      return;
    File.Changes.dropAfter(EditsBefore);
    File.Changes.restore(Range, Before);
    File.DeclaredInner = DeclaredBefore;
  }
}

} // namespace memsafe
