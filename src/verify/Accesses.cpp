// Accesses.cpp: the executor's objects, the checks of accesses to them, and loads and stores.
#include "memsafe/verify/Executor.h"
#include "memsafe/verify/Shapes.h"

using namespace llvm;

namespace memsafe::verify {

using Kind = Region::Kind;

RegionRef Executor::allocate(Kind Is, const Bits &Size, const llvm::Value *Origin, bool Zeroed) {
  constexpr uint64_t Gap = 16;
  const auto *Local = dyn_cast_or_null<AllocaInst>(Origin);
  const auto *Global = dyn_cast_or_null<GlobalVariable>(Origin);
  MaybeAlign Wanted = Local ? Local->getAlign() : Global ? Global->getAlign() : MaybeAlign();
  uint64_t Start = alignTo(Now.NextAddress, std::max(Wanted.valueOrOne(), Align(Gap)));
  // Only comparisons between objects could tell that a huge one overlaps the next.
  uint64_t Most = uint64_t{1} << (PointerWidth == 32 ? 20 : 36);
  Now.NextAddress = Start + (Size.Symbol ? Most : std::min(Size.number(), Most)) + Gap;
  if (Now.NextAddress >> (PointerWidth - 1))
    throw Unmodelled{"more objects than the address space holds"};
  auto Object = makeIntrusiveRefCnt<Region>();
  Object->Is = Is;
  Object->Start = word(Start);
  Object->Size = Size;
  Object->Origin = Origin;
  Now.Objects.emplace_hint(Now.Objects.end(), Start, std::make_shared<Contents>(Object, Zeroed));
  return Object;
}

/// The live object that Address is in or just behind, or null.
RegionRef Executor::objectAround(const Bits &Address) const {
  auto Next = Now.Objects.upper_bound(Address.number());
  if (Address.Symbol || Next == Now.Objects.begin())
    return nullptr;
  const RegionRef &Before = std::prev(Next)->second->Whole;
  return Before->Size.Symbol || Address.number() - Before->address() <= Before->Size.number()
             ? Before
             : nullptr;
}

void Executor::expose(const Region &It) {
  if (const Contents *Its = Now.find(It); Its && !Its->Exposed)
    Now.change(It).Exposed = true;
}

Bits Executor::fits(const Datum &Pointer, const Bits &Size) {
  Bits Result(1, 1);
  for (const Region *It = Pointer.From.get(); It; It = It->Within.get()) {
    Bits Offset = Sums.subtract(Pointer, It->Start);
    Result = Sums.both(Result, Sums.both(Sums.atMost(Size, It->Size),
                                         Sums.atMost(Offset, Sums.subtract(It->Size, Size))));
  }
  return Result;
}

Executor::Place Executor::reach(Datum Pointer, const Bits &Size, Use By, const Site *Access) {
  constexpr uint64_t FirstPage = 4096;
  if (!Pointer.From)
    Pointer.From = decide(Sums.equal(Pointer, word(0))) ? Null : objectAround(Pointer);
  if (!Pointer.From && !decide(Sums.atMost(Pointer, word(FirstPage - 1))))
    throw Unmodelled{"an access through a pointer of unknown origin"};
  const Region &Object = Pointer.From ? Pointer.From->whole() : *Unset;
  if (Object.Is == Kind::Function || (Object.Is == Kind::External && Object.Size.is(0)))
    throw Unmodelled{"an access to '" + Object.Origin->getName().str() + "', which has no bounds"};
  if (!Now.find(Object))
    throw Violation{Object.Is == Kind::Null    ? "null-dereference"
                    : Object.Is == Kind::Unset ? "invalid-pointer"
                    : Object.Is == Kind::Local ? "use-after-scope"
                                               : "use-after-free",
                    Access, Pointer, Size, By};
  bool Proved = Access && Access->Proved;
  if (!Proved && Program.hasHiddenEnd(Object.Origin))
    doubt("the end of a local that Clang does not mark is not modelled, for the access");
  if (Bits Fits = fits(Pointer, Size); !Fits.is(1) && !(Proved && Fits.Symbol))
    require(Fits, {"out-of-bounds", Access, Pointer, Size, By});
  if (Object.Is == Kind::Argument && By == Use::Write)
    Now.change(Object).Changed = true;
  Bits Offset = Sums.subtract(Pointer, Object.Start);
  if (!Now.find(Object)->Gaps.empty())
    Offset.Symbol || Size.Symbol ? unfold(*this, Object)
                                 : unfold(*this, Object, Offset.number(), Size.number());
  return {&Object, Offset};
}

/// Pins the offset of At, unless the solver is to see the object as an array of bytes.
bool Executor::staysSymbolic(Place &At, bool ForPointer) {
  constexpr size_t Heaviest = 2048;
  At.Offset = settle(At.Offset);
  if (!At.Offset.Symbol)
    return false;
  const Contents &Its = *Now.find(*At.Object);
  if (ForPointer || At.Object->Is > Kind::Heap || !Its.Gaps.empty() || Its.weight() > Heaviest ||
      any_of(Its.Cells, [](const auto &Cell) { return Cell.second.From != nullptr; })) {
    At.Offset = word(pin(At.Offset));
    return false;
  }
  Solver::Source From =
      At.Object->Is == Kind::External ? Solver::Source::Guess : Solver::Source::Unset;
  Now.change(*At.Object)
      .flatten(Its.Zeroed ? Sums.Terms.zeroes() : Sums.Terms.variable(From, Now.Variables++, 0),
               Sums);
  return true;
}

void Executor::supplyArgument(const Region &Object, uint64_t Offset, unsigned Size) {
  constexpr uint64_t LongestArgument = 1 << 17; // Linux allows no more.
  unsigned Unit = Object.Is == Kind::Arguments ? PointerWidth / 8 : 1;
  for (uint64_t At = Offset - Offset % Unit; At < Offset + Size; At += Unit) {
    if (!Now.find(Object)->isUnset(At, Unit))
      continue;
    Datum Value = Bits(Unit * 8, 0);
    if (decide(Sums.equal(Object.Size, word(At + Unit)))) {
      // It is the null at the end.
    } else if (Object.Is == Kind::Arguments) {
      Bits Length = fresh(Solver::Source::Input, PointerWidth);
      assume(Sums.atMost(Sums.subtract(Length, word(1)), word(LongestArgument - 1)));
      Value.From = allocate(Kind::Argument, Length, nullptr, false);
      Value.Known = Value.From->Start.Known;
      Now.note({Step::Kind::Argument, nullptr, Length, Value.number(), At / Unit});
    } else {
      Value = fresh(Solver::Source::Input, 8);
      assume(Sums.negated(Sums.equal(Value, {8, 0})));
      Now.note({Step::Kind::Character, nullptr, Value, Object.address(), At});
    }
    Now.change(Object).write(At, Value, Sums);
  }
}

/// Gives values to the bytes that have none.
void Executor::supply(const Region &Object, uint64_t Offset, unsigned Size, bool ForPointer) {
  if (!Now.find(Object)->isUnset(Offset, Size))
    return;
  if (Object.Is > Kind::Heap)
    return supplyArgument(Object, Offset, Size);
  bool External = Object.Is == Kind::External;
  Solver::Source From = External ? Solver::Source::Guess : Solver::Source::Unset;
  Contents &Its = Now.change(Object);
  auto IsUnset = [&](uint64_t At) { return Its.isUnset(At, 1); };
  if (all_of(seq(Offset, Offset + Size), IsUnset))
    return Its.write(Offset, {fresh(From, Size * 8), ForPointer && !External ? Unset : nullptr},
                     Sums);
  for (uint64_t At = Offset; At < Offset + Size; ++At)
    if (IsUnset(At))
      Its.write(At, fresh(From, 8), Sums);
}

Datum Executor::load(Place At, Type *Of) {
  bool Symbolic = staysSymbolic(At, !Of->isIntOrIntVectorTy() && !Of->isFPOrFPVectorTy());
  Datum Result;
  if (Of->isAggregateType()) {
    std::vector<Datum> Parts;
    for (auto [Member, Offset] : partsOf(Of))
      Parts.push_back(load({At.Object, word(At.Offset.number() + Offset)}, Member));
    Result.Parts = std::make_shared<const std::vector<Datum>>(std::move(Parts));
    return Result;
  }
  unsigned Size = Data.getTypeStoreSize(Of);
  if (Symbolic) {
    for (unsigned I = 0; I < Size; ++I) {
      Term Offset = Sums.term(Sums.add(Sums.resize(At.Offset, 64), {64, I}));
      Bits Byte = Sums.of(Sums.Terms.byteAt(Now.find(*At.Object)->Background, Offset));
      Result = I ? Sums.concatenate(Byte, Result) : Byte;
    }
    return Sums.resize(Result, widthOf(Of));
  }
  supply(*At.Object, At.Offset.number(), Size, Of->isPointerTy());
  std::shared_ptr<const Contents> Its = Now.Objects.at(At.Object->address());
  Result = Its->read(At.Offset.number(), Size, Sums, [&](const Region &It) { expose(It); });
  if (Result.From && !Of->isPointerTy())
    expose(*Result.From);
  return {Sums.resize(Result, widthOf(Of)), Result.From};
}

void Executor::store(Place At, Type *Of, const Datum &Value) {
  bool Symbolic = staysSymbolic(At, Value.From || Value.Parts);
  if (Value.Parts) {
    for (auto [Member, Part] : zip(partsOf(Of), *Value.Parts))
      store({At.Object, word(At.Offset.number() + Member.second)}, Member.first, Part);
    return;
  }
  Datum Bytes(Sums.resize(Value, Data.getTypeStoreSizeInBits(Of)), Value.From);
  Contents &Its = Now.change(*At.Object);
  if (!Symbolic)
    return Its.write(At.Offset.number(), Bytes, Sums);
  for (unsigned I = 0; I < Bytes.width() / 8; ++I)
    Its.Background = Sums.Terms.withByte(Its.Background,
                                         Sums.term(Sums.add(Sums.resize(At.Offset, 64), {64, I})),
                                         Sums.term(Sums.extract(Bytes, I * 8, 8)));
}

void Executor::copy(const Place &To, const Place &From, uint64_t Size) {
  uint64_t Target = pin(To.Offset), Source = pin(From.Offset);
  const Contents &Old = *Now.find(*To.Object);
  // What is unset would otherwise take on the value of the target's background.
  if (From.Object->Is > Kind::Heap || From.Object->Is == Kind::External || Old.Zeroed ||
      Old.Background)
    supply(*From.Object, Source, Size, Size * 8 == PointerWidth);
  std::shared_ptr<const Contents> Original = Now.Objects.at(From.Object->address());
  SmallVector<RegionRef> Split;
  Now.change(*To.Object).copy(Target, *Original, Source, Size, Sums, [&](const Region &It) {
    Split.push_back(&It);
  });
  for (const RegionRef &It : Split)
    expose(*It);
}

std::string Executor::text(const Datum &Pointer) {
  std::string Result;
  for (;;) {
    Place At =
        reach({Sums.add(Pointer, word(Result.size())), Pointer.From}, word(1), Use::Read, nullptr);
    uint64_t Next = pin(load(At, Type::getInt8Ty(Program.code().getContext())));
    if (!Next)
      return Result;
    Result += static_cast<char>(Next);
  }
}

} // namespace memsafe::verify
