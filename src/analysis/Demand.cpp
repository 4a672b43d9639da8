#include "memsafe/analysis/Demand.h"

#include <llvm/ADT/STLExtras.h>

namespace memsafe {
namespace {

/// Whether the callee has no use for a handle that the caller could pass.
bool ignores(const Program &Code, const std::vector<Wanted> &Marks, Id Index, Id Position) {
  if (Index == None || Code.Functions[Index].Calling == Convention::Slots)
    return false;
  const std::vector<Id> &Parameters = Code.Functions[Index].Parameters;
  return Position < Parameters.size() && Parameters[Position] != None &&
         !Marks[Index].Variables[Parameters[Position]];
}

bool isWanted(const Flow &It, const Program &Code, const Traffic &Routes,
              const std::vector<Wanted> &Marks, Id Function) {
  switch (It.ToKind) {
  case Flow::Kind::Variable: return Marks[Function].Variables[It.To];
  case Flow::Kind::Access: return Marks[Function].Accesses[It.To];
  case Flow::Kind::Store: return Routes.Stores[It.To];
  case Flow::Kind::Result: return Routes.Result;
  case Flow::Kind::Argument:
    return Routes.Calls[It.To].passes(It.Position) &&
           !ignores(Code, Marks, Code.Functions[Function].Calls[It.To].Callee, It.Position);
  default: return true;
  }
}

} // namespace

void propagateDemand(const Program &Code, const std::vector<const Traffic *> &Routes,
                     std::vector<Wanted> &Marks) {
  std::vector<std::vector<Id>> Callers(Code.Functions.size());
  std::vector<Id> Work;
  for (Id Index = 0; Index < Code.Functions.size(); ++Index) {
    Work.push_back(Index);
    for (const Call &It : Code.Functions[Index].Calls)
      if (It.Callee != None && (Callers[It.Callee].empty() || Callers[It.Callee].back() != Index))
        Callers[It.Callee].push_back(Index);
  }
  while (!Work.empty()) {
    Id Index = Work.back();
    Work.pop_back();
    bool Changed = false;
    for (const Flow &It : llvm::reverse(Code.Functions[Index].Flows)) {
      std::vector<bool> &From = It.FromKind == Flow::Kind::Variable ? Marks[Index].Variables
                                : It.FromKind == Flow::Kind::Object ? Marks[Index].Objects
                                                                    : Marks[Index].Loads;
      if (!From[It.From] && isWanted(It, Code, *Routes[Index], Marks, Index))
        From[It.From] = Changed = true;
    }
    if (Changed) {
      llvm::append_range(Work, Callers[Index]);
      Work.push_back(Index);
    }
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
