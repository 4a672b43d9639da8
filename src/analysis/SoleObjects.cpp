#include "memsafe/analysis/SoleObjects.h"

#include <llvm/ADT/STLExtras.h>

namespace memsafe {
namespace {

/// In reverse post-order, a cycle through a block has an edge that leads back across it.
bool mayRepeat(const Function &F, Id Block) {
  for (Id From = Block; From < F.ReachableBlocks; ++From)
    if (llvm::any_of(F.Blocks[From].Successors, [&](Id To) { return To <= Block; }))
      return true;
  return F.ReturnsTwice || F.HasOpenMp;
}

class SoleFinder {
public:
  explicit SoleFinder(const PointsTo &Pointers)
      : Pointers(Pointers), Code(Pointers.code()), Callers(Code.size()),
        Sites(Pointers.sites().size()) {
    for (Id Index = 0; Index < Code.size(); ++Index)
      for (Id At = 0; At < Code.function(Index).Calls.size(); ++At)
        for (Id Callee : Pointers.callees(Index, At).Functions)
          Callers[Callee].emplace_back(Index, At);
    addStatics();
    addBlocks();
  }

  std::vector<SoleObject> within(Id Index) const {
    const Function &F = Code.function(Index);
    std::vector<SoleObject> Soles(F.Values.size());
    if (!mayUseFileVariables(Index))
      return Soles;
    for (Id V = 0; V < F.Values.size(); ++V)
      if (F.Values[V].Kind == Op::Load && F.Values[V].Type.Pointer)
        Soles[V] = soleOf(Index, V);
    for (const Link &It : F.Links)
      if (It.What == Link::Kind::Read && It.Access != None)
        Soles[It.To] = soleOf(Index, It.To);
    return Soles;
  }

private:
  struct Candidate {
    Id File = None;
    SoleObject Object = {};
  };

  /// An inline definition may not, and an OpenMP construct may have to list them.
  bool mayUseFileVariables(Id Index) const {
    const Function &F = Code.function(Index);
    return !F.HasOpenMp && !Code.files()[Code.fileOf(Index)]->Symbols[F.Symbol].Exposed;
  }

  bool runsOnce(Id Index, Id Call) const {
    for (Id Depth = 0; Depth < Code.size(); ++Depth) {
      const Function &F = Code.function(Index);
      if (Pointers.hasEscaped(Index) || Callers[Index].size() != (Index != Code.main()) ||
          mayRepeat(F, F.Calls[Call].Block))
        return false;
      if (Index == Code.main())
        return true;
      std::tie(Index, Call) = Callers[Index][0];
    }
    return false;
  }

  void addStatics() {
    for (Id File = 0; File < Code.files().size(); ++File)
      for (auto [Index, It] : llvm::enumerate(Code.files()[File]->Symbols))
        if (It.Size && It.AtFileScope && (!It.External || Code.files().size() == 1))
          Sites[Pointers.siteOfSymbol(File, Index)] = {File, {None, static_cast<Id>(Index)}};
  }

  void addBlocks() {
    for (auto [Site, It] : llvm::enumerate(Pointers.sites()))
      if (It.Call != None && Code.function(It.Function).Calls[It.Call].Released == None &&
          mayUseFileVariables(It.Function) && runsOnce(It.Function, It.Call)) {
        Id File = Code.fileOf(It.Function);
        Sites[Site] = {File, {It.Function - Code.firstFunction(File), It.Call}};
      }
    // Pointers follow a block that realloc moves.
    for (Id Index = 0; Index < Code.size(); ++Index)
      for (const Call &It : Code.function(Index).Calls)
        if (It.Released != None && It.Allocation != None)
          for (const Target &Each : Pointers.of(Index, It.Released).Targets)
            Sites[Each.Site] = {};
  }

  /// The runtime takes a pointer into the first page for null. To stray there it must subtract its
  /// own address, which makes its object escape.
  SoleObject soleOf(Id Index, Id V) const {
    const Target *Only = nullptr;
    for (const Target &It : Pointers.of(Index, V).Targets) {
      if (It.Site == PointerGraph::Null)
        continue;
      if (Sites[It.Site].File != Code.fileOf(Index) || Pointers.graph().hasEscaped(It.Site) ||
          It.Blurred || (Only && (Only->Site != It.Site || Only->Window || It.Window)))
        return {};
      Only = &It;
    }
    if (!Only)
      return {};
    SoleObject Object = Sites[Only->Site].Object;
    if (!Only->Window)
      return Object;
    Object.Offset = Only->At.Lo;
    Object.Size = Only->Window;
    return Object.Function == None && Only->At.isExact() && Only->At.Lo >= 0 ? Object
                                                                             : SoleObject();
  }

  const PointsTo &Pointers;
  const World &Code;
  std::vector<std::vector<std::pair<Id, Id>>> Callers; ///< Functions and their calls.
  std::vector<Candidate> Sites;
};

} // namespace

void findSoleObjects(const PointsTo &Pointers, std::vector<Facts> &Into) {
  SoleFinder Finder(Pointers);
  for (Id Index = 0; Index < Into.size(); ++Index)
    Into[Index].Soles = Finder.within(Index);
}

} // namespace memsafe
