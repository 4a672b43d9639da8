// Statements.cpp: schedules a function's statements, and each guarded loop a second time.
#include "memsafe/model/Structure.h"
#include "memsafe/schedule/Scheduler.h"

#include <llvm/Support/SaveAndRestore.h>

namespace memsafe {
namespace {

using Kind = Step::Kind;

/// Marks the statement whose temporaries are being made, unless it is part of an expression.
class InStatement {
public:
  InStatement(Scheduler &S, Id At) : S(S), Outermost(S.Statement == None) {
    if (!Outermost)
      return;
    S.Statement = At;
    for (Id Part = At; Part < S.F.Steps[At].End; ++Part)
      if (Kind What = S.F.Steps[Part].What;
          (What == Kind::Store || What == Kind::Update) && S.F.variableOf(Part) != None)
        S.Assigned.insert(S.F.variableOf(Part));
  }
  InStatement(const InStatement &) = delete;
  InStatement &operator=(const InStatement &) = delete;
  ~InStatement() {
    if (!Outermost)
      return;
    S.Statement = None;
    S.Assigned.clear();
  }

private:
  Scheduler &S;
  bool Outermost;
};

/// Schedules a Full step, whose actions come before the step Before.
void fullExpression(Scheduler &S, Id At, Id Before) {
  const Step &Own = S.F.Steps[At];
  if (Own.What != Kind::Full || Own.Untouchable)
    return;
  InStatement Statement(S, At);
  auto Found = S.Into.find(At);
  std::optional<Term> Into = Found == S.Into.end() ? std::nullopt : Found->second;
  size_t Mark = S.Pending.size();
  evaluate(S, Own.Operands[0], {.Handle = Into.has_value(), .Discarded = Own.Discarded});
  if (Into)
    deliver(S, Own.Operands[0], *Into);
  enclose(S, Before, Mark);
}

void endWith(Scheduler &S, Id At) {
  Actions Ends;
  endScope(S, S.F.Steps[At].Scope, Ends);
  if (!Ends.empty())
    S.at(At).After = std::move(Ends);
}

void scope(Scheduler &S, Id At) {
  const Step &Own = S.F.Steps[At];
  for (Id Part : Own.Operands)
    statement(S, Part);
  Kind Last = Own.Operands.empty() ? Kind::Nothing : S.F.Steps[Own.Operands.back()].What;
  if (Last == Kind::Return || Last == Kind::Jump)
    return;
  if (At == 0)
    S.at(At).After = endFunction(S, Own.Scope);
  else
    endWith(S, At);
}

void jump(Scheduler &S, Id At) {
  size_t Mark = S.Pending.size();
  forEachScopeLeft(S.F, S.F.Steps[At], [&](Id Scope) { endScope(S, Scope, S.Pending); });
  enclose(S, At, Mark);
}

/// A pointer that assembly changes keeps its bounds if it is still within them.
void followOutput(Scheduler &S, Id At, Id Output) {
  Id Variable = S.F.variableOf(Output);
  if (S.F.Steps[Output].What == Kind::Load || !S.F.Variables[Variable].Type.Pointer ||
      !S.Plan.Metadata.Variables[Variable])
    return;
  Term Handle{Term::Kind::Handle, Variable};
  if (S.F.Steps[At].Jumps || S.F.Steps[Output].What == Kind::Store)
    S.add(Assign{Handle, apply(Primitive::Unknown)});
  S.at(At).After.emplace_back(Assign{
      Handle, apply(Primitive::Rederive, Term{Term::Kind::Variable, Variable}, number(0), Handle)});
}

void assembly(Scheduler &S, Id At) {
  const Step &Own = S.F.Steps[At];
  size_t Mark = S.Pending.size();
  for (Id Part : Own.Operands) {
    bool Accesses = S.F.Steps[Part].ByAssembly;
    bool Replaces = Accesses && S.F.Steps[Part].What == Kind::Store &&
                    S.F.variableOf(Part) == None && S.F.typeOf(Part).isPointer();
    if (Accesses)
      place(S, Part, Replaces ? Level::Peek : Level::Nothing);
    else
      evaluate(S, Part, {});
    if (Replaces)
      S.add(apply(Primitive::Forget, peek(S.F.Steps[Part].Operands[0])));
    if (Own.Tangled && S.F.Steps[Part].Calls)
      fix(S, Accesses ? S.F.Steps[Part].Operands[0] : Part);
  }
  for (Id Part : Own.Operands)
    if (S.F.Steps[Part].ByAssembly && S.F.variableOf(Part) != None)
      followOutput(S, At, Part);
  enclose(S, At, Mark);
}

void loopParts(Scheduler &S, const Step &Own) {
  for (Id Part : Own.BodyFirst ? std::array<size_t, 3>{2, 1, 3} : std::array<size_t, 3>{1, 2, 3})
    statement(S, Own.Operands[Part]);
}

bool isGuardedByCaller(const Scheduler &S, Id Index, const LoopPlan &Its) {
  return !S.Within.Retrying && Its.Holds.empty() && Its.CoveredCalls.empty() && S.Plan.TakesCover &&
         llvm::all_of(S.Plan.Checks,
                      [&](const CheckPlan &It) { return It.Loop != Index || It.ByCaller; });
}

/// What one copy of a loop keeps in a variable, the other does not.
void loopCopy(Scheduler &S, Id At) {
  size_t Before = S.KeptInOrder.size();
  loopParts(S, S.F.Steps[At]);
  for (; S.KeptInOrder.size() > Before; S.KeptInOrder.pop_back())
    S.Kept.erase(S.KeptInOrder.back());
}

void hoistedLoop(Scheduler &S, Id At, const LoopPlan &Its) {
  Id Index = S.F.Steps[At].Index;
  llvm::SaveAndRestore Outer(S.Within);
  S.Within.Retrying = std::exchange(S.Within.Checked, false);
  Additions &Loop = S.at(At);
  Loop.Hoisted = &Its;
  Loop.InitFirst |= Its.AfterInit;
  if (!Its.Guard.empty()) {
    Loop.UnlessCovered = isGuardedByCaller(S, Index, Its);
    llvm::SaveAndRestore Guarded(S.Within);
    S.Within.Checked = true;
    S.Within.Version = Loop.Copy = S.Result.Versions.size();
    S.Result.Versions.emplace_back();
    loopCopy(S, At);
  }
  for (size_t Hold = 0; Hold < Its.Holds.size(); ++Hold)
    Loop.Bounds.push_back(S.temporary(Temporary::Kind::Bounds).Index);
  S.Within.OpenLoops[Index] = &Loop;
  loopCopy(S, At);
}

void loop(Scheduler &S, Id At) {
  const Step &Own = S.F.Steps[At];
  Id Init = Own.Operands[0];
  statement(S, Init);
  // What follows a declaration as a whole needs it to be a statement, which a pragma rules out.
  Version &All = S.Result.Versions[S.Within.Version];
  if (auto Found = All.find(Init); Found != All.end() && !Found->second.After.empty()) {
    if (S.F.Scopes[Own.Scope].Lingers)
      Found->second.After.clear();
    else
      S.at(At).InitFirst = true;
  }
  const std::vector<LoopPlan> &Plans = S.Within.Checked ? S.Plan.RetriedLoops : S.Plan.Loops;
  const LoopPlan *Its =
      Own.Index == None || S.Within.Retrying || Plans.empty() ? nullptr : &Plans[Own.Index];
  if (Its && (!Its->Holds.empty() || !Its->Guard.empty() || !Its->Covered.empty()))
    hoistedLoop(S, At, *Its);
  else
    loopParts(S, Own);
  endWith(S, At);
}

} // namespace

void statement(Scheduler &S, Id At) {
  const Step &Own = S.F.Steps[At];
  if (Own.Untouchable && Own.What != Kind::Loop)
    return;
  switch (Own.What) {
  case Kind::Full: return fullExpression(S, At, At);
  case Kind::Scope: return scope(S, At);
  case Kind::Loop: return loop(S, At);
  case Kind::Jump: return jump(S, At);
  case Kind::If:
  case Kind::Switch:
    fullExpression(S, Own.Operands[0], Own.OwnLine ? At : Own.Operands[0]);
    for (Id Part : llvm::drop_begin(Own.Operands))
      statement(S, Part);
    return;
  case Kind::Declarations:
  case Kind::Return:
  case Kind::Assembly: {
    InStatement Statement(S, At);
    return (Own.What == Kind::Return     ? returnStatement
            : Own.What == Kind::Assembly ? assembly
                                         : declarations)(S, At);
  }
  default:
    for (Id Part : Own.Operands)
      statement(S, Part);
    if (Own.What == Kind::Region)
      endWith(S, At);
  }
}

Scheduler::Scheduler(const Program &Code, const FilePlan &Plans, Id Self)
    : Code(Code), Plans(Plans), F(Code.Functions[Self]), Plan(Plans[Self]),
      Requests(F.Steps.size()), Left(F.Steps.size()) {}

Term Scheduler::temporary(Temporary::Kind What, Id Step) {
  bool Lasts = What == Temporary::Kind::Kept || What == Temporary::Kind::Bounds ||
               What == Temporary::Kind::Replied;
  Result.Temporaries.push_back({What, Step, Lasts ? None : Statement});
  return {Term::Kind::Temporary, static_cast<int64_t>(Result.Temporaries.size() - 1)};
}

Actions Scheduler::cut(size_t Mark) {
  auto First = Pending.begin() + static_cast<ptrdiff_t>(Mark);
  Actions Taken(std::make_move_iterator(First), std::make_move_iterator(Pending.end()));
  Pending.erase(First, Pending.end());
  return Taken;
}

Schedule makeSchedule(const Program &Code, const FilePlan &Plans, Id Function) {
  Scheduler S(Code, Plans, Function);
  S.Result.Versions.emplace_back();
  placeRecords(S);
  receiveParameters(S);
  statement(S, 0);
  return std::move(S.Result);
}

} // namespace memsafe
