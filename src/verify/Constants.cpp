// Constants.cpp: the executor's global variables, constants and types.
#include "memsafe/verify/Executor.h"

using namespace llvm;

namespace memsafe::verify {

unsigned Executor::widthOf(Type *Of) const { return Data.getTypeSizeInBits(Of); }

SmallVector<std::pair<Type *, uint64_t>> Executor::partsOf(Type *Aggregate) const {
  SmallVector<std::pair<Type *, uint64_t>> Parts;
  if (auto *Record = dyn_cast<StructType>(Aggregate))
    for (auto [Index, Member] : enumerate(Record->elements()))
      Parts.emplace_back(Member, Data.getStructLayout(Record)->getElementOffset(Index));
  else
    for (uint64_t I = 0; I < Aggregate->getArrayNumElements(); ++I)
      Parts.emplace_back(Aggregate->getArrayElementType(),
                         I * Data.getTypeAllocSize(Aggregate->getArrayElementType()));
  return Parts;
}

Datum Executor::blank(Type *Of) const {
  if (!Of->isAggregateType())
    return Of->isSized() ? Bits(widthOf(Of), 0) : Bits();
  std::vector<Datum> Parts;
  for (auto [Member, Offset] : partsOf(Of))
    Parts.push_back(blank(Member));
  Datum Result;
  Result.Parts = std::make_shared<const std::vector<Datum>>(std::move(Parts));
  return Result;
}

void Executor::addGlobals() {
  for (const GlobalObject &It : Program.code().global_objects()) {
    Type *Of = It.getValueType();
    RegionRef Object = allocate(isa<llvm::Function>(It) ? Region::Kind::Function
                                : It.isDeclaration()    ? Region::Kind::External
                                                        : Region::Kind::Static,
                                word(Of->isSized() ? Data.getTypeAllocSize(Of).getFixedValue() : 0),
                                &It, !It.isDeclaration());
    Constants[&It] = {Object->Start, Object};
    if (isa<llvm::Function>(It))
      Now.Objects.erase(Object->address());
  }
  for (const GlobalVariable &It : Program.code().globals())
    if (It.hasInitializer())
      initialise(*RegionRef(Constants[&It].From), 0, *It.getInitializer());
}

void Executor::initialise(const Region &Variable, uint64_t Offset, const Constant &Value) {
  if (Value.isNullValue() || isa<UndefValue>(Value))
    return;
  if (!Value.getType()->isAggregateType())
    return store({&Variable, word(Offset)}, Value.getType(), evaluate(Value));
  for (auto [Index, Member] : enumerate(partsOf(Value.getType())))
    initialise(Variable, Offset + Member.second, *Value.getAggregateElement(Index));
}

Datum Executor::evaluate(const Constant &It) {
  if (const auto *Number = dyn_cast<ConstantInt>(&It); Number && It.getType()->isIntegerTy())
    return Bits(Number->getValue());
  if (auto Found = Constants.find(&It); Found != Constants.end())
    return Found->second;
  if (const auto *Real = dyn_cast<ConstantFP>(&It); Real && !It.getType()->isVectorTy())
    return Bits(Real->getValueAPF().bitcastToAPInt());
  if (It.isNullValue() || isa<UndefValue>(It))
    return blank(It.getType());
  if (const auto *Alias = dyn_cast<GlobalAlias>(&It))
    return evaluate(*Alias->getAliasee());
  if (isa<ConstantExpr>(It))
    return compute(cast<Operator>(It));
  if (const auto *Label = dyn_cast<BlockAddress>(&It)) {
    Labels.push_back(Label->getBasicBlock());
    return Constants[&It] = word(Labels.size());
  }
  std::vector<Datum> Parts;
  while (const Constant *Member = It.getAggregateElement(Parts.size()))
    Parts.push_back(evaluate(*Member));
  if (Parts.empty())
    throw Unmodelled{"a kind of constant"};
  Datum Result = It.getType()->isVectorTy() ? Parts[0] : Datum();
  if (It.getType()->isVectorTy())
    for (const Datum &Each : drop_begin(Parts))
      Result = Sums.concatenate(Each, Result);
  else
    Result.Parts = std::make_shared<const std::vector<Datum>>(std::move(Parts));
  return Result;
}

} // namespace memsafe::verify
