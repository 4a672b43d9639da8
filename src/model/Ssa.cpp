#include "memsafe/model/Ssa.h"

namespace memsafe {

Id SsaBuilder::add(Op Kind, Scalar Type, std::vector<Id> Operands, int64_t Number) {
  F.Values.push_back({Kind, Type, Current, Number, std::move(Operands)});
  return F.Values.size() - 1;
}

Id SsaBuilder::readAtEnd(Id Variable, Id Block) {
  Id At = Block;
  while (!Definitions.contains({At, Variable}) && At < F.ReachableBlocks &&
         F.Blocks[At].Predecessors.size() == 1)
    At = F.Blocks[At].Predecessors[0];
  if (!Definitions.contains({At, Variable})) {
    Scalar Type = Variable == Memory ? Scalar() : F.Variables[Variable].Type;
    bool Joins = At != 0 && At < F.ReachableBlocks;
    Op Kind = Joins ? Op::Phi : At == 0 && Variable != Memory ? Op::Undefined : Op::Opaque;
    Id Value = add(Kind, Type, {}, Kind == Op::Undefined);
    F.Values[Value].Block = At;
    Definitions[{At, Variable}] = Value;
    if (Joins)
      Incomplete.emplace_back(Value, Variable);
  }
  Id Value = Definitions[{At, Variable}];
  for (Id Passed = Block; Passed != At; Passed = F.Blocks[Passed].Predecessors[0])
    Definitions[{Passed, Variable}] = Value;
  return Value;
}

void SsaBuilder::complete() {
  while (!Incomplete.empty()) {
    auto [Phi, Variable] = Incomplete.back();
    Incomplete.pop_back();
    for (Id Predecessor : F.Blocks[F.Values[Phi].Block].Predecessors) {
      Id Incoming = readAtEnd(Variable, Predecessor);
      F.Values[Phi].Operands.push_back(Incoming);
    }
  }
}

} // namespace memsafe
