#include "memsafe/schedule/Checker.h"

#include "memsafe/model/Dominators.h"

#include <fmt/format.h>
#include <llvm/ADT/ArrayRef.h>
#include <llvm/ADT/STLExtras.h>
#include <llvm/Support/SaveAndRestore.h>

#include <set>
#include <stdexcept>

namespace memsafe {
namespace {

using Kind = Step::Kind;

class Checker {
public:
  Checker(const Function &F, const FunctionPlan &Plan, const Schedule &Steps)
      : F(F), Plan(Plan), Steps(Steps), Tree(F), Current(&Steps.Versions[0]) {}

  void statement(Id At) {
    const Step &It = F.Steps[At];
    bool Evaluates =
        llvm::is_contained({Kind::Full, Kind::Declarations, Kind::Return, Kind::Assembly}, It.What);
    bool Tests = It.What == Kind::If || It.What == Kind::Switch;
    if (It.Untouchable && It.What != Kind::Loop)
      return;
    if (Statement == None && (Evaluates || Tests)) {
      beginStatement(Tests ? It.Operands[0] : At);
      run(at(At).Before);
      if (Tests)
        statement(It.Operands[0]);
      else
        contents(At);
      Statement = None;
      if (Tests)
        branches(llvm::ArrayRef(It.Operands).drop_front());
      return;
    }
    run(at(At).Before);
    contents(At);
  }

private:
  /// What has surely happened: a temporary has been set, a check has run, or a check has had its
  /// turn, perhaps in a branch that was not taken.
  enum Happened : uint8_t { Set, Checked, Passed };
  using Fact = std::pair<Happened, Id>;

  void require(bool Holds, const char *Rule, Id Index) const {
    if (!Holds)
      throw std::logic_error(
          fmt::format("{}:{}: self-check after scheduling: {} ({})", F.Where.File,
                      Statement == None ? F.Where.Line : F.Steps[Statement].Line, Rule, Index));
  }

  const Additions &at(Id At) const {
    static const Additions Nothing;
    auto Found = Current->find(At);
    return Found == Current->end() ? Nothing : Found->second;
  }

  void beginStatement(Id At) {
    Statement = At;
    Known.clear();
    Learnt.clear();
    Ran.clear();
    Moved.clear();
    Assigned.clear();
    for (Id Part = At; Part < F.Steps[At].End; ++Part)
      if (F.Steps[Part].What == Kind::Store || F.Steps[Part].What == Kind::Update)
        Assigned.insert(F.variableOf(Part));
  }

  void learn(Fact It) {
    if (Known.insert(It).second)
      Learnt.push_back(It);
  }

  /// Forgets, and returns, what was learnt since there were Count facts.
  std::vector<Fact> forget(size_t Count) {
    std::vector<Fact> Lost(Learnt.begin() + static_cast<ptrdiff_t>(Count), Learnt.end());
    Learnt.resize(Count);
    for (Fact It : Lost)
      Known.erase(It);
    return Lost;
  }

  void branches(llvm::ArrayRef<Id> Parts) {
    for (Id Part : Parts) {
      size_t Count = Learnt.size();
      step(Part);
      for (Fact It : forget(std::min(Count, Learnt.size())))
        if (It.first == Passed)
          learn(It);
    }
  }

  /// No operand may rely on what another does.
  void unsequenced(llvm::ArrayRef<Id> Parts) {
    std::vector<Fact> All;
    for (Id Part : Parts) {
      size_t Count = Learnt.size();
      step(Part);
      llvm::append_range(All, forget(Count));
    }
    for (Fact It : All)
      learn(It);
  }

  void peekAt(Id At, bool Late) {
    const Step &It = F.Steps[At];
    if (Moved.contains(At))
      return require(Known.contains({Set, Moved[At]}), "a peek uses a temporary that is not set",
                     At);
    Late |= Ran.contains(At);
    bool Writes = It.What == Kind::Store || It.What == Kind::Update;
    require(It.What == Kind::Call
                ? F.Invocations[It.Index].Repeatable
                : It.What <= Kind::Update || (It.What >= Kind::Comma && It.What <= Kind::Choice),
            "a peek has a side effect", At);
    require(!Late || !(Writes || (It.What == Kind::Load && (F.variableOf(At) == None ||
                                                            Assigned.contains(F.variableOf(At))))),
            "a peek is taken after its value may have changed", At);
    for (Id Operand : llvm::drop_begin(It.Operands, It.What == Kind::Comma)) {
      require(Moved.contains(Operand) || at(Operand).Before.empty(), "a peek passes a check", At);
      peekAt(Operand, Late);
    }
  }

  void use(const Term &It) {
    auto Index = static_cast<Id>(It.Index);
    if (It.is(Primitive::Reference))
      return learn({Set, It.Operands[0].Index});
    for (const Term &Operand : It.Operands)
      use(Operand);
    switch (It.What) {
    case Term::Kind::Peek:
    case Term::Kind::Argument: return peekAt(Index, false);
    case Term::Kind::NewValue:
    case Term::Kind::Overflow:
      for (Id Operand : F.Steps[Index].Operands)
        peekAt(Operand, false);
      return;
    case Term::Kind::Result: return require(false, "a hole is not filled", Statement);
    case Term::Kind::Temporary: return useTemporary(Index);
    case Term::Kind::Handle:
      return require(Plan.Metadata.Variables[Index], "a variable's handle is not planned for",
                     Index);
    case Term::Kind::Record:
      return require(Plan.Metadata.Objects[Index], "an object's record is not planned for", Index);
    default: return;
    }
  }

  // The runtime sets some through their address, and an aggregate may only lend its entries.
  void useTemporary(Id Index) const {
    const Temporary &It = Steps.Temporaries[Index];
    require(It.Statement == None || It.Statement == Statement, "a temporary outlives its statement",
            Index);
    bool Assigns =
        It.What == Temporary::Kind::Handle || It.What == Temporary::Kind::Callee ||
        (It.What == Temporary::Kind::Value && F.typeOf(It.Step).Is != CType::Shape::Record);
    require(!Assigns || Known.contains({Set, Index}), "a temporary may be used before it is set",
            Index);
  }

  bool isKept(Id Check) const {
    const CheckPlan &It = Plan.Checks[Check];
    return isEmitted(It.What) && isEmitted(It.Otherwise) && It.Loop == None &&
           !F.Accesses[F.Checks[Check].Access].AtMost;
  }

  void test(const Test &It) {
    constexpr Id Reach = 32;
    for (const std::optional<Term> &Part :
         {std::optional(It.Subject), It.Size, std::optional(It.Bound), It.Extent})
      if (Part)
        use(*Part);
    const Access &Own = F.Accesses[F.Checks[It.Check].Access];
    for (Id Earlier = It.Check - std::min(It.Check, Reach); Earlier < It.Check; ++Earlier) {
      const Access &Other = F.Accesses[F.Checks[Earlier].Access];
      require(!isKept(Earlier) || Other.Statement != Own.Statement || Own.Unordered ||
                  Other.Unordered || !Tree.dominates(Other.Block, Own.Block) ||
                  Known.contains({Passed, Earlier}),
              "a check passes one that it may rely on", It.Check);
    }
    learn({Checked, It.Check});
    learn({Passed, It.Check});
    CallsBefore[It.Check] = Calls;
  }

  void access(Id Index) {
    const Access &It = F.Accesses[Index];
    for (Id Check : It.Checks)
      if (isKept(Check)) {
        require(Known.contains({Checked, Check}), "an access may run without its check", Check);
        require(It.Unordered || CallsBefore[Check] == Calls,
                "a call may come between a check and its access", Check);
      }
  }

  void run(const Actions &All) {
    for (const Action &It : All)
      if (const auto *Spilled = std::get_if<Spill>(&It)) {
        itself(Spilled->Step);
        Moved[Spilled->Step] = Spilled->Into;
        learn({Set, Spilled->Into});
      } else if (const auto *Tested = std::get_if<Test>(&It)) {
        test(*Tested);
      } else if (const auto *Given = std::get_if<Assign>(&It)) {
        use(Given->Value);
        if (Given->Variable.What == Term::Kind::Temporary)
          learn({Set, Given->Variable.Index});
        use(Given->Variable);
      } else {
        use(std::get<Term>(It));
      }
  }

  void itself(Id At) {
    const Step &It = F.Steps[At];
    const Additions &Added = at(At);
    llvm::ArrayRef<Id> Parts = It.Operands;
    for (const Term &Argument : Added.Arguments)
      use(Argument);
    if (It.What == Kind::Comma || It.What == Kind::Block) {
      for (Id Part : Parts)
        step(Part);
    } else if (It.What > Kind::Comma) {
      step(Parts[0]);
      branches(Parts.drop_front());
    } else {
      unsequenced(Parts);
    }
    bool Invokes = It.What == Kind::Call || It.What == Kind::Atomic;
    if (It.What >= Kind::Load && It.What <= Kind::Update && It.Index != None)
      access(It.Index);
    for (Id Access : Invokes ? F.Invocations[It.Index].Accesses : std::vector<Id>())
      access(Access);
    Calls += Invokes && F.Invocations[It.Index].What != Invocation::Kind::Pure;
    Ran.insert(At);
    run(Added.After);
  }

  void step(Id At) {
    if (!F.Steps[At].isExpression())
      return statement(At);
    run(at(At).Before);
    if (at(At).Replacement)
      use(*at(At).Replacement);
    else if (!Moved.contains(At))
      itself(At);
  }

  void contents(Id At) {
    const Step &It = F.Steps[At];
    const Additions &Added = at(At);
    if (Added.Copy != None) {
      llvm::SaveAndRestore Other(Current, &Steps.Versions[Added.Copy]);
      branches(llvm::ArrayRef(It.Operands).drop_front());
      Moved.erase(Moved.lower_bound(At), Moved.lower_bound(It.End));
      Ran.erase(Ran.lower_bound(At), Ran.lower_bound(It.End));
    }
    for (Id Part : It.Operands)
      step(Part);
    if (Added.Keeps != None)
      learn({Set, Added.Keeps});
    run(Added.After);
  }

  const Function &F;
  const FunctionPlan &Plan;
  const Schedule &Steps;
  Dominators Tree;
  const Version *Current;

  Id Statement = None;
  std::set<Id> Assigned;
  std::set<Fact> Known;
  std::vector<Fact> Learnt;
  std::set<Id> Ran;
  std::map<Id, Id> Moved; ///< Each step that is spilled, with its temporary.
  unsigned Calls = 0;
  std::map<Id, unsigned> CallsBefore;
};

} // namespace

void checkSchedule(const Function &F, const FunctionPlan &Plan, const Schedule &Steps) {
  Checker(F, Plan, Steps).statement(0);
}

} // namespace memsafe
