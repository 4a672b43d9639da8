#include "memsafe/analysis/SoleObjects.h"

#include <llvm/ADT/STLExtras.h>

namespace memsafe {
namespace {

/// For each block. In reverse post-order, a cycle through one has an edge that leads back across
/// it.
std::vector<bool> mayRepeat(const Function &F) {
  std::vector<bool> Repeats(F.Blocks.size(), F.ReturnsTwice || F.HasOpenMp);
  Id Earliest = None;
  for (Id B = F.ReachableBlocks; B-- > 0;) {
    for (Id To : F.Blocks[B].Successors)
      Earliest = std::min(Earliest, To);
    Repeats[B] = Repeats[B] || Earliest <= B;
  }
  return Repeats;
}

/// The runtime tells null from the sole object by its address, in the first page.
bool looksNull(const Offsets &At) {
  constexpr int64_t FirstPage = 4096;
  return At.Lo >= 0 && At.Hi < FirstPage;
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
    findSingleRuns();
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

  /// Follows the calls from main that nothing repeats, to functions without other callers.
  void findSingleRuns() {
    std::vector<Id> Work;
    if (Code.main() != None && Callers[Code.main()].empty())
      Work.push_back(Code.main());
    while (!Work.empty()) {
      Id Index = Work.back();
      Work.pop_back();
      if (Pointers.hasEscaped(Index))
        continue;
      std::vector<bool> Repeats = mayRepeat(Code.function(Index));
      for (auto [At, It] : llvm::enumerate(Code.function(Index).Calls)) {
        if (Repeats[It.Block])
          continue;
        RunOnce.insert({Index, At});
        for (Id Callee : Pointers.callees(Index, At).Functions)
          if (Callers[Callee].size() == 1)
            Work.push_back(Callee);
      }
    }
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
          mayUseFileVariables(It.Function) && RunOnce.contains({It.Function, It.Call})) {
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

  /// Null plus a large offset gets the handle of the sole object, and only a check of bounds then
  /// stops it. That check stays if the pointer's offsets cannot all fit in the object.
  bool mayBeProved(Id Index, Id V, Id Site) const {
    uint64_t Size = Pointers.sites()[Site].Size.value_or(0);
    return llvm::none_of(Pointers.of(Index, V).Targets, [&](const Target &It) {
      return It.Site == Site && (It.Window || static_cast<uint64_t>(It.At.Hi - It.At.Lo) >= Size);
    });
  }

  /// The runtime takes a pointer into the first page for null. To stray there it must subtract its
  /// own address, which makes its object escape.
  SoleObject soleOf(Id Index, Id V) const {
    const Target *Only = nullptr;
    bool FarNull = false;
    for (const Target &It : Pointers.of(Index, V).Targets) {
      if (It.Site == PointerGraph::Null) {
        FarNull |= !looksNull(It.At);
        continue;
      }
      if (Sites[It.Site].File != Code.fileOf(Index) || Pointers.graph().hasEscaped(It.Site) ||
          It.Blurred || (Only && (Only->Site != It.Site || Only->Window || It.Window)))
        return {};
      Only = &It;
    }
    if (!Only || (FarNull && mayBeProved(Index, V, Only->Site)))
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
  llvm::DenseSet<std::pair<Id, Id>> RunOnce;           ///< Likewise.
  std::vector<Candidate> Sites;
};

} // namespace

void findSoleObjects(const PointsTo &Pointers, std::vector<Facts> &Into) {
  SoleFinder Finder(Pointers);
  for (Id Index = 0; Index < Into.size(); ++Index)
    Into[Index].Soles = Finder.within(Index);
}

} // namespace memsafe
