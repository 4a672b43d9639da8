#include "memsafe/analysis/Ranges.h"

#include <llvm/ADT/STLExtras.h>

#include <algorithm>

namespace memsafe {
namespace {

constexpr int StepsPerQuery = 400;

Interval hull(Interval A, Interval B) { return {std::min(A.Lo, B.Lo), std::max(A.Hi, B.Hi)}; }

Interval product(Interval A, Interval B) {
  auto Corners = {A.Lo * B.Lo, A.Lo * B.Hi, A.Hi * B.Lo, A.Hi * B.Hi};
  return {std::min(Corners), std::max(Corners)};
}

Wide allOnesUpTo(Wide Number) {
  Wide Ones = 0;
  while (Ones < Number)
    Ones = Ones * 2 + 1;
  return Ones;
}

std::optional<Interval> apply(Op Kind, Interval A, Interval B, Scalar Type) {
  constexpr Interval Multipliable = {-(Wide{1} << 63), Wide{1} << 63};
  bool Natural = A.Lo >= 0 && B.Lo >= 0, Shifts = B.Lo >= 0 && B.Hi < Type.Bits && B.Hi < 63;
  switch (Kind) {
  case Op::Add: return Interval{A.Lo + B.Lo, A.Hi + B.Hi};
  case Op::Sub: return Interval{A.Lo - B.Hi, A.Hi - B.Lo};
  case Op::Mul:
  case Op::Times:
    if (A.within(Multipliable) && B.within(Multipliable))
      return product(A, B);
    break;
  case Op::Div:
    if (B.Lo > 0)
      return Interval{std::min(A.Lo / B.Lo, A.Lo / B.Hi), std::max(A.Hi / B.Lo, A.Hi / B.Hi)};
    break;
  case Op::Rem:
    if (B.Lo > 0)
      return Interval{std::clamp(A.Lo, 1 - B.Hi, Wide{0}), std::clamp(A.Hi, Wide{0}, B.Hi - 1)};
    break;
  case Op::Shl:
    if (Shifts && A.within(Multipliable))
      return product(A, {Wide{1} << B.Lo, Wide{1} << B.Hi});
    break;
  case Op::Shr:
    if (B.Lo >= 0 && B.Hi < Type.Bits)
      return hull({A.Lo >> B.Lo, A.Hi >> B.Lo}, {A.Lo >> B.Hi, A.Hi >> B.Hi});
    break;
  case Op::And:
    if (A.Lo >= 0 || B.Lo >= 0)
      return Interval{0, Natural ? std::min(A.Hi, B.Hi) : A.Lo >= 0 ? A.Hi : B.Hi};
    break;
  case Op::Or:
  case Op::Xor:
    if (Natural)
      return Interval{0, allOnesUpTo(std::max(A.Hi, B.Hi))};
    break;
  default: break;
  }
  return std::nullopt;
}

} // namespace

Interval rangeOfType(Scalar Type) {
  Wide Count = Wide{1} << (Type.Bits ? Type.Bits : 64);
  return Type.Signed ? Interval{-Count / 2, Count / 2 - 1} : Interval{0, Count - 1};
}

Interval Ranges::at(Id Value, Id Block) {
  Budget = StepsPerQuery;
  return refined(Value, Block);
}

bool Ranges::mayWrap(Id V, Id Block) {
  const Value &It = F.Values[V];
  if (!llvm::is_contained({Op::Add, Op::Sub, Op::Mul, Op::Shl, Op::Convert}, It.Kind))
    return false;
  Budget = StepsPerQuery;
  std::optional<Interval> Result = unwrapped(It, Block);
  return !Result || !Result->within(rangeOfType(It.Type));
}

void Ranges::give(Id Value, Interval Range) {
  Given[Value] = Range;
  Settled.clear();
}

bool Ranges::isNotNull(Id Pointer, Id Block) const {
  return llvm::any_of(Flow.blocksTesting(Pointer, Block), [&](Id Tested) {
    const Comparison &Known = *Flow.entryCondition(Tested);
    return Known.Kind == Op::NotEqual && Known.Right == None;
  });
}

Interval Ranges::refined(Id V, Id Block) {
  const Value &It = F.Values[V];
  if (It.Kind == Op::Constant) {
    Wide Number = It.Type.Signed ? Wide{It.Number} : Wide{static_cast<uint64_t>(It.Number)};
    return {Number, Number};
  }
  if (--Budget < 0 || !It.Type.Bits || It.Type.Pointer)
    return rangeOfType(It.Type);
  Interval Range = computed(V, Block);
  for (Id Tested : Flow.blocksTesting(V, Block))
    narrow(Range, V, *Flow.entryCondition(Tested), Flow.entryCondition(Tested)->Branch);
  // Contradicting tests mean that the block cannot run, and any answer is right.
  return Range.Lo <= Range.Hi ? Range : Interval{Range.Lo, Range.Lo};
}

void Ranges::narrow(Interval &Range, Id V, const Comparison &Known, Id Block) {
  for (bool OnLeft : {true, false}) {
    Id Side = OnLeft ? Known.Left : Known.Right, Other = OnLeft ? Known.Right : Known.Left;
    // The test speaks of V only if the conversions on the way keep its value.
    Interval Kept = rangeOfType(F.Values[V].Type);
    while (Side != None && Side != V && F.Values[Side].Kind == Op::Convert) {
      Interval Holds = rangeOfType(F.Values[Side].Type);
      Kept = {std::max(Kept.Lo, Holds.Lo), std::min(Kept.Hi, Holds.Hi)};
      Side = F.Values[Side].Operands[0];
    }
    if (Side != V)
      continue;
    Interval Limit = Other == None ? Interval{0, 0} : refined(Other, Block);
    Scalar Compared = F.Values[OnLeft ? Known.Left : Known.Right].Type;
    bool Upper = OnLeft && (Known.Kind == Op::Less || Known.Kind == Op::LessEqual);
    // (unsigned)i < 10 bounds both ends of an int.
    if (Upper && !Compared.Signed && F.Values[Known.Left].Kind == Op::Convert &&
        F.Values[Known.Left].Operands[0] == V && Compared.Bits >= F.Values[V].Type.Bits &&
        Limit.Hi <= rangeOfType({Compared.Bits, true}).Hi)
      Range.Lo = std::max(Range.Lo, Wide{0});
    if (!Range.within(Kept))
      continue;
    Wide Gap = Known.Kind == Op::Less;
    if (Known.Kind == Op::NotEqual && Limit.Lo == Limit.Hi)
      Range = {Range.Lo + (Range.Lo == Limit.Lo), Range.Hi - (Range.Hi == Limit.Hi)};
    if (Upper || Known.Kind == Op::Equal)
      Range.Hi = std::min(Range.Hi, Limit.Hi - Gap);
    if (!Upper && Known.Kind != Op::NotEqual)
      Range.Lo = std::max(Range.Lo, Limit.Lo + Gap);
  }
}

Interval Ranges::ofIncoming(Id Phi, size_t Index) {
  const Value &It = F.Values[Phi];
  Id From = F.Blocks[It.Block].Predecessors[Index], V = It.Operands[Index];
  Interval Range = refined(V, From);
  if (std::optional<Comparison> Known = Flow.edgeCondition(From, It.Block))
    narrow(Range, V, *Known, From);
  return Range.Lo <= Range.Hi ? Range : Interval{Range.Lo, Range.Lo};
}

// Guesses that a counter never goes below its start, or never above, and checks that every way
// round the loop keeps to the guess.
Interval Ranges::ofPhi(Id V) {
  for (const auto *Known : {&Assumed, &Settled})
    if (auto Found = Known->find(V); Found != Known->end())
      return Found->second;
  const Value &It = F.Values[V];
  const std::vector<Id> &Ways = F.Blocks[It.Block].Predecessors;
  Interval Whole = rangeOfType(It.Type), Result = Whole;
  Assumed[V] = Whole;
  std::optional<Interval> Start;
  for (size_t I = 0; I < Ways.size(); ++I)
    if (Ways[I] < It.Block && !(Start && Whole.within(*Start))) {
      Interval One = ofIncoming(V, I);
      Start = Start ? hull(*Start, One) : One;
    }
  for (Interval Guess : {Interval{Start->Lo, Whole.Hi}, Interval{Whole.Lo, Start->Hi},
                         Interval{Start->Lo, Whole.Hi - 1}, Whole}) {
    Assumed[V] = Guess;
    Interval All = *Start;
    for (size_t I = 0; I < Ways.size() && !Whole.within(All); ++I)
      if (Ways[I] >= It.Block)
        All = hull(All, ofIncoming(V, I));
    if (All.within(Guess)) {
      Result = All;
      break;
    }
  }
  Assumed.erase(V);
  if (Assumed.empty())
    Settled[V] = Result;
  return Result;
}

Interval Ranges::ofSelect(const Value &It, Id Block) {
  std::optional<Interval> Result;
  for (bool Holds : {true, false}) {
    Id Chosen = It.Operands[Holds ? 1 : 2];
    Interval Range = refined(Chosen, Block);
    if (F.Values[It.Operands[0]].Type.Bits)
      narrow(Range, Chosen, comparisonOf(F, It.Operands[0], Holds), Block);
    if (Range.Lo <= Range.Hi)
      Result = Result ? hull(*Result, Range) : Range;
  }
  return Result.value_or(rangeOfType(It.Type));
}

std::optional<Interval> Ranges::unwrapped(const Value &It, Id Block) {
  if (It.Kind == Op::Convert)
    return refined(It.Operands[0], Block);
  if (It.Kind < Op::Add || It.Kind > Op::Xor)
    return std::nullopt;
  return apply(It.Kind, refined(It.Operands[0], Block), refined(It.Operands[1], Block), It.Type);
}

Interval Ranges::computed(Id V, Id Block) {
  const Value &It = F.Values[V];
  if (It.Kind == Op::Phi)
    return ofPhi(V);
  if (It.Kind == Op::Select)
    return ofSelect(It, Block);
  if (It.Kind >= Op::Less && It.Kind <= Op::NotEqual)
    return {0, 1};
  if (auto Found = Given.find(V); Found != Given.end())
    return Found->second;
  std::optional<Interval> Result = unwrapped(It, Block);
  return Result && Result->within(rangeOfType(It.Type)) ? *Result : rangeOfType(It.Type);
}

} // namespace memsafe
