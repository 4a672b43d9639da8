// Checks.cpp: the tests that the plan has left for an access.
#include "memsafe/schedule/Scheduler.h"

namespace memsafe {
namespace {

using Form = Test::Form;

const CheckPlan &planOf(const Scheduler &S, Id Check) {
  bool Retried = S.Within.Retrying && S.Plan.Checks[Check].Loop != None;
  return (Retried ? S.Plan.RetriedChecks : S.Plan.Checks)[Check];
}

Decision decisionOf(const Scheduler &S, Id Check) {
  const CheckPlan &It = planOf(S, Check);
  bool Applies = It.Loop == None || (!S.Within.Checked && S.Within.OpenLoops.contains(It.Loop));
  return Applies ? It.What : It.Otherwise;
}

bool isDoneByCaller(const FunctionPlan &Plan, Id Check) {
  const CheckPlan &It = Plan.Checks[Check];
  return Plan.TakesCover && It.ByCaller && llvm::all_of(It.Followers, [&](const auto &Follower) {
           return Plan.Checks[Follower.Check].ByCaller;
         });
}

/// Adds the tests of one check, each a variant of Like.
void addTests(Scheduler &S, const Route &Way, const Test &Like) {
  const Check &Its = S.F.Checks[Like.Check];
  const CheckPlan &Plan = planOf(S, Like.Check);
  Decision Choice = decisionOf(S, Like.Check);
  auto Add = [&](Form How, Term Bound, std::optional<Term> Extent = {}) {
    Test It = Like;
    It.How = How;
    It.Bound = std::move(Bound);
    It.Extent = std::move(Extent);
    S.add(std::move(It));
  };
  // A literal is a pointer by now, and tcc gets the address of a variable-length array wrong.
  if (Way.From == Root::Literal && Its.Step == Way.Base)
    return Add(Form::From, peek(Its.Step), Term{Term::Kind::Size, Its.Step});
  if (Its.Against == Check::Bound::Array && S.F.Steps[Its.Step].What == Step::Kind::Object &&
      !S.F.typeOf(Its.Step).Size)
    return Add(Form::From, peek(Its.Step), apply(Primitive::SizeOf, peek(Its.Step)));
  if (Its.Against == Check::Bound::Array)
    return Add(Form::Inside, peek(Its.Step));
  if (Choice == Decision::Held)
    return Add(Form::Held,
               {Term::Kind::Temporary, S.Within.OpenLoops.at(Plan.Loop)->Bounds[Plan.Hold]});
  if (usesHandle(Choice))
    return Add(!Plan.Followers.empty()    ? Form::Span
               : Choice == Decision::Live ? Form::Live
                                          : Form::Handle,
               baseHandle(S, Way));
  const PointerFact &Fact = S.Plan.Given.Checks[Like.Check];
  if (Fact.Strays != PointerFact::Stray::Never)
    Add(Fact.Strays == PointerFact::Stray::Null ? Form::NotNull : Form::Usable, peek(Way.Base));
  if (Choice == Decision::Sized)
    Add(Form::From, peek(Way.Base), number(Fact.Extent));
}

} // namespace

bool isChecked(const Scheduler &S, Id Access) {
  return Access != None && llvm::any_of(S.F.Accesses[Access].Checks,
                                        [&](Id Check) { return isEmitted(decisionOf(S, Check)); });
}

void requestChecks(Scheduler &S, Id Access, const Route &Way) {
  if (!isChecked(S, Access))
    return;
  Decision Last = decisionOf(S, S.F.Accesses[Access].Checks.back());
  if (Way.From == Root::Temporary)
    S.Requests[Way.Base].Spill = true;
  else if (Last == Decision::Live || Last == Decision::Checked)
    request(S, Way);
}

void addChecks(Scheduler &S, Id Access, const Route &Way, Id Site, const Term &Subject,
               const std::optional<Term> &Size) {
  for (Id Check : S.F.Accesses[Access].Checks)
    if (isEmitted(decisionOf(S, Check)))
      addTests(S, Way,
               {Form::Handle, Check, Site, Subject, Size, {}, {}, isDoneByCaller(S.Plan, Check)});
}

} // namespace memsafe
