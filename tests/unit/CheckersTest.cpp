// CheckersTest.cpp: each checker accepts what the rewriter makes, and refuses it once it is broken.
#include "Annotated.h"

#include "memsafe/plan/Checker.h"
#include "memsafe/schedule/Checker.h"

#include <catch2/catch.hpp>
#include <llvm/ADT/STLExtras.h>

using namespace memsafe;
using Catch::Contains;

namespace {

struct Sample {
  explicit Sample(const std::string &Text)
      : All(test::rewriteText(Text)), F(All.Code.Functions[0]), Plan(All.Plans[0]),
        Steps(makeSchedule(All.Code, All.Plans, 0)) {
    checkModel(F);
    checkPlan(F, Plan, "all");
    checkSchedule(F, Plan, Steps);
  }

  /// The list that holds the first action of this kind, and its place there.
  template <typename What> std::pair<Actions *, Actions::iterator> first() {
    for (auto &[At, Added] : Steps.Versions[0])
      for (auto It = Added.Before.begin(); It != Added.Before.end(); ++It)
        if (std::holds_alternative<What>(*It))
          return {&Added.Before, It};
    throw std::runtime_error("the sample has no such action");
  }

  Rewritten All;
  Function &F;
  FunctionPlan &Plan;
  Schedule Steps;
};

constexpr const char *Calling = "int *next(void); int f(int *p) { return next()[p[1]]; }";

} // namespace

TEST_CASE("the model's checker refuses steps that are no tree, and an access with no event") {
  Sample Tree(Calling);
  ++Tree.F.Steps[1].End;
  CHECK_THROWS_WITH(checkModel(Tree.F), Contains("its operands"));

  Sample Events(Calling);
  for (Block &It : Events.F.Blocks)
    It.Events.clear();
  CHECK_THROWS_WITH(checkModel(Events.F), Contains("not one event"));
}

TEST_CASE("the model's checker refuses a value from a branch that may not have run") {
  Sample It("int *next(void); void f(int *p, int c) { if (c) *next() = 1; *p = 2; }");
  It.F.Accesses.back().Address = It.F.Accesses.front().Address;
  CHECK_THROWS_WITH(checkModel(It.F), Contains("before it is defined"));
}

TEST_CASE("the plan's checker refuses a check that relies on a missing guard") {
  Sample It("void f(int *p, int n) { for (int i = 0; i < n; i++) p[i] = i; }");
  It.Plan.Loops[0].Guard.clear();
  CHECK_THROWS_WITH(checkPlan(It.F, It.Plan, "guards"), Contains("guard that is missing"));
}

TEST_CASE("the schedule's checker refuses an access whose check is lost") {
  Sample It("int f(int *p) { return *p; }");
  auto [List, Place] = It.first<Test>();
  List->erase(Place);
  CHECK_THROWS_WITH(checkSchedule(It.F, It.Plan, It.Steps), Contains("without its check"));
}

TEST_CASE("the schedule's checker refuses a peek of a call") {
  Sample It(Calling);
  auto [List, Place] = It.first<Spill>();
  List->erase(Place);
  CHECK_THROWS_WITH(checkSchedule(It.F, It.Plan, It.Steps),
                    Contains("side effect") || Contains("before it is set"));
}

TEST_CASE("the schedule's checker refuses a temporary of another statement") {
  Sample It(Calling);
  for (Temporary &Each : It.Steps.Temporaries)
    Each.Statement = 0;
  CHECK_THROWS_WITH(checkSchedule(It.F, It.Plan, It.Steps), Contains("outlives its statement"));
}
