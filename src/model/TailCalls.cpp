// TailCalls.cpp: finds the tail calls that a program may depend on to run in bounded stack.
//
// Those are the ones on a cycle of tail calls, where all other files count as one function that may
// call any function which they can reach. Any other adds a bounded number of frames.
#include "memsafe/model/Structure.h"

#include <llvm/ADT/DenseMap.h>
#include <llvm/ADT/GraphTraits.h>
#include <llvm/ADT/SCCIterator.h>
#include <llvm/ADT/STLExtras.h>

namespace memsafe {
namespace {

using Kind = Step::Kind;

struct Site {
  Id Invocation;
  Id Callee; ///< The number of functions, for code elsewhere.
  bool Widens;
  bool Roundabout = false;
};

struct Vertex {
  std::vector<Vertex *> Next;
  std::vector<Site> Sites;
};

} // namespace
} // namespace memsafe

template <> struct llvm::GraphTraits<memsafe::Vertex *> {
  using NodeRef = memsafe::Vertex *;
  using ChildIteratorType = std::vector<NodeRef>::iterator;
  static NodeRef getEntryNode(NodeRef It) { return It; }
  static ChildIteratorType child_begin(NodeRef It) { return It->Next.begin(); }
  static ChildIteratorType child_end(NodeRef It) { return It->Next.end(); }
};

namespace memsafe {
namespace {

/// Adds the calls after which the step At has nothing left to do.
void findSites(const Function &F, Id At, bool Widens, Id Elsewhere, std::vector<Site> &Sites) {
  const Step &It = F.Steps[At];
  auto Descend = [&](Id Part) { findSites(F, Part, Widens, Elsewhere, Sites); };
  switch (It.What) {
  case Kind::Call:
    if (const Invocation &How = F.Invocations[It.Index];
        How.What == Invocation::Kind::Program && !How.NoReturn && How.Sizes.empty()) {
      Id Callee = F.Calls[How.Call].Callee;
      Sites.push_back({It.Index, Callee == None ? Elsewhere : Callee, Widens});
    }
    return;
  case Kind::Compute:
    Widens |= It.Handle.What == Origin::Kind::Operand && It.Handle.Fits;
    if (It.Handle.What == Origin::Kind::Operand || !F.typeOf(At).carriesPointers())
      if (It.Operands.size() == 1 && (It.Implicit || It.Discarded || It.Handle.Source != None))
        Descend(It.Operands[0]);
    return;
  case Kind::Comma:
  case Kind::And:
  case Kind::Or: return Descend(It.Operands.back());
  case Kind::Choice:
    if (It.Operands.size() == 3) {
      Descend(It.Operands[1]);
      return Descend(It.Operands[2]);
    }
    [[fallthrough]];
  case Kind::Block: {
    size_t First = Sites.size();
    if (!Widens && (It.What == Kind::Choice || It.Index != None))
      Descend(It.What == Kind::Choice ? It.Operands[1] : It.Index + 1);
    for (Site &Each : llvm::drop_begin(Sites, First))
      Each.Roundabout = true;
    return;
  }
  default: return;
  }
}

/// The blocks from that of the call to the function's end, if nothing happens in them after it.
std::vector<Id> idleWayOut(const Function &F, Id Call) {
  constexpr size_t MostJoins = 16;
  auto IsWork = [](Event Each) { return Each.What != Event::Kind::ScopeEnd; };
  std::vector<Id> Way = {F.Calls[Call].Block};
  Event Last = *llvm::find_if(llvm::reverse(F.Blocks[Way[0]].Events), IsWork);
  bool Final = Last.What == Event::Kind::Call && Last.Index == Call;
  while (Final && F.Blocks[Way.back()].Successors.size() == 1 && Way.size() <= MostJoins) {
    Way.push_back(F.Blocks[Way.back()].Successors[0]);
    Final = llvm::none_of(F.Blocks[Way.back()].Events, IsWork);
  }
  const Block &End = F.Blocks[Way.back()];
  return Final && End.Successors.empty() && End.Returns ? Way : std::vector<Id>();
}

/// What the function returns when it goes through the blocks of Way, or None.
Id returnedBy(const Function &F, const std::vector<Id> &Way,
              const llvm::DenseMap<Id, Id> &Returned) {
  Id V = None;
  for (size_t At = Way.size(); At-- > 0;) {
    if (auto Found = Returned.find(Way[At]); Found != Returned.end())
      V = Found->second;
    const std::vector<Id> &From = F.Blocks[Way[At]].Predecessors;
    if (At && V != None && F.Values[V].Kind == Op::Phi && F.Values[V].Block == Way[At])
      V = F.Values[V].Operands[llvm::find(From, Way[At - 1]) - From.begin()];
  }
  return V;
}

std::vector<Site> sitesOf(const Function &F, bool Optimises, Id Elsewhere) {
  std::vector<Site> Sites;
  for (const Step &It : F.Steps)
    if (It.What == Kind::Return && !It.Operands.empty() && (Optimises || It.MustTail))
      findSites(F, It.Operands[0], false, Elsewhere, Sites);
  const CType &Result = F.Types[F.ResultType];
  if (!Optimises || Result.HoldsPointers)
    return Sites;
  llvm::DenseMap<Id, Id> Returned;
  for (const Return &It : F.Returns)
    Returned[It.Block] = It.Value;
  std::vector<bool> Known(F.Invocations.size());
  for (const Site &It : Sites)
    Known[It.Invocation] = true;
  for (auto [Index, How] : llvm::enumerate(F.Invocations)) {
    if (How.What != Invocation::Kind::Program || Known[Index])
      continue;
    const Call &It = F.Calls[How.Call];
    std::vector<Id> Way = idleWayOut(F, How.Call);
    // With no handle to hand back only the arguments matter, so any last call may count.
    if (!Way.empty() && (!Result.isPointer() || returnedBy(F, Way, Returned) == It.Result))
      Sites.push_back(
          {static_cast<Id>(Index), It.Callee == None ? Elsewhere : It.Callee, false, true});
  }
  return Sites;
}

/// Whether the function can be left, or entered again, between the start of a call and its end.
bool hasSuddenWays(const Function &F) {
  return F.ReturnsTwice || llvm::any_of(F.Steps, [&](const Step &It) {
           return (It.What == Kind::Return || It.What == Kind::Jump) &&
                  F.Scopes[It.Scope].InExpression;
         });
}

/// A callee cannot take more arguments on the stack than its caller was given.
bool outgrowsRegisters(const Function &F, unsigned Registers) {
  size_t Count = F.Types[F.ResultType].isPointer();
  for (Id Type : F.ParameterTypes)
    Count += 1 + F.Types[Type].carriesPointers();
  return Count > Registers;
}

void keepCycle(Program &Code, const std::vector<Vertex> &Graph, const std::vector<Id> &Members,
               unsigned Registers) {
  Id Elsewhere = Code.Functions.size();
  auto OnCycle = [&](const Site &It) { return llvm::binary_search(Members, It.Callee); };
  // A handle that is returned through an argument can only be passed on to another such argument.
  bool Mixed = llvm::any_of(Members, [&](Id Index) {
    return Index == Elsewhere || Code.Functions[Index].Calling == Convention::Slots ||
           (Members.size() > 1 && outgrowsRegisters(Code.Functions[Index], Registers)) ||
           llvm::any_of(Graph[Index].Sites,
                        [&](const Site &It) { return It.Widens && OnCycle(It); });
  });
  for (Id Index : Members) {
    if (Index == Elsewhere)
      continue;
    Function &F = Code.Functions[Index];
    if ((Mixed && F.Types[F.ResultType].carriesPointers()) ||
        (Members.size() > 1 && outgrowsRegisters(F, Registers)))
      F.Calling = Convention::Slots;
    bool Sudden = hasSuddenWays(F);
    for (const Site &It : llvm::make_filter_range(Graph[Index].Sites, OnCycle)) {
      F.Invocations[It.Invocation].Tail = true;
      F.Invocations[It.Invocation].Roundabout = It.Roundabout && !It.Widens && !Sudden;
    }
  }
}

} // namespace

void keepTailCalls(Program &Code, bool Optimises, unsigned Registers) {
  Id Elsewhere = Code.Functions.size();
  std::vector<Vertex> Graph(Elsewhere + 2);
  for (auto [Index, F] : llvm::enumerate(Code.Functions)) {
    Graph[Index].Sites = sitesOf(F, Optimises, Elsewhere);
    for (const Site &It : Graph[Index].Sites)
      Graph[Index].Next.push_back(&Graph[It.Callee]);
    if (!F.Private)
      Graph[Elsewhere].Next.push_back(&Graph[Index]);
    Graph.back().Next.push_back(&Graph[Index]);
  }
  for (auto Part = llvm::scc_begin(&Graph.back()); !Part.isAtEnd(); ++Part) {
    std::vector<Id> Members;
    for (const Vertex *It : *Part)
      Members.push_back(It - Graph.data());
    llvm::sort(Members);
    if (Part.hasCycle())
      keepCycle(Code, Graph, Members, Registers);
  }
}

} // namespace memsafe
