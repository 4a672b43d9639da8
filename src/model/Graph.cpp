// Graph.cpp: lays the steps out in the blocks of a control-flow graph.
#include "memsafe/model/Structure.h"

#include <llvm/ADT/DenseMap.h>
#include <llvm/ADT/STLExtras.h>

namespace memsafe {
namespace {

using Kind = Step::Kind;
using Stop = Itinerary::Stop;

class GraphBuilder {
public:
  explicit GraphBuilder(Function &F) : F(F) {}

  Itinerary run() {
    visit(0);
    goTo(Exit);
    return number();
  }

private:
  struct Draft {
    std::vector<Stop> Stops;
    std::vector<Id> Successors;
    Id Test = None;
  };
  /// Computed gotos all pass through Dispatch, which keeps the edges few.
  static constexpr Id Entry = 0, Exit = 1, Dispatch = 2;

  Id fresh() {
    Drafts.emplace_back();
    return Drafts.size() - 1;
  }
  void stop(Stop::Kind What, Id Index = None) { Drafts[Current].Stops.push_back({What, Index}); }
  void edge(Id To) { Drafts[Current].Successors.push_back(To); }
  /// Goes on in To.
  void enter(Id To) {
    edge(To);
    Current = To;
  }
  /// What follows is not reached from here.
  void goTo(Id To) {
    edge(To);
    Current = fresh();
  }

  /// Where a jump to a label, or out of a loop or switch, arrives; or one that continues a loop.
  Id target(Id At, bool Continues = false) {
    auto [Known, IsNew] = Targets.try_emplace({At, Id{Continues}});
    return Known->second = IsNew ? fresh() : Known->second;
  }

  void leave(Id Scope) {
    if (F.Scopes[Scope].HasCleanup)
      stop(Stop::Kind::Synchronise);
    if (!F.Scopes[Scope].Objects.empty())
      stop(Stop::Kind::Leave, Scope);
  }

  void decide(Id Test, Id True, Id False) {
    if (std::optional<bool> Truth = F.Steps[Test].Truth)
      return edge(*Truth ? True : False);
    Drafts[Current].Test = Test;
    Drafts[Current].Successors = {True, False};
  }

  /// Ends the current block. The last operand of && or || has the branch of the whole test.
  void branch(Id At, Id True, Id False) {
    const Step &It = F.Steps[At];
    if (It.What == Kind::Nothing)
      return edge(True);
    if (It.What == Kind::Full)
      return branch(It.Operands[0], True, False);
    if (It.What != Kind::And && It.What != Kind::Or) {
      visit(At);
      return decide(At, True, False);
    }
    Id Right = fresh();
    It.What == Kind::And ? branch(It.Operands[0], Right, False)
                         : branch(It.Operands[0], True, Right);
    Current = Right;
    branch(It.Operands[1], True, False);
  }

  void logical(const Step &It) {
    Id Right = fresh(), Join = fresh();
    It.What == Kind::And ? branch(It.Operands[0], Right, Join)
                         : branch(It.Operands[0], Join, Right);
    Current = Right;
    visit(It.Operands[1]);
    enter(Join);
  }

  void choice(const Step &It) {
    Id Then = fresh(), Otherwise = fresh(), Join = fresh();
    if (It.Operands.size() == 2) {
      visit(It.Operands[0]);
      decide(It.Operands[0], Join, Otherwise);
    } else {
      branch(It.Operands[0], Then, Otherwise);
      Current = Then;
      visit(It.Operands[1]);
      edge(Join);
    }
    Current = Otherwise;
    visit(It.Operands.back());
    enter(Join);
  }

  void conditional(const Step &It) {
    bool HasElse = F.Steps[It.Operands[2]].What != Kind::Nothing;
    Id Then = fresh(), Otherwise = fresh();
    branch(It.Operands[0], Then, Otherwise);
    Current = Then;
    visit(It.Operands[1]);
    if (!HasElse)
      return enter(Otherwise);
    Id Join = fresh();
    edge(Join);
    Current = Otherwise;
    visit(It.Operands[2]);
    enter(Join);
  }

  // A switch on an enumeration may meet any value.
  void selection(Id At, const Step &It) {
    visit(It.Operands[0]);
    Id Head = Switches[At] = Current;
    Current = fresh();
    visit(It.Operands[1]);
    if (!Defaulted.contains(At))
      Drafts[Head].Successors.push_back(target(At));
    enter(target(At));
  }

  void label(Id At, const Step &It) {
    enter(target(At));
    if (It.Index != None)
      Drafts[Switches[It.Index]].Successors.push_back(Current);
    if (It.Default)
      Defaulted[It.Index] = At;
    if (It.Addressed)
      Drafts[Dispatch].Successors.push_back(Current);
    visit(It.Operands[0]);
  }

  /// The header has two ways in: from the first clause, and from the latch.
  void loop(Id At, const Step &It) {
    visit(It.Operands[0]);
    enter(fresh());
    Id Header = Current, Next = fresh();
    if (!It.BodyFirst) {
      branch(It.Operands[1], Next, target(At));
      Current = Next;
    }
    visit(It.Operands[2]);
    enter(target(At, true));
    visit(It.Operands[3]);
    if (It.BodyFirst) {
      branch(It.Operands[1], Next, target(At));
      Current = Next;
    }
    Latches.emplace_back(At, Current);
    edge(Header);
    Current = target(At);
    leave(It.Scope);
  }

  void jump(const Step &It) {
    forEachScopeLeft(F, It, [&](Id Scope) { leave(Scope); });
    // A jump back over a declaration runs its cleanup handler too.
    if (F.HasCleanups && It.Index < static_cast<Id>(&It - F.Steps.data()) &&
        F.Steps[It.Index].What == Kind::Label)
      stop(Stop::Kind::Synchronise);
    goTo(target(It.Index, It.Continues));
  }

  /// This thread may skip the region, and others run beside it and around it.
  void region(const Step &It) {
    Id Join = fresh();
    stop(Stop::Kind::Synchronise);
    Id Fork = Current;
    for (Id Part : It.Operands) {
      Current = Fork;
      enter(fresh());
      visit(Part);
      leave(It.Scope);
      edge(Join);
    }
    Current = Fork;
    enter(Join);
    stop(Stop::Kind::Synchronise);
  }

  /// What follows a step, once its operands and the step itself are done.
  void after(const Step &It) {
    if (It.What == Kind::Scope)
      leave(It.Scope);
    if (It.What == Kind::Return && F.HasCleanups)
      stop(Stop::Kind::Synchronise);
    if (It.What == Kind::Return || It.What == Kind::IndirectJump)
      goTo(It.What == Kind::Return ? Exit : Dispatch);
    if (It.What == Kind::Call && F.Invocations[It.Index].NoReturn)
      Current = fresh();
    if (It.Jumps) {
      edge(Dispatch);
      enter(fresh());
    }
  }

  void visit(Id At) {
    const Step &It = F.Steps[At];
    switch (It.What) {
    case Kind::If: return conditional(It);
    case Kind::Switch: return selection(At, It);
    case Kind::Label: return label(At, It);
    case Kind::Loop: return loop(At, It);
    case Kind::Jump: return jump(It);
    case Kind::Region: return region(It);
    case Kind::Choice: choice(It); break;
    case Kind::And:
    case Kind::Or: logical(It); break;
    case Kind::Assembly:
      // It does its own accesses, all at once.
      for (Id Operand : It.Operands)
        visit(F.Steps[Operand].ByAssembly ? F.Steps[Operand].Operands[0] : Operand);
      break;
    default:
      for (Id Operand : It.inOrder())
        visit(Operand);
    }
    stop(Stop::Kind::Step, At);
    after(It);
  }

  /// The reachable drafts in reverse post-order, and then those others that hold steps.
  std::vector<Id> order() {
    std::vector<Id> Order;
    std::vector<bool> Seen(Drafts.size());
    std::vector<std::pair<Id, size_t>> Stack = {{Entry, Drafts[Entry].Successors.size()}};
    for (Seen[Entry] = true; !Stack.empty();) {
      auto &[At, Left] = Stack.back();
      if (!Left) {
        Order.push_back(At);
        Stack.pop_back();
      } else if (Id Next = Drafts[At].Successors[--Left]; !Seen[Next]) {
        Seen[Next] = true;
        Stack.emplace_back(Next, Drafts[Next].Successors.size());
      }
    }
    std::reverse(Order.begin(), Order.end());
    F.ReachableBlocks = Order.size();
    for (Id At = 0; At < Drafts.size(); ++At)
      if (!Seen[At] && (At == Exit || !Drafts[At].Stops.empty()))
        Order.push_back(At);
    return Order;
  }

  Itinerary number() {
    std::vector<Id> Order = order(), Numbers(Drafts.size(), None);
    for (auto [B, At] : llvm::enumerate(Order))
      Numbers[At] = B;
    Itinerary Result;
    F.Blocks.resize(Order.size());
    for (auto [B, At] : llvm::enumerate(Order)) {
      bool Reachable = B < F.ReachableBlocks;
      Result.Stops.push_back(std::move(Drafts[At].Stops));
      Result.Tests.push_back(Reachable ? Drafts[At].Test : None);
      for (Id To : Reachable ? Drafts[At].Successors : std::vector<Id>()) {
        F.Blocks[B].Successors.push_back(Numbers[To]);
        F.Blocks[Numbers[To]].Predecessors.push_back(B);
      }
    }
    for (auto [Loop, Latch] : Latches)
      if (Numbers[Latch] < F.ReachableBlocks)
        Result.Latches.emplace_back(Loop, Numbers[Latch]);
    llvm::sort(Result.Latches);
    for (std::vector<Id> Work = {Numbers[Exit]}; !Work.empty();) {
      Block &It = F.Blocks[Work.back()];
      Work.pop_back();
      if (!std::exchange(It.Returns, true))
        llvm::append_range(Work, It.Predecessors);
    }
    return Result;
  }

  Function &F;
  std::vector<Draft> Drafts{3};
  Id Current = Entry;
  llvm::DenseMap<std::pair<Id, Id>, Id> Targets;
  llvm::DenseMap<Id, Id> Switches, Defaulted; ///< The block of its test; its default label.
  std::vector<std::pair<Id, Id>> Latches;
};

} // namespace

void forEachScopeLeft(const Function &F, const Step &Jump, llvm::function_ref<void(Id)> Visit) {
  for (Id Scope = Jump.Scope; !F.encloses(Scope, F.Steps[Jump.Index].Scope);
       Scope = F.Scopes[Scope].Parent)
    Visit(Scope);
}

Itinerary buildGraph(Function &F) { return GraphBuilder(F).run(); }

} // namespace memsafe
