// Lives.cpp: which locals have records, where those are kept, and what ends on each way out.
#include "memsafe/model/Structure.h"
#include "memsafe/schedule/Scheduler.h"

namespace memsafe {
namespace {

/// Beyond so many, the objects of a scope in the frame are ended by one action.
constexpr size_t MostEndedSingly = 4;

bool usesRole(const Function &F, LibcModel::Role Wanted) {
  return llvm::any_of(F.Invocations,
                      [&](const Invocation &It) { return It.Model && It.Model->Does == Wanted; });
}

/// Whether naming every record at every way out would take text out of proportion.
bool hasManyEndings(const Scheduler &S) {
  constexpr size_t Allowance = 256, PerRecordOrExit = 4;
  const Function &F = S.F;
  std::vector<size_t> Open(F.Scopes.size()); // The records that are in scope.
  for (auto [Index, It] : llvm::enumerate(F.Scopes))
    Open[Index] = S.Recorded[Index].size() + (Index ? Open[It.Parent] : S.Lingering.size());
  size_t Records = S.Result.Lives.Objects.size(), Exits = 0, Endings = 0;
  for (const Step &It : F.Steps) {
    Exits += It.What == Step::Kind::Return || It.What == Step::Kind::Jump;
    if (It.What == Step::Kind::Return)
      Endings += F.HiddenScopeEnds ? Records : Open[It.Scope];
    else if (It.What == Step::Kind::Jump)
      forEachScopeLeft(F, It, [&](Id Scope) { Endings += S.Recorded[Scope].size(); });
  }
  return Endings > Allowance + PerRecordOrExit * (Records + Exits);
}

/// The newest first, which is the order that the runtime finds cheapest.
void endObjects(const Records &Lives, llvm::ArrayRef<Id> Objects, Actions &To) {
  if (Objects.size() > MostEndedSingly && Lives.Places[Objects[0]] != None)
    return To.push_back(apply(Primitive::EndSeveral, Term{Term::Kind::Record, Objects[0]},
                              number(static_cast<int64_t>(Objects.size()))));
  for (Id Object : llvm::reverse(Objects))
    To.emplace_back(apply(Primitive::End, Term{Term::Kind::Record, Object}));
}

} // namespace

void placeRecords(Scheduler &S) {
  const Function &F = S.F;
  Records &Lives = S.Result.Lives;
  // A cleanup handler may still use the objects of its own scope and of those around it.
  std::vector<bool> Cleaned(F.Scopes.size());
  for (Id Index = F.Scopes.size(); Index-- > 0;)
    if ((Cleaned[Index] = Cleaned[Index] || F.Scopes[Index].HasCleanup) && Index)
      Cleaned[F.Scopes[Index].Parent] = true;
  S.Recorded.resize(F.Scopes.size());
  for (auto [Index, It] : llvm::enumerate(F.Scopes))
    for (Id Object : It.Objects)
      if (!F.Objects[Object].Shared && S.Plan.Metadata.Objects[Object]) {
        Lives.Objects.push_back(Object);
        Id Ends = Index;
        while (F.Scopes[Ends].Lingers)
          Ends = F.Scopes[Ends].Parent;
        (Cleaned[Index] ? S.Lingering : S.Recorded[Ends]).push_back(Object);
      }
  Lives.UsesAlloca = usesRole(F, LibcModel::Role::Alloca);
  Lives.HasFrame = usesRole(F, LibcModel::Role::SetJump) || hasManyEndings(S) ||
                   (F.HasCleanups && (Lives.UsesAlloca || !Lives.Objects.empty()));
  // Each thread in a region has records of its own.
  Lives.Places.assign(F.Objects.size(), None);
  for (auto [Index, Objects] : llvm::enumerate(S.Recorded))
    for (Id Object : Objects)
      if (Lives.HasFrame && !F.Scopes[Index].InRegion)
        Lives.Places[Object] = Lives.Framed++;
  for (Id Object : Lives.HasFrame ? S.Lingering : std::vector<Id>())
    Lives.Places[Object] = Lives.Framed++;
}

void endScope(Scheduler &S, Id Scope, Actions &To) {
  endObjects(S.Result.Lives, S.Recorded[Scope], To);
}

Actions endFunction(Scheduler &S, Id Scope) {
  const Records &Lives = S.Result.Lives;
  Actions Ends;
  if (Lives.HasFrame) {
    if (!S.F.HasCleanups && (Lives.Framed || Lives.UsesAlloca))
      Ends.emplace_back(apply(Primitive::CloseFrame));
    return Ends;
  }
  if (Lives.UsesAlloca)
    Ends.emplace_back(apply(Primitive::EndAllocas, Term{Term::Kind::Allocas}));
  if (S.F.HiddenScopeEnds && !S.F.HasOpenMp) {
    endObjects(Lives, Lives.Objects, Ends);
    return Ends;
  }
  endObjects(Lives, S.Lingering, Ends);
  for (; Scope != None; Scope = S.F.Scopes[Scope].Parent)
    endScope(S, Scope, Ends);
  return Ends;
}

} // namespace memsafe
