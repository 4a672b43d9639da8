#include "memsafe/analysis/Demand.h"

#include <llvm/ADT/DenseMap.h>
#include <llvm/ADT/STLExtras.h>

namespace memsafe {
namespace {

/// A variable, by its function and its number there.
using Holder = std::pair<Id, Id>;

/// The variable that gets the handle, if it goes to one that the file can see.
std::optional<Holder> receiverOf(const Flow &It, const Program &Code, Id Function) {
  if (It.ToKind == Flow::Kind::Variable)
    return Holder{Function, It.To};
  Id Callee =
      It.ToKind == Flow::Kind::Argument ? Code.Functions[Function].Calls[It.To].Callee : None;
  if (Callee == None || Code.Functions[Callee].Calling == Convention::Slots)
    return std::nullopt;
  const std::vector<Id> &Parameters = Code.Functions[Callee].Parameters;
  if (It.Position >= Parameters.size() || Parameters[It.Position] == None)
    return std::nullopt;
  return Holder{Callee, Parameters[It.Position]};
}

/// Whether the handle is wanted, provided that its receiver is, if it has one.
bool travels(const Flow &It, const Traffic &Routes, const Wanted &Marks) {
  switch (It.ToKind) {
  case Flow::Kind::Access: return Marks.Accesses[It.To];
  case Flow::Kind::Store: return Routes.Stores[It.To];
  case Flow::Kind::Result: return Routes.Result;
  case Flow::Kind::Argument: return Routes.Calls[It.To].passes(It.Position);
  default: return true;
  }
}

} // namespace

void propagateDemand(const Program &Code, const std::vector<const Traffic *> &Routes,
                     std::vector<Wanted> &Marks) {
  using Source = std::pair<Id, const Flow *>; ///< With its function.
  llvm::DenseMap<Holder, std::vector<Source>> Waiting;
  std::vector<Source> Work;
  for (Id Index = 0; Index < Code.Functions.size(); ++Index)
    for (const Flow &It : Code.Functions[Index].Flows) {
      if (!travels(It, *Routes[Index], Marks[Index]))
        continue;
      std::optional<Holder> To = receiverOf(It, Code, Index);
      (To && !Marks[To->first].Variables[To->second] ? Waiting[*To] : Work)
          .emplace_back(Index, &It);
    }
  while (!Work.empty()) {
    auto [Index, It] = Work.back();
    Work.pop_back();
    std::vector<bool> &From = It->FromKind == Flow::Kind::Variable ? Marks[Index].Variables
                              : It->FromKind == Flow::Kind::Object ? Marks[Index].Objects
                                                                   : Marks[Index].Loads;
    if (It->FromKind == Flow::Kind::Variable && !From[It->From])
      llvm::append_range(Work, Waiting.lookup({Index, It->From}));
    From[It->From] = true;
  }
}

std::vector<bool> maybeUnset(const Function &F) {
  std::vector<std::vector<Id>> Users(F.Values.size());
  std::vector<Id> Work;
  for (Id V = 0; V < F.Values.size(); ++V) {
    if (F.Values[V].Kind == Op::Undefined)
      Work.push_back(V);
    if (F.Values[V].Kind == Op::Phi)
      for (Id Operand : F.Values[V].Operands)
        if (Users[Operand].empty() || Users[Operand].back() != V)
          Users[Operand].push_back(V);
  }
  std::vector<bool> Unset(F.Values.size()), Result(F.Variables.size());
  while (!Work.empty()) {
    Id V = Work.back();
    Work.pop_back();
    if (!Unset[V])
      llvm::append_range(Work, Users[V]);
    Unset[V] = true;
  }
  for (auto [Variable, V] : F.Reads)
    if (Unset[V])
      Result[Variable] = true;
  return Result;
}

} // namespace memsafe
