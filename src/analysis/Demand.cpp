#include "memsafe/analysis/Demand.h"

#include <llvm/ADT/STLExtras.h>

namespace memsafe {
namespace {

bool isWanted(const Flow &It, const Program &Code, const std::vector<Wanted> &Marks, Id Function) {
  switch (It.ToKind) {
  case Flow::Kind::Variable: return Marks[Function].Variables[It.To];
  case Flow::Kind::Access: return Marks[Function].Accesses[It.To];
  case Flow::Kind::Parameter: {
    const memsafe::Function &Callee = Code.Functions[It.To];
    Id Variable = It.Position < Callee.Parameters.size() ? Callee.Parameters[It.Position] : None;
    return Callee.Calling == Convention::Slots || Variable == None ||
           Marks[It.To].Variables[Variable];
  }
  default: return true;
  }
}

} // namespace

void propagateDemand(const Program &Code, std::vector<Wanted> &Marks) {
  std::vector<std::vector<Id>> Callers(Code.Functions.size());
  std::vector<Id> Work;
  for (Id Index = 0; Index < Code.Functions.size(); ++Index) {
    Work.push_back(Index);
    for (const Flow &It : Code.Functions[Index].Flows)
      if (It.ToKind == Flow::Kind::Parameter &&
          (Callers[It.To].empty() || Callers[It.To].back() != Index))
        Callers[It.To].push_back(Index);
  }
  while (!Work.empty()) {
    Id Index = Work.back();
    Work.pop_back();
    bool Changed = false;
    for (const Flow &It : llvm::reverse(Code.Functions[Index].Flows)) {
      std::vector<bool> &From =
          It.FromKind == Flow::Kind::Variable ? Marks[Index].Variables : Marks[Index].Objects;
      if (!From[It.From] && isWanted(It, Code, Marks, Index))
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
