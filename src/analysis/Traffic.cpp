#include "memsafe/analysis/Traffic.h"

namespace memsafe {
namespace {

class TrafficFinder {
public:
  TrafficFinder(const PointsTo &Pointers, const std::vector<Consultations> &Consulted)
      : Pointers(Pointers), Code(Pointers.code()), Recorded(Pointers.sites().size()) {
    std::vector<Id> Nodes;
    llvm::DenseMap<Id, Id> Shortcuts;
    for (Id Index = 0; Index < Code.size(); ++Index) {
      for (auto [V, It] : llvm::enumerate(*Consulted[Index].Soles))
        if (It)
          Shortcuts[Pointers.node(Index, V)] =
              It.Function == None
                  ? None
                  : resultOf(Code.firstFunction(Code.fileOf(Index)) + It.Function, It.Index);
      for (Id V : Consulted[Index].Blocks)
        for (const Target &It : Pointers.of(Index, V).Targets)
          record(It.Site);
      for (Id V : Consulted[Index].Handles)
        Nodes.push_back(Pointers.node(Index, V));
      for (const Link &It : Code.function(Index).Links)
        if (It.What == Link::Kind::Consult)
          Nodes.push_back(Pointers.node(Index, It.From));
    }
    Demanded = Pointers.graph().demand(std::move(Nodes), Shortcuts);
    for (auto [Load, Block] : Shortcuts)
      if (Demanded[Load] && Block != None)
        Published.insert(Block);
    for (Id Site = 0; Site < Recorded.size(); ++Site)
      if (Pointers.graph().hasEscaped(Site))
        record(Site);
  }

  std::vector<Traffic> run() {
    for (Id Index = 0; Index < Code.size(); ++Index)
      Result.push_back(within(Index));
    for (Id Index = 0; Index < Code.size(); ++Index)
      for (Id At = 0; At < Code.function(Index).Calls.size(); ++At) {
        Result[Index].Calls[At] = ofCall(Index, At);
        Result[Index].Calls[At].Publishes = Code.function(Index).Calls[At].Result != None &&
                                            Published.contains(resultOf(Index, At));
      }
    while (agreeOnSlots()) {
    }
    return std::move(Result);
  }

private:
  void record(Id Site) {
    Id Origin = Pointers.sites()[Site].Origin;
    Recorded[Origin == None ? Site : Origin] = true;
  }

  Id resultOf(Id Index, Id Call) const {
    return Pointers.node(Index, Code.function(Index).Calls[Call].Result);
  }

  bool isDemanded(Id Index, Id V) const { return Demanded[Pointers.node(Index, V)]; }

  Traffic within(Id Index) const {
    const Function &F = Code.function(Index);
    Traffic It = fullTraffic(F);
    std::vector<bool> Stored(F.Accesses.size());
    for (auto [Number, Each] : llvm::enumerate(F.Links))
      if (Each.What == Link::Kind::Read && Each.Access != None)
        It.Loads[Each.Access] = isDemanded(Index, Each.To);
      else if (Each.What == Link::Kind::Write && Each.Access != None)
        It.Stores[Each.Access] = Stored[Each.Access] =
            Stored[Each.Access] || Demanded[Pointers.storedNode(Index, Number)];
    for (Id Object = 0; Object < F.Objects.size(); ++Object)
      It.Holders[Object] =
          Pointers.graph().holdsDemanded(Pointers.siteOfObject(Index, Object), Demanded);
    // The entries of an aggregate travel whoever wants them.
    for (auto [Number, V] : llvm::enumerate(F.ParameterValues))
      It.Parameters[Number] =
          F.Values[V].Type.Pointer ? isDemanded(Index, V) : F.Values[V].Type.Holder;
    Scalar Returned = F.Returns.empty() ? Scalar() : F.Values[F.Returns[0].Value].Type;
    It.Result = Returned.Pointer ? Demanded[Pointers.resultNode(Index)] : Returned.Holder;
    It.Slots = Pointers.hasEscaped(Index) || F.Variadic || It.Result ||
               llvm::is_contained(It.Parameters, true);
    return It;
  }

  Traffic::OfCall ofCall(Id Index, Id At) const {
    const Function &F = Code.function(Index);
    const Call &It = F.Calls[At];
    if (It.Allocation != None)
      return {UINT64_MAX, It.Released != None || isDemanded(Index, It.Allocation) ||
                              Recorded[Pointers.siteOfBlock(Index, It.Allocation)]};
    const PointsTo::Callees &Callees = Pointers.callees(Index, At);
    if (Callees.Unknown || Callees.Functions.empty())
      return {};
    Traffic::OfCall Its{0, !F.Values[It.Result].Type.Pointer || isDemanded(Index, It.Result),
                        false};
    for (Id Callee : Callees.Functions)
      for (size_t I = 0; I < It.Arguments.size(); ++I) {
        const std::vector<bool> &Taken = Result[Callee].Parameters;
        if (I >= Taken.size() || Taken[I])
          Its.Arguments |= uint64_t{1} << std::min<size_t>(I, 63);
      }
    return Its;
  }

  /// Slots that nobody takes, or finds empty, look like plain code. Returns whether any changed.
  bool agreeOnSlots() {
    bool Changed = false;
    for (Id Index = 0; Index < Code.size(); ++Index)
      for (auto [At, It] : llvm::enumerate(Code.function(Index).Calls)) {
        Id First = Code.firstFunction(Code.fileOf(Index));
        if (It.Callee != None && Code.function(First + It.Callee).Calling != Convention::Slots)
          continue;
        bool &Slots = Result[Index].Calls[At].Slots;
        for (Id Callee : Pointers.callees(Index, At).Functions)
          if (Slots != Result[Callee].Slots)
            Changed = Slots = Result[Callee].Slots = true;
      }
    return Changed;
  }

  const PointsTo &Pointers;
  const World &Code;
  std::vector<bool> Demanded, Recorded;
  llvm::DenseSet<Id> Published; ///< The nodes of results.
  std::vector<Traffic> Result;
};

} // namespace

std::vector<Traffic> findTraffic(const PointsTo &Pointers,
                                 const std::vector<Consultations> &Consulted) {
  return TrafficFinder(Pointers, Consulted).run();
}

Traffic fullTraffic(const Function &F) {
  return {std::vector(F.Accesses.size(), true), std::vector(F.Accesses.size(), true),
          std::vector(F.Objects.size(), true), std::vector(F.Parameters.size(), true),
          std::vector<Traffic::OfCall>(F.Calls.size())};
}

} // namespace memsafe
