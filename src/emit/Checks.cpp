// Checks.cpp: writes the checks that the plan has left for an access.
#include "memsafe/emit/Lowering.h"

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

Decision Lowering::decisionOf(Id Check) const {
  const CheckPlan &It = Plan.Checks[Check];
  bool Applies = It.Loop == None || (!InCheckedCopy && OpenLoops.contains(It.Loop));
  return Applies ? It.What : It.Otherwise;
}

bool Lowering::isChecked(Id Access) const {
  return Access != None && llvm::any_of(F.Accesses[Access].Checks, [&](Id Check) {
           return decisionOf(Check) >= Decision::Live;
         });
}

void Lowering::requestChecks(Id Access, const Path &Way) {
  if (!isChecked(Access))
    return;
  Decision Last = decisionOf(F.Accesses[Access].Checks.back());
  if (Way.From == Path::Kind::Temporary)
    Requests[Way.Root].Spill = true;
  else if (Last == Decision::Live || Last == Decision::Checked)
    request(Way);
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
  int64_t From = 0, To = 0;
  std::vector<std::string> List;
  for (const CheckPlan::Follower &It : All) {
    const Access &A = F.Accesses[F.Checks[It.Check].Access];
    int64_t Size = *F.constant(A.Size);
    // One that lies between two others cannot be the first to fail.
    if (It.Offset >= From && It.Offset + Size <= To)
      continue;
    From = std::min(From, It.Offset);
    To = std::max(To, It.Offset + Size);
    List.push_back(fmt::format("{}{}:{}@{}:{}", A.Writes ? 'w' : 'r', It.Offset, Size,
                               static_cast<long>(A.Where.Line) - First.Where.Line, A.Where.Column));
  }
  return fmt::format("MEMSAFE_SPAN({}, {}, {}, {}, \"{}\", {})",
                     What.Size.empty() ? "&(" + What.Text + ")" : What.Text, From, To, Handle,
                     joined(List, " "), site(Site));
}

void Lowering::addChecks(Id Index, const Path &Way, const Subject &What, const Expr *Site,
                         Lowered &To) {
  const Access &A = F.Accesses[Index];
  std::string Macro =
      fmt::format("MEMSAFE_{}{}", A.Writes ? "WRITE" : "READ", What.Size.empty() ? "" : "_BYTES");
  std::string Bytes = What.Size.empty() ? What.Text : What.Text + ", " + What.Size;
  auto Add = [&](const char *Form, const std::string &Bound) {
    To.Prefixes.push_back(fmt::format("{}{}({}, {}, {})", Macro, Form, Bytes, Bound, site(Site)));
  };
  for (Id Check : A.Checks) {
    const auto *Bound = static_cast<const Expr *>(F.Checks[Check].Syntax);
    const CheckPlan &Its = Plan.Checks[Check];
    Decision Choice = decisionOf(Check);
    if (Choice < Decision::Live)
      continue;
    // A literal is a pointer by now, and tcc gets the address of a variable-length array wrong.
    bool Literal = Way.From == Path::Kind::Literal && Bound == Way.Root;
    if (Literal || (namedVariable(Bound) && Bound->getType()->isVariableArrayType()))
      To.Prefixes.push_back(fmt::format(
          "MEMSAFE_{}_FROM({}, {}, {}, {})", A.Writes ? "WRITE" : "READ",
          What.Size.empty() ? fmt::format("&({0}), sizeof({0})", What.Text) : Bytes, peek(Bound),
          Literal ? literalSize(Bound) : "sizeof " + peek(Bound), site(Site)));
    else if (F.Checks[Check].Against == Check::Bound::Array)
      Add("_IN", peek(Bound));
    else if (Choice == Decision::Held)
      Add("_HELD", Held.at({Its.Loop, Its.Hold}));
    else if (!Its.Followers.empty())
      To.Prefixes.push_back(span(Check, What, rootHandle(Way, To), Site));
    else
      Add(Choice == Decision::Live ? "_LIVE" : "", rootHandle(Way, To));
  }
}

} // namespace memsafe
