#include "memsafe/analysis/Taint.h"

#include "memsafe/analysis/Worklist.h"

namespace memsafe {
namespace {

class TaintFinder {
public:
  TaintFinder(const PointsTo &Pointers, llvm::function_ref<const ControlFlow &(Id)> FlowOf)
      : Pointers(Pointers), Code(Pointers.code()), FlowOf(FlowOf), Values(Code.size()),
        Sites(Pointers.sites().size()), Results(Code.size()), CalledOnInput(Code.size()) {
    for (Id Site = 0; Site < Sites.size(); ++Site)
      Sites[Site] = Pointers.graph().hasEscaped(Site);
    for (Id Index = 0; Index < Code.size(); ++Index)
      start(Index);
    // Arguments carry input down the calls, and results carry it up.
    auto Callees = [&](Id Index) { return Pointers.allCallees(Index); };
    while (std::exchange(Changed, false))
      for (auto Order : {Worklist::callersFirst, Worklist::calleesFirst})
        for (Worklist Work = Order(Code.size(), Callees); !Work.empty();)
          spread(Work.take());
  }

  bool isTainted(Id Index, Id V) const { return V != None && Values[Index][V]; }

private:
  void mark(std::vector<bool>::reference Flag, bool Tainted) {
    if (Tainted && !Flag)
      Flag = Changed = true;
  }

  /// A value that the model does not explain is input.
  void start(Id Index) {
    const Function &F = Code.function(Index);
    std::vector<bool> &Own = Values[Index];
    for (const Value &It : F.Values)
      Own.push_back(It.Kind == Op::Opaque);
    for (const Link &It : F.Links)
      if (It.What <= Link::Kind::Read)
        Own[It.To] = false;
    for (const Access &A : F.Accesses)
      if (A.Loaded != None && !A.Volatile)
        Own[A.Loaded] = false;
    for (auto [At, It] : llvm::enumerate(F.Calls))
      if (It.Result != None && It.Libc.empty())
        Own[It.Result] = Pointers.callees(Index, At).Unknown;
    CalledOnInput[Index] = Pointers.hasEscaped(Index);
    for (Id V : F.ParameterValues)
      Own[V] = Pointers.hasEscaped(Index) || Index == Code.main();
  }

  bool holdsInput(Id Index, Id Address) const {
    const Pointees &Set = Pointers.of(Index, Address);
    return Set.Unknown || isTainted(Index, Address) ||
           llvm::any_of(Set.Targets, [&](const Target &It) { return Sites[It.Site]; });
  }

  void store(Id Index, Id Address, bool Tainted) {
    for (const Target &It : Pointers.of(Index, Address).Targets)
      mark(Sites[It.Site], It.Site > PointerGraph::Unset && (Tainted || isTainted(Index, Address)));
  }

  /// Whether input decides by which way Block is reached from its dominator, or how often.
  bool isChosenByInput(Id Index, Id Block) const {
    const Function &F = Code.function(Index);
    const ControlFlow &Flow = FlowOf(Index);
    for (Id From : F.Blocks[Block].Predecessors)
      for (Id B = From;; B = Flow.dominator(B)) {
        const memsafe::Block &It = F.Blocks[B];
        if (It.Successors.size() > 1 && (It.Condition == None || isTainted(Index, It.Condition)))
          return true;
        if (B == Flow.dominator(Block))
          break;
      }
    return false;
  }

  /// For each block, whether input has a say in its running.
  std::vector<bool> steeredBlocks(Id Index) const {
    const Function &F = Code.function(Index);
    std::vector<bool> Steered(F.Blocks.size(), CalledOnInput[Index]);
    for (Id B = 1; B < F.ReachableBlocks; ++B)
      Steered[B] = Steered[FlowOf(Index).dominator(B)] || isChosenByInput(Index, B);
    return Steered;
  }

  void spreadCalls(Id Index, const std::vector<bool> &Steered) {
    for (auto [At, It] : llvm::enumerate(Code.function(Index).Calls))
      for (Id Callee : Pointers.callees(Index, At).Functions) {
        for (auto [Argument, Parameter] :
             llvm::zip(It.Arguments, Code.function(Callee).ParameterValues))
          mark(Values[Callee][Parameter], isTainted(Index, Argument));
        mark(CalledOnInput[Callee], Steered[It.Block]);
        mark(Values[Index][It.Result], Results[Callee] || isTainted(Index, It.Target));
      }
  }

  void spreadMemory(Id Index, const std::vector<bool> &Steered) {
    const Function &F = Code.function(Index);
    for (const Link &It : F.Links)
      if (It.What == Link::Kind::Copy || It.What == Link::Kind::Move)
        mark(Values[Index][It.To], isTainted(Index, It.From) || It.What == Link::Kind::Move ||
                                       Steered[F.Values[It.To].Block]);
      else if (It.What == Link::Kind::Read)
        mark(Values[Index][It.To], holdsInput(Index, It.From));
      else if (It.What == Link::Kind::Write)
        store(Index, It.To, isTainted(Index, It.From));
      else if (It.What == Link::Kind::WriteBytes)
        store(Index, It.From, true);
    for (const Access &A : F.Accesses) {
      if (A.Loaded != None)
        mark(Values[Index][A.Loaded], holdsInput(Index, A.Address));
      if (A.Writes && (A.Syntax || A.Stored != None))
        store(Index, A.Address,
              A.Stored == None || isTainted(Index, A.Stored) || (A.Syntax && Steered[A.Block]));
    }
  }

  void spread(Id Index) {
    const Function &F = Code.function(Index);
    std::vector<bool> Steered = steeredBlocks(Index);
    for (auto [V, It] : llvm::enumerate(F.Values)) {
      auto Tainted = [&](Id Operand) { return isTainted(Index, Operand); };
      if (It.Kind != Op::Load && (It.Type.Bits || It.Kind == Op::Select))
        mark(Values[Index][V], llvm::any_of(It.Operands, Tainted) ||
                                   (It.Kind == Op::Phi && isChosenByInput(Index, It.Block)));
    }
    spreadMemory(Index, Steered);
    spreadCalls(Index, Steered);
    for (const Return &It : F.Returns)
      mark(Results[Index],
           isTainted(Index, It.Value) || (F.Returns.size() > 1 && Steered[It.Block]));
  }

  const PointsTo &Pointers;
  const World &Code;
  llvm::function_ref<const ControlFlow &(Id)> FlowOf;
  std::vector<std::vector<bool>> Values;
  std::vector<bool> Sites, Results, CalledOnInput;
  bool Changed = true;
};

} // namespace

void findTaint(const PointsTo &Pointers, llvm::function_ref<const ControlFlow &(Id)> FlowOf,
               std::vector<Facts> &Into) {
  TaintFinder Taint(Pointers, FlowOf);
  for (Id Index = 0; Index < Into.size(); ++Index) {
    const Function &F = Pointers.code().function(Index);
    for (auto [It, Fact] : llvm::zip(F.Checks, Into[Index].Checks)) {
      const Access &A = F.Accesses[It.Access];
      // Input may decide when an object ends.
      Fact.Tainted = Taint.isTainted(Index, A.Address) || Taint.isTainted(Index, A.Size) ||
                     Taint.isTainted(Index, It.Extent) ||
                     (It.Against == Check::Bound::Handle && !Fact.Alive);
    }
  }
}

} // namespace memsafe
