#include "memsafe/report/Review.h"

#include "memsafe/report/Stats.h"

#include <fmt/format.h>
#include <llvm/ADT/STLExtras.h>

namespace memsafe {
namespace {

size_t verdictOf(Decision What) {
  switch (What) {
  case Decision::Proved: return 0;
  case Decision::Guarded: return 1;
  case Decision::Merged: return 2;
  case Decision::Untainted: return 4;
  default: return 3;
  }
}

} // namespace

std::string Finding::explanation() const {
  std::string Text = Reason;
  if (!Obstacle.empty())
    Text += fmt::format("; it stays in the loop because {}. To move it: {}", Obstacle, Advice);
  return Text;
}

std::vector<Finding> listFindings(const Program &Code, const FilePlan &Plans,
                                  llvm::function_ref<std::string(Node)> Spelling) {
  std::vector<Finding> Found;
  for (auto [F, Plan] : llvm::zip(Code.Functions, Plans))
    for (const Access &A : F.Accesses) {
      if (A.Checks.empty())
        continue;
      const CheckPlan &Its = Plan.verdict(A);
      Finding It{A.Where, F.Name, Spelling(A.Syntax), A.Writes, verdictOf(Its.What)};
      It.Form = nameOf(Its.What);
      It.Pass = Its.Pass;
      It.Reason = Its.Reason;
      if (Its.Loop != None)
        It.Reason += fmt::format(" on line {}", F.Loops[Its.Loop].Where.Line);
      if (Its.ByCaller && Plan.TakesCover && isEmitted(Its.What))
        It.Reason += ", unless the guard of a caller's loop covers it";
      if (Its.Stuck && isEmitted(Its.What)) {
        It.Obstacle = Its.Stuck->Why;
        It.Advice = Its.Stuck->Advice;
      }
      Found.push_back(std::move(It));
    }
  for (const Omission &It : Code.Omissions)
    Found.push_back({It.Where, "", "", false, Verdicts.size() - 1, Verdicts.back(), "", It.Reason});
  std::stable_sort(Found.begin(), Found.end(), [](const Finding &A, const Finding &B) {
    return std::tie(A.Where.File, A.Where.Line, A.Where.Column) <
           std::tie(B.Where.File, B.Where.Line, B.Where.Column);
  });
  return Found;
}

} // namespace memsafe
