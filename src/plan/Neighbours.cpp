// Neighbours.cpp: covers `p->a`, `p->b` and `p->c`, or `v[i]` and `v[i + 1]`, with one check.
//
// A failure may move up only past code that is sure to go on and that shows nothing to the world.
// The widened check lists its followers, so that the report still names the one that fails.
#include "memsafe/plan/Planner.h"

#include <map>

namespace memsafe {
namespace {

/// The check that leads each group, and where its bytes start.
using Leaders = std::map<Footing::Key, std::pair<Id, int64_t>>;

bool isBarrier(const Planner &State, Event It) {
  if (It.What != Event::Kind::Call)
    return It.What == Event::Kind::ScopeEnd;
  const Effects &Call = State.Result.Given.Calls[It.Index];
  return !Call.Returns || Call.Ends;
}

/// Whether every way from the end of the dominator of Join leads to Join, once, past no barrier.
bool isSureToFollow(const Planner &State, Id Join) {
  constexpr size_t MostBetween = 12;
  const std::vector<Block> &Blocks = State.F.Blocks;
  Id Fork = State.Flow.dominator(Join);
  if (llvm::any_of(Blocks[Join].Predecessors, [&](Id From) { return From >= Join; }))
    return false;
  std::vector<Id> Seen = {Fork};
  for (size_t Next = 0; Next < Seen.size(); ++Next) {
    const Block &It = Blocks[Seen[Next]];
    if (It.Successors.empty() || std::max(Seen.size(), It.Successors.size()) > MostBetween ||
        (Next && llvm::any_of(It.Events, [&](Event Each) { return isBarrier(State, Each); })))
      return false;
    for (Id To : It.Successors)
      if (To <= Seen[Next] || To > Join)
        return false;
      else if (To != Join && !llvm::is_contained(Seen, To))
        Seen.push_back(To);
  }
  return true;
}

void join(Planner &State, const Access &A, Leaders &Open) {
  constexpr size_t MostFollowers = 16, MostOpen = 64;
  const Function &F = State.F;
  std::vector<CheckPlan> &Plans = State.Result.Checks;
  if (A.Checks.empty() || A.Unordered || A.AtMost || A.Volatile)
    return;
  Id Index = A.Checks.back();
  if (!F.Checks[Index].PlainHandle ||
      (Plans[Index].What != Decision::Checked && Plans[Index].What != Decision::Live))
    return;
  std::optional<Footing> Bytes = footingOf(F, State.Flow, State.Sums, F.Checks[Index]);
  if (!Bytes || Bytes->Begin == Bytes->End)
    return;
  if (Open.size() > MostOpen)
    Open.clear();
  auto [Found, IsNew] = Open.try_emplace(Bytes->key(), Index, Bytes->Begin);
  auto [Leader, Start] = Found->second;
  if (IsNew || Plans[Leader].Followers.size() == MostFollowers ||
      F.Accesses[F.Checks[Leader].Access].Where.File != A.Where.File)
    return;
  // A leader's check of life serves a follower whose bounds are known.
  if (Plans[Leader].What == Decision::Checked || Plans[Index].What == Decision::Checked) {
    Plans[Leader].Followers.push_back({Index, Bytes->Begin - Start});
    Plans[Leader].What = Plans[Leader].Otherwise = Decision::Checked;
  }
  Plans[Index] = {Decision::Merged, Decision::Merged,
                  "the check of a neighbouring access covers it", "neighbours"};
}

} // namespace

void planNeighbours(Planner &State) {
  const Function &F = State.F;
  std::vector<Leaders> Open(F.ReachableBlocks);
  for (Id B = 0; B < F.ReachableBlocks && !F.HasOpenMp; ++B) {
    if (B && !Open[State.Flow.dominator(B)].empty() && isSureToFollow(State, B))
      Open[B] = Open[State.Flow.dominator(B)];
    for (Event It : F.Blocks[B].Events)
      if (It.What == Event::Kind::Access)
        join(State, F.Accesses[It.Index], Open[B]);
      else if (isBarrier(State, It))
        Open[B].clear();
  }
}

} // namespace memsafe
