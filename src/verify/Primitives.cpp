// Primitives.cpp: the executor's own functions, on which the models of libc are built.
#include "memsafe/verify/Executor.h"
#include "memsafe/verify/Shapes.h"

using namespace llvm;

namespace memsafe::verify {

Datum Executor::input(const CallBase &It, const llvm::Function &Callee) {
  constexpr uint64_t MostArguments = 1 << 20;
  if (!It.getType()->isSingleValueType() || widthOf(It.getType()) > 64)
    throw Unmodelled{"an input that is not a number of up to 64 bits"};
  unsigned Width = widthOf(It.getType());
  auto Hinted = Guide.find(&It);
  size_t Used = Hinted == Guide.end() ? 0 : Now.HintsUsed[&It]++;
  Bits Value = Hinted != Guide.end() && Used < Hinted->second.size()
                   ? Hinted->second[Used]
                   : fresh(Solver::Source::Input, Width);
  auto Between = [&](uint64_t Least, uint64_t Greatest) {
    assume(Sums.atMost(Sums.subtract(Value, {Width, Least}), {Width, Greatest - Least}));
  };
  if (Callee.getName() == ArgumentCount)
    Between(1, MostArguments);
  else if (Callee.getName() == InputByte)
    Between(-1, UINT8_MAX);
  else if (Callee.getName() == "rand")
    Between(0, INT32_MAX);
  else if (Callee.getName() == "__VERIFIER_nondet_bool" && Width > 1)
    Between(0, 1);
  Now.note({Step::Kind::Input, &It, Value});
  return Value;
}

/// An allocation fails only if no size that it may have can succeed.
Datum Executor::allocateBlock(const Bits &Given, bool Zeroed) {
  Bits Size = settle(Given);
  Bits Possible =
      Sums.atMost(Size, {Size.width(), PointerWidth == 32 ? INT32_MAX : uint64_t{1} << 46});
  if (!mayHold(Possible))
    return word(0);
  assume(Possible);
  RegionRef Block = allocate(Region::Kind::Heap, Sums.resize(Size, PointerWidth), place(), Zeroed);
  return {Block->Start, Block};
}

/// The block that free would take for Pointer, or null if that is null.
RegionRef Executor::blockAt(Datum Pointer) {
  if (!Pointer.From || Pointer.From == Null) {
    if (decide(Sums.equal(Pointer, word(0))))
      return nullptr;
    if (Pointer.Symbol && !Pointer.From)
      throw Unmodelled{"freeing a pointer of unknown origin"};
    Pointer.From = objectAround(Pointer);
  }
  Violation Wrong{"invalid-free", nullptr, Pointer, word(0), Use::Free};
  if (!Pointer.From || Pointer.From->whole().Is != Region::Kind::Heap)
    throw std::move(Wrong);
  const Region &Block = Pointer.From->whole();
  if (!Now.find(Block))
    throw Violation{"double-free", nullptr, Pointer, word(0), Use::Free};
  unfold(*this, Block);
  require(Sums.equal(Pointer, Block.Start), Wrong);
  return &Block;
}

/// Like snprintf with one conversion, which takes a double.
Datum Executor::formatReal(const CallBase &It) {
  std::string Format = text(operand(It.getArgOperand(2)));
  double Real = bit_cast<double>(pin(operand(It.getArgOperand(3))));
  std::string Text(pin(operand(It.getArgOperand(1))), '\0');
  size_t Length = std::snprintf(Text.data(), Text.size(), Format.c_str(), Real);
  if (Length >= Text.size())
    throw Unmodelled{"a very long real number"};
  Place To = reach(operand(It.getArgOperand(0)), word(Length), Use::Write, nullptr);
  uint64_t Offset = pin(To.Offset);
  for (size_t I = 0; I < Length; ++I)
    Now.change(*To.Object).write(Offset + I, Bits(8, Text[I]), Sums);
  return Bits(32, Length);
}

void Executor::longJump(const CallBase &It) {
  Datum Buffer = operand(It.getArgOperand(0));
  reach(Buffer, word(1), Use::Read, nullptr);
  uint64_t Address = pin(Buffer);
  Bits Value = Sums.resize(operand(It.getArgOperand(1)), 32);
  auto Matches = [&](const auto &Jump) { return Jump.first == Address; };
  if (none_of(Now.Stack, [&](const Frame &Each) { return any_of(Each.Jumps, Matches); }))
    throw Unmodelled{"a longjmp to no setjmp that is still active"};
  for (; none_of(Now.Stack.back().Jumps, Matches); Now.Stack.pop_back())
    endLocals(0);
  define(*find_if(Now.Stack.back().Jumps, Matches)->second,
         Sums.choose(Sums.equal(Value, {32, 0}), {32, 1}, Value));
}

Datum Executor::primitive(const CallBase &It, const llvm::Function &Callee) {
  auto Argument = [&](unsigned I) {
    if (I >= It.arg_size())
      throw Unmodelled{"a call of '" + Callee.getName().str() + "' with too few arguments"};
    return operand(It.getArgOperand(I));
  };
  auto Size = [&](unsigned I, unsigned Factor = 1) {
    return Sums.resize(Argument(I), PointerWidth * Factor);
  };
  switch (primitiveOf(Callee)) {
  case Primitive::Input: return input(It, Callee);
  case Primitive::Unset:
    return {fresh(Solver::Source::Unset, widthOf(It.getType())),
            It.getType()->isPointerTy() ? Unset : nullptr};
  case Primitive::Guess: return fresh(Solver::Source::Guess, widthOf(It.getType()));
  case Primitive::Assume: {
    Bits Holds = Sums.negated(Sums.equal(Argument(0), {Argument(0).width(), 0}));
    if (!mayHold(Holds))
      throw PathEnd{false};
    return assume(Holds), Datum();
  }
  case Primitive::Narrow: {
    Datum Pointer = Argument(0);
    if (!Pointer.From || Pointer.From == Null || Pointer.From == Unset)
      return Pointer;
    auto Member = makeIntrusiveRefCnt<Region>();
    Member->Is = Region::Kind::Member;
    Member->Start = Pointer;
    Member->Size = Size(1);
    // What lies inside a member needs no check against that.
    Member->Within = fits(Pointer, Size(1)).is(1) ? &Pointer.From->whole() : Pointer.From;
    return {Pointer, Member};
  }
  case Primitive::Widen: {
    Datum Pointer = Argument(0);
    if (Pointer.From && Pointer.From->Within && !decide(fits(Pointer, Size(1))))
      Pointer.From = &Pointer.From->whole();
    return Pointer;
  }
  case Primitive::Malloc: return allocateBlock(Size(0), false);
  case Primitive::Aligned:
    Now.NextAddress = alignTo(Now.NextAddress, std::max<uint64_t>(pin(Argument(1)), 1));
    return allocateBlock(Size(0), false);
  case Primitive::Calloc:
    return allocateBlock(Sums.binary(Instruction::Mul, Size(0, 2), Size(1, 2)), true);
  case Primitive::Free:
    if (RegionRef Block = blockAt(coerce(Argument(0), PointerType::get(It.getContext(), 0)))) {
      Now.Objects.erase(Block->address());
      Now.note({Step::Kind::Freed, place(), {}, Block->address(), Now.NextAddress});
    }
    return {};
  case Primitive::BlockSize: {
    RegionRef Block = blockAt(Argument(0));
    return Block ? Block->Size : word(0);
  }
  case Primitive::Arguments: {
    RegionRef Vector =
        allocate(Region::Kind::Arguments,
                 Sums.binary(Instruction::Mul, Sums.add(Size(0), word(1)), word(PointerWidth / 8)),
                 nullptr, false);
    return {Vector->Start, Vector};
  }
  case Primitive::ArgumentLeft: {
    Datum Text = Argument(0);
    bool Intact = Text.From && Text.From->Is == Region::Kind::Argument &&
                  !Now.find(*Text.From)->Changed && decide(fits(Text, word(1)));
    return Intact ? Sums.subtract(Text.From->Size, Sums.subtract(Text, Text.From->Start)) : word(0);
  }
  case Primitive::FormatReal: return formatReal(It);
  case Primitive::SetJump: {
    reach(Argument(0), word(1), Use::Write, nullptr);
    uint64_t Address = pin(Argument(0));
    for (Frame &Each : Now.Stack)
      std::erase_if(Each.Jumps, [&](const auto &Jump) { return Jump.first == Address; });
    Now.Stack.back().Jumps.emplace_back(Address, &It);
    return Bits(32, 0);
  }
  case Primitive::Stop: throw PathEnd{true};
  case Primitive::GiveUp: throw Unmodelled{text(Argument(0))};
  default: return fold(It, Callee);
  }
}

} // namespace memsafe::verify
