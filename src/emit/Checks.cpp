// Checks.cpp: writes the checks that the plan has left for an access.
#include "memsafe/emit/Lowering.h"
#include "memsafe/support/Text.h"

#include <fmt/format.h>

using namespace clang;

namespace memsafe {

Id Lowering::visitAccess(const Expr *Syntax) {
  auto Found = Accesses.find(Syntax);
  if (Found == Accesses.end())
    return None;
  Visited.insert(Syntax);
  return Found->second;
}

const CheckPlan &Lowering::planOf(Id Check) const {
  return (Retrying && Plan.Checks[Check].Loop != None ? Plan.RetriedChecks : Plan.Checks)[Check];
}

Decision Lowering::decisionOf(Id Check) const {
  const CheckPlan &It = planOf(Check);
  bool Applies = It.Loop == None || (!InCheckedCopy && OpenLoops.contains(It.Loop));
  return Applies ? It.What : It.Otherwise;
}

bool Lowering::isChecked(Id Access) const {
  return Access != None && llvm::any_of(F.Accesses[Access].Checks,
                                        [&](Id Check) { return isEmitted(decisionOf(Check)); });
}

void Lowering::requestChecks(Id Access, const Path &Way) {
  if (!isChecked(Access))
    return;
  Decision Last = decisionOf(F.Accesses[Access].Checks.back());
  if (Way.From == Path::Kind::Temporary)
    Requests[Way.Root].Spill = true;
  else if (Last == Decision::Live || Last == Decision::Checked)
    request(Way);
  else if (Last == Decision::NotNull || Last == Decision::Sized)
    Requests[Way.Root] = {Level::Peek, Requests[Way.Root].Handle, false, false,
                          Way.Root->HasSideEffects(Context)};
}

bool Lowering::isDoneByCaller(Id Check) const {
  const CheckPlan &It = Plan.Checks[Check];
  return Plan.TakesCover && It.ByCaller && llvm::all_of(It.Followers, [&](const auto &Follower) {
           return Plan.Checks[Follower.Check].ByCaller;
         });
}

std::string Lowering::site(const Expr *E) const {
  SourceLocation Loc = reportedLocation(E, File.SM);
  return sitePlaceholder(File.SM.getSpellingLineNumber(Loc), File.SM.getSpellingColumnNumber(Loc));
}

std::string Lowering::span(Id Check, const Subject &What, const std::string &Handle,
                           const Expr *Site) {
  const Access &First = F.Accesses[F.Checks[Check].Access];
  std::vector<CheckPlan::Follower> All = Plan.Checks[Check].Followers;
  All.insert(All.begin(), {Check, 0});
  constexpr size_t LongestText = 40;
  int64_t From = 0, To = 0;
  std::vector<std::string> List, Texts;
  for (const CheckPlan::Follower &It : All) {
    const Access &A = F.Accesses[F.Checks[It.Check].Access];
    int64_t Size = *F.constant(A.Size);
    // One that lies between two others cannot be the first to fail.
    if (It.Offset >= From && It.Offset + Size <= To)
      continue;
    Texts.push_back(spelling(A.Syntax, File.File).substr(0, LongestText));
    From = std::min(From, It.Offset);
    To = std::max(To, It.Offset + Size);
    List.push_back(fmt::format("{}{}:{}@{}:{}", A.Writes ? 'w' : 'r', It.Offset, Size,
                               static_cast<long>(A.Where.Line) - First.Where.Line, A.Where.Column));
  }
  return fmt::format("MEMSAFE_SPAN({}, {}, {}, {}, {}, {})",
                     What.Size.empty() ? "&(" + What.Text + ")" : What.Text, From, To, Handle,
                     quoteC(joined(List, " ") + ";" + joined(Texts, ";")), site(Site));
}

std::vector<std::string> Lowering::checkTexts(Id Check, const Path &Way, const Subject &What,
                                              const Expr *Site, Lowered &To) {
  const auto *Bound = static_cast<const Expr *>(F.Checks[Check].Syntax);
  const CheckPlan &Its = planOf(Check);
  const char *Verb = F.Accesses[F.Checks[Check].Access].Writes ? "WRITE" : "READ";
  std::string Bytes = What.Size.empty() ? What.Text : What.Text + ", " + What.Size;
  auto Against = [&](const char *Form, const std::string &Limit) {
    return fmt::format("MEMSAFE_{}{}{}({}, {}, {})", Verb, What.Size.empty() ? "" : "_BYTES", Form,
                       Bytes, Limit, site(Site));
  };
  auto From = [&](const std::string &Start, const std::string &Extent) {
    return fmt::format("MEMSAFE_{}_FROM({}, {}, {}, {})", Verb,
                       What.Size.empty() ? fmt::format("&({0}), sizeof({0})", What.Text) : Bytes,
                       Start, Extent, site(Site));
  };
  // A literal is a pointer by now, and tcc gets the address of a variable-length array wrong.
  if (Way.From == Path::Kind::Literal && Bound == Way.Root)
    return {From(peek(Bound), literalSize(Bound))};
  if (namedVariable(Bound) && Bound->getType()->isVariableArrayType())
    return {From(peek(Bound), "sizeof " + peek(Bound))};
  if (F.Checks[Check].Against == Check::Bound::Array)
    return {Against("_IN", peek(Bound))};
  Decision Choice = decisionOf(Check);
  if (Choice == Decision::Held)
    return {Against("_HELD", Held.at({Its.Loop, Its.Hold}))};
  if (!Its.Followers.empty())
    return {span(Check, What, rootHandle(Way, To), Site)};
  if (usesHandle(Choice))
    return {Against(Choice == Decision::Live ? "_LIVE" : "", rootHandle(Way, To))};
  const PointerFact &Fact = Plan.Given.Checks[Check];
  std::vector<std::string> Texts;
  if (Fact.Strays != PointerFact::Stray::Never)
    Texts.push_back(Against(Fact.Strays == PointerFact::Stray::Null ? "_NOT_NULL" : "_USABLE",
                            Roots[Way.Root].Peek));
  if (Choice == Decision::Sized)
    Texts.push_back(From(Roots[Way.Root].Peek, std::to_string(Fact.Extent)));
  return Texts;
}

void Lowering::addChecks(Id Index, const Path &Way, const Subject &What, const Expr *Site,
                         Lowered &To) {
  for (Id Check : F.Accesses[Index].Checks)
    if (isEmitted(decisionOf(Check)))
      for (const std::string &Text : checkTexts(Check, Way, What, Site, To))
        To.Prefixes.push_back(isDoneByCaller(Check) ? "MEMSAFE_UNLESS_COVERED(" + Text + ")"
                                                    : Text);
}

} // namespace memsafe
