#include "memsafe/analysis/Symbolic.h"

#include <llvm/ADT/STLExtras.h>
#include <llvm/ADT/ScopeExit.h>

namespace memsafe {
namespace {

/// With coefficients below this, no bound of a sum overflows 128 bits.
constexpr Wide LargestCoefficient = Wide{1} << 40;
constexpr size_t MostTerms = 6, MostConditions = 16;
constexpr int StepsPerQuestion = 60, DeepestProof = 4, DeepestNesting = 3;

Wide magnitude(Wide Number) { return Number < 0 ? -Number : Number; }

} // namespace

bool Sum::isModest() const {
  return Terms.size() <= MostTerms && magnitude(Constant) < Wide{1} << 80 &&
         llvm::all_of(
             Terms, [](const auto &Term) { return magnitude(Term.second) < LargestCoefficient; });
}

Sum Sum::plus(const Sum &Other, Wide Factor) const {
  Sum Result = plus(Other.Constant * Factor);
  for (auto [V, Coefficient] : Other.Terms)
    if (!(Result.Terms[V] += Coefficient * Factor))
      Result.Terms.erase(V);
  return Result;
}

void Symbolic::assume(Contract Given) {
  Assumed = std::move(Given);
  Exact.clear();
  Conditions.clear();
  PhiBounds.clear();
}

Sum Symbolic::modular(Id V, Id Block) {
  const Value &It = F.Values[V];
  unsigned Spare = 64 - It.Type.Bits;
  if (It.Kind == Op::Constant && It.Type.Bits)
    return {{}, static_cast<int64_t>(static_cast<uint64_t>(It.Number) << Spare) >> Spare};
  if (It.Kind == Op::Convert)
    return F.Values[It.Operands[0]].Type.Bits < It.Type.Bits ? exact(It.Operands[0], Block)
                                                             : modular(It.Operands[0], Block);
  if (!llvm::is_contained({Op::Add, Op::Sub, Op::Mul, Op::Shl}, It.Kind))
    return Sum::of(V);
  // The cache of exact values keeps a long chain of sums linear.
  auto Operand = [&](Id Of) {
    Sum Found = exact(Of, Block);
    return F.constant(Of) || Found.Terms.contains(Of) ? modular(Of, Block) : Found;
  };
  if (--Budget < -StepsPerQuestion && Nesting)
    return Sum::of(V);
  ++Nesting;
  auto Leave = llvm::make_scope_exit([&] { --Nesting; });
  if (Nesting == 1)
    Budget = StepsPerQuestion;
  Sum A = Operand(It.Operands[0]), B = Operand(It.Operands[1]), Result = Sum::of(V);
  if (It.Kind == Op::Mul && A.Terms.empty())
    std::swap(A, B);
  if (It.Kind == Op::Add || It.Kind == Op::Sub)
    Result = A.plus(B, It.Kind == Op::Add ? 1 : -1);
  else if (It.Kind == Op::Mul && B.Terms.empty() && magnitude(B.Constant) < LargestCoefficient)
    Result = Sum().plus(A, B.Constant);
  else if (It.Kind == Op::Shl && B.Terms.empty() && B.Constant >= 0 && B.Constant < 31)
    Result = Sum().plus(A, Wide{1} << B.Constant);
  return Result.isModest() ? Result : Sum::of(V);
}

Sum Symbolic::exact(Id V, Id Block) {
  if (F.constant(V))
    return {{}, Known.at(V, Block).Lo};
  // While it is being worked out, a value stands for itself.
  auto [Found, IsNew] = Exact.try_emplace({V, Block}, Sum::of(V));
  if (Sum Form = IsNew ? modular(V, Block) : Sum::of(V);
      !Form.Terms.contains(V) && staysIn(Form, rangeOfType(F.Values[V].Type), Block))
    Found->second = Form;
  return Found->second;
}

bool Symbolic::staysIn(const Sum &It, Interval Range, Id Block) {
  return isNotNegative(It.plus(-Range.Lo), Block) &&
         isNotNegative(Sum{{}, Range.Hi}.plus(It, -1), Block);
}

Wide Symbolic::lowest(const Sum &It, Id Block) {
  Wide Least = It.Constant;
  for (auto [V, Coefficient] : It.Terms) {
    Interval Range = Known.at(V, Block);
    Least += Coefficient * (Coefficient > 0 ? Range.Lo : Range.Hi);
  }
  return Least;
}

void Symbolic::addCondition(const Comparison &It, Id Block, std::vector<Sum> &To) {
  if (It.Right == None || It.Kind == Op::NotEqual || F.Values[It.Left].Type.Pointer)
    return;
  Sum Margin = exact(It.Right, Block).plus(exact(It.Left, Block), -1);
  To.push_back(Margin.plus(-(It.Kind == Op::Less)));
  if (It.Kind == Op::Equal)
    To.push_back(Sum().plus(Margin, -1));
}

const std::vector<Sum> &Symbolic::conditionsOf(Id Block) {
  auto [Found, IsNew] = Conditions.try_emplace(Block);
  if (!IsNew || !Flow.reachable(Block))
    return Found->second;
  std::vector<Sum> Result = Assumed.NotNegative;
  size_t Steps = 4 * MostConditions;
  for (Id B = Block; B && Steps-- && Result.size() < MostConditions; B = Flow.dominator(B))
    if (const std::optional<Comparison> &Test = Flow.entryCondition(B))
      addCondition(*Test, Test->Branch, Result);
  return Found->second = std::move(Result);
}

/// A counter that only goes one way is bounded by its start; this takes the place of widening.
/// Where branches join, one of the values may bound them all, as after `if (n > most) n = most`.
const std::vector<Sum> &Symbolic::boundsOfPhi(Id V) {
  auto [Found, IsNew] = PhiBounds.try_emplace(V);
  const Value &It = F.Values[V];
  if (!IsNew || It.Operands.size() != 2)
    return Found->second;
  const std::vector<Id> &Ways = F.Blocks[It.Block].Predecessors;
  Id Loop = Flow.innermostLoop(It.Block);
  bool Counts = Loop != None && F.Loops[Loop].Header == It.Block;
  std::vector<Sum> Result;
  for (size_t Own = 0; Own < (Counts ? 1U : Ways[1] < It.Block ? 2U : 0U); ++Own) {
    Sum Bound = exact(It.Operands[Own], Ways[Own]);
    Sum Step = exact(It.Operands[1 - Own], Ways[1 - Own]).plus(Counts ? Sum::of(V) : Bound, -1);
    std::vector<Sum> OnEdge = {Sum()};
    if (std::optional<Comparison> Test = Flow.edgeCondition(Ways[1 - Own], It.Block))
      addCondition(*Test, Ways[1 - Own], OnEdge);
    for (int Sign : {1, -1})
      if (llvm::any_of(OnEdge, [&](const Sum &Given) {
            return isNotNegative(Sum().plus(Step, Sign).plus(Given, -1), Ways[1 - Own]);
          }))
        Result.push_back(Sum().plus(Sum::of(V).plus(Bound, -1), Sign));
  }
  return Found->second = std::move(Result);
}

/// Sums that are not negative because of how V is computed.
std::vector<Sum> Symbolic::boundsOf(Id V, Id Block) {
  const Value &It = F.Values[V];
  if (It.Kind == Op::Phi)
    return boundsOfPhi(V);
  std::vector<Sum> Result;
  auto AtMost = [&](Id Bound) { return exact(Bound, Block).plus(Sum::of(V), -1); };
  auto Natural = [&](size_t I) { return isNotNegative(exact(It.Operands[I], Block), Block); };
  int64_t Amount = It.Operands.size() == 2 ? F.constant(It.Operands[1]).value_or(0) : 0;
  if (It.Kind == Op::Shr)
    Amount = Amount > 0 && Amount < 31 ? int64_t{1} << Amount : 0;
  if (It.Kind == Op::Rem && Known.at(It.Operands[1], Block).Lo > 0) {
    Result.push_back(AtMost(It.Operands[1]).plus(-1));
  } else if (It.Kind == Op::And) {
    for (size_t I : {0, 1})
      if (Natural(I))
        Result.insert(Result.end(), {AtMost(It.Operands[I]), Sum::of(V)});
  } else if ((It.Kind == Op::Div || It.Kind == Op::Shr) && Amount > 0 && Amount < INT32_MAX &&
             Natural(0)) {
    Sum Rest = exact(It.Operands[0], Block).plus(Sum::of(V), -Amount);
    Result = {Rest, Sum{{}, Amount - 1}.plus(Rest, -1)};
  } else if (It.Kind == Op::Select && F.Values[It.Operands[0]].Type.Bits) {
    Comparison Test = comparisonOf(F, It.Operands[0], true);
    bool Least = Test.Left == It.Operands[1] && Test.Right == It.Operands[2];
    bool Greatest = Test.Left == It.Operands[2] && Test.Right == It.Operands[1];
    if ((Test.Kind == Op::Less || Test.Kind == Op::LessEqual) && (Least || Greatest))
      for (size_t I : {1, 2})
        Result.push_back(Sum().plus(AtMost(It.Operands[I]), Least ? 1 : -1));
  }
  return Result;
}

/// Trades one term at a time for a bound of it.
bool Symbolic::search(const Sum &It, Id Block, int Depth) {
  if (!It.isModest())
    return false;
  if (lowest(It, Block) >= 0)
    return true;
  if (!Depth || Nesting > DeepestNesting)
    return false;
  for (auto [V, Coefficient] : llvm::reverse(It.Terms)) {
    std::vector<Sum> Bounds = conditionsOf(Block);
    llvm::append_range(Bounds, boundsOf(V, Block));
    for (const Sum &Bound : Bounds) {
      auto Term = Bound.Terms.find(V);
      if (Term == Bound.Terms.end() || (Term->second > 0) != (Coefficient > 0) || !Bound.isModest())
        continue;
      // The sum is a whole number, so it is enough that it is above -1.
      Wide Scale = magnitude(Term->second);
      Sum Rest = Sum{{}, Scale - 1}.plus(It, Scale).plus(Bound, -magnitude(Coefficient));
      if (--Budget > 0 && search(Rest, Block, Depth - 1))
        return true;
    }
  }
  return false;
}

bool Symbolic::isNotNegative(const Sum &It, Id Block) {
  int Outer = std::exchange(Budget, StepsPerQuestion >> Nesting);
  ++Nesting;
  bool Result = search(It, Block, DeepestProof);
  --Nesting;
  Budget = Outer;
  return Result;
}

Symbolic::Place Symbolic::place(Id Pointer, Id Block) {
  Place Result{Pointer, {}};
  for (;; Result.Root = F.Values[Result.Root].Operands[0])
    if (const Value &Step = F.Values[Result.Root]; Step.Kind == Op::Offset)
      Result.Offset = Result.Offset.plus(modular(Step.Operands[1], Block));
    else if (Step.Kind != Op::Widen)
      return Result;
}

std::optional<Sum> Symbolic::sizeOf(Id Root, Id Block) {
  const Value &It = F.Values[Root];
  if (It.Kind == Op::Address && F.Objects[It.Number].Size && F.Objects[It.Number].SizeIsSure)
    return Sum{{}, *F.Objects[It.Number].Size};
  if (It.Kind != Op::Allocation)
    return std::nullopt;
  // A size beyond the signed range, or a product that overflows, gives no block at all.
  std::function<std::optional<Sum>(Id)> Requested = [&](Id V) -> std::optional<Sum> {
    const Value &Size = F.Values[V];
    if (Size.Kind != Op::Times)
      return exact(Size.Kind == Op::Convert &&
                           F.Values[Size.Operands[0]].Type.Bits <= Size.Type.Bits
                       ? Size.Operands[0]
                       : V,
                   Block);
    std::optional<Sum> A = Requested(Size.Operands[0]), B = Requested(Size.Operands[1]);
    if (A && A->Terms.empty())
      std::swap(A, B);
    return A && B && A->isModest() && B->Terms.empty() && B->Constant > 0 && B->Constant < INT32_MAX
               ? std::optional(Sum().plus(*A, B->Constant))
               : std::nullopt;
  };
  return Requested(It.Operands[0]);
}

bool Symbolic::hasRegion(Id Pointer) const {
  while (F.Values[Pointer].Kind == Op::Offset || F.Values[Pointer].Kind == Op::Widen)
    Pointer = F.Values[Pointer].Operands[0];
  return F.Values[Pointer].Kind == Op::Address || F.Values[Pointer].Kind == Op::Allocation ||
         llvm::is_contained(llvm::make_first_range(Assumed.Regions), Pointer);
}

bool Symbolic::fits(Id Pointer, const Sum &Size, Id Block) {
  auto [Root, Offset] = place(Pointer, Block);
  std::vector<Sum> Extents;
  if (std::optional<Sum> Own = sizeOf(Root, Block))
    Extents.push_back(*Own);
  for (const auto &[Parameter, Bytes] : Assumed.Regions)
    if (Parameter == Root)
      Extents.push_back(Bytes);
  return !Extents.empty() && isNotNegative(Offset, Block) &&
         llvm::any_of(Extents, [&](const Sum &Extent) {
           return isNotNegative(Extent.plus(Offset, -1).plus(Size, -1), Block);
         });
}

} // namespace memsafe
