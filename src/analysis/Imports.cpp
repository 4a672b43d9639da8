#include "memsafe/analysis/Imports.h"

#include "memsafe/analysis/ControlFlow.h"
#include "memsafe/model/Memory.h"

#include <llvm/ADT/STLExtras.h>

#include <map>

namespace memsafe {
namespace {

constexpr size_t MostImported = 32;

/// Copies the values of a callee that depend on nothing but its arguments and memory.
class Translator {
public:
  Translator(const Function &Callee, const ControlFlow &Flow, Function &Caller, const Call &Site)
      : Callee(Callee), Flow(Flow), Caller(Caller), Site(Site) {}

  /// The access and its checks in the caller's values, or nothing.
  std::optional<Import> access(const Access &A) {
    Block = A.Block;
    Copies.clear();
    Import Result{A, {}};
    Result.What.CheckedByCallee = !A.Checks.empty();
    Result.What.Checks.clear();
    Result.What.Block = Site.Block;
    Result.What.Position = Site.Position;
    Result.What.Address = copy(A.Address);
    Result.What.Size = copy(A.Size);
    bool Whole = Result.What.Address != None && Result.What.Size != None;
    for (Id Index : A.Checks) {
      Check It = Callee.Checks[Index];
      It.Base = copy(It.Base);
      Whole &= It.Base != None && (It.Extent == None || (It.Extent = copy(It.Extent)) != None);
      Result.Checks.push_back(It);
    }
    return Whole ? std::optional(Result) : std::nullopt;
  }

private:
  Id add(Value It, Id Original) {
    It.Block = Site.Block;
    std::vector<int64_t> Key = {static_cast<int64_t>(It.Kind), It.Type.Bits, It.Type.Signed,
                                It.Number};
    llvm::append_range(Key, It.Operands);
    // Two counters with the same bounds are not equal, nor two loads from one place.
    if (It.Kind == Op::Between || It.Kind == Op::Load)
      Key.push_back(Original);
    auto [Known, IsNew] = Added.try_emplace(std::move(Key), Caller.Values.size());
    if (IsNew)
      Caller.Values.push_back(std::move(It));
    return Known->second;
  }

  Id copy(Id V) {
    if (auto Known = Copies.find(V); Known != Copies.end())
      return Known->second;
    Id Result = translate(V);
    return Copies[V] = Result;
  }

  Id translate(Id V) {
    Value It = Callee.Values[V];
    if (It.Kind == Op::Parameter) {
      Id Argument = Site.Arguments[It.Number];
      return It.Type.Bits && Caller.Values[Argument].Type == It.Type ? Argument : None;
    }
    if (It.Kind == Op::Phi && !asCounter(V, It))
      return None;
    if (llvm::is_contained({Op::Opaque, Op::Undefined, Op::Address, Op::Allocation}, It.Kind))
      return None;
    for (size_t I = 0; I < It.Operands.size(); ++I)
      if (It.Kind == Op::Load && I == 1)
        It.Operands[1] = Site.Memory;
      else if ((It.Operands[I] = copy(It.Operands[I])) == None)
        return None;
    return add(It, V);
  }

  /// Turns the phi of `for (i = first; i < limit; i++)` into the numbers that the body sees.
  bool asCounter(Id V, Value &It) const {
    Id Loop = Flow.innermostLoop(It.Block);
    if (It.Type.Pointer || Loop == None || Callee.Loops[Loop].Header != It.Block)
      return false;
    const Value &Next = Callee.Values[It.Operands[1]];
    Id Body = Callee.Blocks[It.Block].Successors[0];
    const std::optional<Comparison> &Test = Flow.entryCondition(Body);
    if (Next.Kind != Op::Add || Next.Operands[0] != V || Callee.constant(Next.Operands[1]) != 1 ||
        !Test || Test->Left != V || (Test->Kind != Op::Less && Test->Kind != Op::LessEqual) ||
        !Flow.contains(Loop, Body) || !Flow.dominates(Body, Block) || !Flow.contains(Loop, Block) ||
        dependsOnLoop(Test->Right, Loop))
      return false;
    It = {
        Op::Between, It.Type, It.Block, Test->Kind == Op::LessEqual, {It.Operands[0], Test->Right}};
    return true;
  }

  bool dependsOnLoop(Id V, Id Loop) const {
    const Value &It = Callee.Values[V];
    if (It.Kind == Op::Phi || !Flow.contains(Loop, It.Block))
      return Flow.contains(Loop, It.Block);
    return It.Kind == Op::Load ? dependsOnLoop(It.Operands[0], Loop)
                               : llvm::any_of(It.Operands, [&](Id Operand) {
                                   return dependsOnLoop(Operand, Loop);
                                 });
  }

  const Function &Callee;
  const ControlFlow &Flow;
  Function &Caller;
  const Call &Site;
  Id Block = None; ///< Of the access being copied.
  llvm::DenseMap<Id, Id> Copies;
  std::map<std::vector<int64_t>, Id> Added;
};

/// Whether Block runs on every call, or in every iteration of loops that do. A guard for anything
/// else could fail for a correct program, every time.
bool isUnconditional(const Function &F, const ControlFlow &Flow, Id Block) {
  for (Id Loop = Flow.innermostLoop(Block); Loop != None; Loop = Flow.parent(Loop)) {
    if (!Flow.dominates(Block, Flow.latch(Loop)))
      return false;
    Block = F.Loops[Loop].Header;
  }
  for (Id B = 0; B < F.ReachableBlocks; ++B)
    if (F.Blocks[B].Returns && F.Blocks[B].Successors.empty())
      return Flow.dominates(Block, B);
  return false;
}

bool writesOutside(const Function &F, const Access &A) {
  const Value &Root = F.Values[underlyingPointer(F, A.Address)];
  return A.Writes && !(Root.Kind == Op::Address && F.Objects[Root.Number].Automatic);
}

/// Gives Site the exported accesses of its callee. Returns them by their index there.
std::vector<Id> importInto(Function &Caller, Call &Site, const Function &Callee,
                           const ControlFlow &Flow) {
  Translator Values(Callee, Flow, Caller, Site);
  std::vector<Id> Exported;
  Site.StoresImported = llvm::none_of(
      Callee.Calls, [&](const Call &It) { return It.MayWrite && Callee.Blocks[It.Block].Returns; });
  for (const Access &A : Callee.Accesses) {
    bool Stores = writesOutside(Callee, A);
    bool Exports = !A.Checks.empty() && !A.AtMost && Callee.constant(A.Size) &&
                   Flow.reachable(A.Block) && isUnconditional(Callee, Flow, A.Block);
    std::optional<Import> Copy = Stores || Exports ? Values.access(A) : std::nullopt;
    Site.StoresImported &= Copy || !Stores;
    if (Copy && Exports)
      llvm::append_range(Exported, A.Checks);
    else if (Copy)
      Copy->Checks.clear();
    if (Copy)
      Site.Imports.push_back(std::move(*Copy));
  }
  return Exported;
}

} // namespace

void importChecks(Program &Code) {
  std::map<Id, ControlFlow> Flows;
  for (Function &Caller : Code.Functions)
    for (Call &Site : Caller.Calls) {
      auto Holds = [&](const Loop &L) { return L.Begin < Site.Position && Site.Position <= L.End; };
      Function *Callee = Site.Callee == None ? nullptr : &Code.Functions[Site.Callee];
      if (!Callee || Callee == &Caller || Callee->Calling == Convention::Slots ||
          Callee->Accesses.size() > MostImported || Callee->ReturnsTwice || Callee->HasOpenMp ||
          Site.Unordered || llvm::none_of(Caller.Loops, Holds))
        continue;
      std::vector<Id> Exported =
          importInto(Caller, Site, *Callee, Flows.try_emplace(Site.Callee, *Callee).first->second);
      if (Callee->Exported.empty())
        Callee->Exported = Exported;
      if (Exported.empty() || Exported != Callee->Exported) {
        Site.Imports.clear();
        Site.StoresImported = false;
      }
    }
}

} // namespace memsafe
