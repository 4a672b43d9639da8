// Neighbours.cpp: covers `p->a`, `p->b` and `p->c` with one check.
//
// A failure may move up only past code that is sure to go on and that shows nothing to the world.
// The widened check lists its followers, so that the report still names the one that fails.
#include "memsafe/plan/Planner.h"

#include <map>

namespace memsafe {

void planNeighbours(Planner &State) {
  constexpr size_t MostFollowers = 16;
  const Function &F = State.F;
  std::vector<CheckPlan> &Plans = State.Result.Checks;
  for (Id B = 0; B < F.ReachableBlocks && !F.HasOpenMp; ++B) {
    std::map<std::tuple<Id, Id, Id>, std::pair<Id, int64_t>> Leaders;
    for (Event It : F.Blocks[B].Events) {
      if (It.What != Event::Kind::Access) {
        if (It.What == Event::Kind::ScopeEnd || !State.Calls.of(F.Calls[It.Index]).Returns ||
            State.Calls.of(F.Calls[It.Index]).MayFree)
          Leaders.clear();
        continue;
      }
      const Access &A = F.Accesses[It.Index];
      if (A.Checks.empty() || A.Unordered || A.AtMost || A.Volatile)
        continue;
      Id Index = A.Checks.back();
      const Check &Its = F.Checks[Index];
      std::optional<Footing> Bytes = footingOf(F, State.Flow, Its);
      if (!Bytes || Bytes->Begin == Bytes->End || !Its.PlainHandle ||
          (Plans[Index].What != Decision::Checked && Plans[Index].What != Decision::Live))
        continue;
      auto [Found, IsNew] = Leaders.try_emplace(Bytes->key(), Index, Bytes->Begin);
      auto [Leader, Start] = Found->second;
      if (IsNew || Plans[Leader].Followers.size() == MostFollowers ||
          F.Accesses[F.Checks[Leader].Access].Where.File != A.Where.File)
        continue;
      Plans[Leader].Followers.push_back({Index, Bytes->Begin - Start});
      Plans[Leader].What = Plans[Leader].Otherwise = Decision::Checked;
      Plans[Index] = {Decision::Merged, Decision::Merged,
                      "the check of a neighbouring access covers it", "neighbours"};
    }
  }
}

} // namespace memsafe
