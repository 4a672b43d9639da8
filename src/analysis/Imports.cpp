#include "memsafe/analysis/Imports.h"

#include "memsafe/analysis/ControlFlow.h"
#include "memsafe/model/Memory.h"

#include <llvm/ADT/DenseSet.h>
#include <llvm/ADT/STLExtras.h>

#include <map>

namespace memsafe {
namespace {

/// The accesses and the blocks of a function that exports, and the values of one access.
constexpr size_t MostImported = 32, MostBlocks = 256, MostValues = 256;

/// Copies the values of a callee that depend on nothing but its arguments and memory.
class Translator {
public:
  Translator(const Function &Callee, const ControlFlow &Flow, Function &Caller, const Call &Site)
      : Callee(Callee), Flow(Flow), Caller(Caller), Site(Site) {}

  /// The access and its checks in the caller's values, or nothing.
  std::optional<Import> access(const Import &Own) {
    const Access &A = Own.What;
    Block = A.Block;
    Copies.clear();
    Copied = 0;
    Import Result{A, {}};
    Result.What.CheckedByCallee = !Own.Checks.empty();
    Result.What.Checks.clear();
    Result.What.Block = Site.Block;
    Result.What.Position = Site.Position;
    Result.What.Address = copy(A.Address);
    Result.What.Size = copy(A.Size);
    bool Whole = Result.What.Address != None && Result.What.Size != None;
    for (Check It : Own.Checks) {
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
    Id Result = ++Copied > MostValues ? None : translate(V);
    return Copies[V] = Result;
  }

  Id translate(Id V) {
    Value It = Callee.Values[V];
    if (It.Kind == Op::Parameter) {
      Id Argument = It.Number < std::ssize(Site.Arguments) ? Site.Arguments[It.Number] : None;
      return It.Type.Bits && Argument != None && Caller.Values[Argument].Type == It.Type ? Argument
                                                                                         : None;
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

  bool dependsOnLoop(Id Root, Id Loop) const {
    llvm::SmallDenseSet<Id> Seen;
    for (llvm::SmallVector<Id> Work = {Root}; !Work.empty();) {
      Id V = Work.pop_back_val();
      const Value &It = Callee.Values[V];
      if (!Flow.contains(Loop, It.Block) || !Seen.insert(V).second)
        continue;
      if (It.Kind == Op::Phi || Seen.size() > MostValues)
        return true;
      Work.append(It.Operands.begin(), It.Operands.end() - (It.Kind == Op::Load));
    }
    return false;
  }

  const Function &Callee;
  const ControlFlow &Flow;
  Function &Caller;
  const Call &Site;
  Id Block = None; ///< Of the access being copied.
  llvm::DenseMap<Id, Id> Copies;
  size_t Copied = 0;
  std::map<std::vector<int64_t>, Id> Added;
};

/// Whether one of Blocks runs on every call, or in every iteration of loops that do. A guard for
/// anything else could fail for a correct program, every time.
bool isUnconditional(const Function &F, const ControlFlow &Flow, const std::vector<Id> &Blocks) {
  std::vector<bool> Avoids(F.ReachableBlocks); // Some way there passes none of them.
  llvm::SmallDenseSet<Id> Certain;
  for (Id Block : Blocks) {
    Id Loop = Flow.innermostLoop(Block);
    for (; Loop != None && Flow.dominates(Block, Flow.latch(Loop)); Loop = Flow.parent(Loop))
      Block = F.Loops[Loop].Header;
    if (Loop == None)
      Certain.insert(Block);
  }
  Avoids[0] = true;
  for (Id B = 0; B < F.ReachableBlocks; ++B) {
    Avoids[B] = Avoids[B] && !Certain.contains(B);
    if (F.Blocks[B].Returns && F.Blocks[B].Successors.empty() && Avoids[B])
      return false;
    for (Id Next : F.Blocks[B].Successors)
      Avoids[Next] = Avoids[Next] || Avoids[B];
  }
  return F.Blocks[0].Returns;
}

bool writesOutside(const Function &F, const Access &A) {
  const Value &Root = F.Values[underlyingPointer(F, A.Address)];
  return A.Writes && !(Root.Kind == Op::Address && F.Objects[Root.Number].Automatic);
}

/// An access of the callee's own, or all that one of its calls has imported.
struct Offer {
  const Access *Own;
  Id Call, Block;
  std::vector<Import> Copies;
};

std::vector<Offer> offersOf(Function &Caller, Call &Site, const Function &Callee,
                            const ControlFlow &Flow) {
  Translator Values(Callee, Flow, Caller, Site);
  std::vector<Offer> Offers;
  Site.StoresImported = llvm::none_of(
      Callee.Calls, [&](const Call &It) { return It.MayWrite && Callee.Blocks[It.Block].Returns; });
  for (const Access &A : Callee.Accesses) {
    Import Own{A, {}};
    for (Id Index : A.Checks)
      Own.Checks.push_back(Callee.Checks[Index]);
    bool Stores = writesOutside(Callee, A);
    std::optional<Import> Copy = Stores || !A.Checks.empty() ? Values.access(Own) : std::nullopt;
    Site.StoresImported &= Copy || !Stores;
    if (Copy && (A.AtMost || !Callee.constant(A.Size)))
      Copy->Checks.clear();
    if (Copy)
      Offers.push_back({&A, None, A.Block, {*Copy}});
  }
  for (auto [Index, It] : llvm::enumerate(Callee.Calls)) {
    Offer All{nullptr, static_cast<Id>(Index), It.Block, {}};
    bool Whole = llvm::all_of(It.Imports, [&](const Import &Each) {
      std::optional<Import> Copy = Each.Checks.empty() ? std::nullopt : Values.access(Each);
      if (Copy)
        All.Copies.push_back(std::move(*Copy));
      return Copy || Each.Checks.empty();
    });
    if (Whole && !All.Copies.empty())
      Offers.push_back(std::move(All));
  }
  return Offers;
}

/// Gives Site what its callee exports, and returns that.
Exports importInto(Function &Caller, Call &Site, const Function &Callee, const ControlFlow &Flow) {
  std::vector<Offer> Offers = offersOf(Caller, Site, Callee, Flow);
  std::erase_if(Offers, [&](const Offer &It) { return !Flow.reachable(It.Block); });
  // Two branches that touch the same bytes are as good as one that is always taken.
  std::map<std::pair<Id, Id>, std::vector<Id>> Touching;
  for (const Offer &It : Offers)
    for (const Import &Each : It.Copies)
      Touching[{Each.What.Address, Each.What.Size}].push_back(It.Block);
  Exports Result;
  for (Offer &It : Offers) {
    bool Exported = llvm::all_of(It.Copies, [&](const Import &Each) {
      return !Each.Checks.empty() &&
             isUnconditional(Callee, Flow, Touching[{Each.What.Address, Each.What.Size}]);
    });
    if (Exported && It.Own)
      llvm::append_range(Result.Checks, It.Own->Checks);
    else if (Exported)
      Result.Calls.push_back(It.Call);
    else if (It.Own && writesOutside(Callee, *It.Own))
      It.Copies[0].Checks.clear();
    else
      continue;
    llvm::move(It.Copies, std::back_inserter(Site.Imports));
  }
  return Result;
}

class Importer {
public:
  explicit Importer(Program &Code) : Code(Code), Begun(Code.Functions.size()) {}

  /// Callees come first, so that what they have imported can be passed on.
  void visit(Id Index) {
    if (Begun[Index])
      return;
    Begun[Index] = true;
    Function &Caller = Code.Functions[Index];
    std::map<unsigned, unsigned> Outermost; // From the end of each such loop to its beginning.
    for (const Loop &L : Caller.Loops)
      if (Outermost.empty() || Outermost.rbegin()->first < L.End)
        Outermost[L.End] = L.Begin;
    for (Call &Site : Caller.Calls) {
      auto Around = Outermost.lower_bound(Site.Position);
      bool InLoop = Around != Outermost.end() && Around->second < Site.Position;
      if (Site.Callee == None || (!mayExport(Caller) && !InLoop))
        continue;
      visit(Site.Callee);
      if (auto Flow = Flows.find(Site.Callee); Flow != Flows.end())
        import(Caller, Site, Flow->second);
    }
    size_t Size = Caller.Accesses.size();
    for (const Call &Site : Caller.Calls)
      Size += Site.Imports.size();
    if (mayExport(Caller) && Size <= MostImported)
      Flows.try_emplace(Index, Caller);
  }

private:
  static bool mayExport(const Function &F) {
    return F.Calling != Convention::Slots && F.Accesses.size() + F.Calls.size() <= MostImported &&
           F.Blocks.size() <= MostBlocks && !F.ReturnsTwice && !F.HasOpenMp;
  }

  void import(Function &Caller, Call &Site, const ControlFlow &Flow) {
    Function &Callee = Code.Functions[Site.Callee];
    Exports Found = importInto(Caller, Site, Callee, Flow);
    if (Callee.Exported == Exports())
      Callee.Exported = Found;
    if (Found == Exports() || Found != Callee.Exported) {
      Site.Imports.clear();
      Site.StoresImported = false;
    }
  }

  Program &Code;
  std::vector<bool> Begun;
  std::map<Id, ControlFlow> Flows; ///< Of the functions that are done and may export.
};

} // namespace

void importChecks(Program &Code) {
  Importer All(Code);
  for (Id Index = 0; Index < Code.Functions.size(); ++Index)
    All.visit(Index);
}

} // namespace memsafe
