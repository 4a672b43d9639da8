#include "memsafe/analysis/Guards.h"

#include "memsafe/analysis/Proofs.h"

#include <fmt/format.h>

namespace memsafe {
namespace {

/// The sums in a guard stay below this, unless a product is too large to compute.
constexpr Wide Reach = Wide{1} << 55;

/// A product that is too large counts as 2^56. With so many others, of 2^52 at most, and an affine
/// part of 2^54, the sum stays above ProductReach.
constexpr size_t MostProducts = 8;
constexpr Wide ProductReach = Wide{1} << 54;

using Kind = Formula::Kind;

Formula unless(const Formula &Condition, const Formula &Test) {
  return Condition.is(0) ? Test : Formula(Kind::Or, {Condition, Test});
}

Formula added(const Formula &Sum, const Formula &Term) {
  return Sum.is(0) ? Term : Formula(Kind::Add, {Sum, Term});
}

Formula limit(Wide Number) {
  return Formula(static_cast<int64_t>(std::clamp(Number, -ProductReach, ProductReach)));
}

} // namespace

GuardBuilder::GuardBuilder(const Function &F, const ControlFlow &Flow, Ranges &Known,
                           LoopEntry &Entry, Presburger &Solver, Id Loop)
    : F(F), Entry(Entry), Solver(Solver),
      Nest(F, Flow, Known, Entry, Loop, [this](Id Index, Id Block) {
        const Demand &It = Nest.demand(Index);
        Preconditions Ignored;
        return !It.Of.Products.empty() || !Nest.isMeaningful(It.Of, Block) ||
               violation(It.Of, It.Lo, It.Hi, Block, Ignored, /*Typically=*/true) != Formula(1);
      }) {}

/// The condition under which the affine form It stays in [Lo, Hi], as Presburger::excludes gives
/// it. Typically asks only about parameters of a moderate size.
std::optional<Formula> GuardBuilder::violation(const Form &It, Wide Lo, Wide Hi, Id Block,
                                               Preconditions &Needs, bool Typically) {
  constexpr int64_t Moderate = 1000;
  Polyhedron Points = Nest.polyhedron(Nest.domain(Block), It.Affine, Needs);
  for (Parameter &P : Points.Parameters)
    if (Typically && P.Lo <= Moderate && P.Hi >= 2) {
      P.Lo = std::max<int64_t>(P.Lo, 2);
      P.Hi = std::min(P.Hi, Moderate);
    }
  return Solver.excludes(Points,
                         fmt::format("{0} < {1} or {0} > {2}", Nest.text(It.Affine), Lo, Hi));
}

/// Each product is bounded on its own, which is exact when their counters are independent.
std::optional<GuardBuilder::Bounds> GuardBuilder::boundsOf(const Form &It, Id Block,
                                                           Preconditions &Needs) {
  auto Ask = [&](const Linear &Part) {
    return Solver.extremes(Nest.polyhedron(Nest.domain(Block), Part, Needs), Nest.text(Part));
  };
  if (It.Products.size() > MostProducts)
    return std::nullopt;
  std::optional<Presburger::Extremes> Affine = Ask({It.Affine.Terms, 0});
  if (!Affine)
    return std::nullopt;
  Bounds Result{Affine->Empty, Affine->Least, Affine->Greatest};
  for (const auto &[Parameter, Factors] : It.Products) {
    std::optional<Presburger::Extremes> Part = Ask(Factors);
    if (!Part)
      return std::nullopt;
    const Named &By = Nest.parameter(Parameter);
    Needs.add(By.Needs);
    Result.Least = added(Result.Least, {Kind::Least, {By.Is, Part->Least, Part->Greatest}});
    Result.Greatest =
        added(Result.Greatest, {Kind::Greatest, {By.Is, Part->Least, Part->Greatest}});
  }
  return Result;
}

std::optional<Preconditions> GuardBuilder::require(const Form &It, Wide Lo, Wide Hi, Id Block) {
  Preconditions Needs;
  std::optional<Formula> Clause;
  if (!Nest.isMeaningful(It, Block))
    return std::nullopt;
  if (It.Products.empty())
    Clause = violation(It, Lo, Hi, Block, Needs, false);
  else if (std::optional<Bounds> Range = boundsOf(It, Block, Needs))
    Clause = unless(Range->Empty,
                    {Kind::And,
                     {{Kind::GreaterEqual, {Range->Least.plus(It.Affine.Constant), limit(Lo)}},
                      {Kind::LessEqual, {Range->Greatest.plus(It.Affine.Constant), limit(Hi)}}}});
  if (!Clause || Clause->is(0))
    return std::nullopt;
  // Even an answer of "always" took the parameters' ranges, and so their clauses, for granted.
  if (!Clause->is(1))
    Needs.Clauses.insert(Entry.addClause(*Clause));
  else if (Needs.Clauses.empty())
    Needs.AfterInit = false;
  return Needs;
}

const std::optional<Preconditions> &GuardBuilder::meet(Id Index, Id Block) {
  if (auto Found = Met.find({Index, Block}); Found != Met.end())
    return Found->second;
  const Demand &It = Nest.demand(Index);
  return Met[{Index, Block}] = require(It.Of, It.Lo, It.Hi, Block);
}

/// Meets the demands of It, those of its domain, and theirs in turn.
bool GuardBuilder::meetAll(const Form &It, Id Block, Preconditions &Needs) {
  std::set<std::pair<Id, Id>> Done, Work = Nest.domain(Block).Demands;
  for (Id Index : It.Demands)
    Work.emplace(Index, Block);
  while (!Work.empty()) {
    auto [Index, At] = Work.extract(Work.begin()).value();
    At = Nest.demand(Index).Block == None ? At : Nest.demand(Index).Block;
    if (!Done.emplace(Index, At).second)
      continue;
    const std::optional<Preconditions> &One = meet(Index, At);
    if (!One)
      return false;
    Needs.add(*One);
    Work.insert(Nest.domain(At).Demands.begin(), Nest.domain(At).Demands.end());
  }
  return true;
}

/// A guard for every int that an index could be would never hold.
bool GuardBuilder::staysNear(const Form &It, Id Block) {
  constexpr Wide Below = 1 << 12, Above = 1 << 24;
  Preconditions Ignored;
  return !Nest.dependsOnData(It) ||
         (It.Products.empty() && violation(It, -Below, Above, Block, Ignored, true) == Formula(1));
}

bool GuardBuilder::inside(const Form &Offset, int64_t Size, const Form &Extent, Id Block,
                          Cover &Result) {
  std::optional<Form> Room = AffineNest::sum(Extent, Offset, -1);
  if (!Room || !meetAll(*Room, Block, Result.Needs))
    return false;
  std::vector<std::optional<Preconditions>> Parts;
  if (Extent.Affine.Terms.empty() && Extent.Products.empty())
    Parts = {require(Offset, 0, Extent.Affine.Constant - Size, Block)};
  else
    Parts = {require(Offset, 0, Reach, Block), require(*Room, Size, Reach, Block)};
  for (const std::optional<Preconditions> &Part : Parts) {
    if (!Part)
      return false;
    Result.Needs.add(*Part);
  }
  return true;
}

std::optional<Cover> GuardBuilder::coverLife(const Access &A, const Check &It,
                                             const Obstacle *&Why) {
  if (!Entry.keeps(It.Base))
    Why = &obstacles::MayFree;
  std::optional<Named> Handle =
      Entry.keeps(It.Base) && It.PlainHandle ? Entry.handle(It.Base) : std::nullopt;
  if (!Handle)
    return std::nullopt;
  Handle->Needs.Clauses.insert(Entry.addClause({Kind::Alive, {Handle->Is}}));
  return Cover{Handle->Needs, std::nullopt, !Entry.isInvariant(A.Address)};
}

// Reading the pointer ahead of the loop would take a handle, which the check does without.
std::optional<Cover> GuardBuilder::coverNull(const Access &A, const Check &It) {
  std::optional<NamedPointer> Pointer = Entry.pointer(It.Base);
  if (!Pointer || !Pointer->Needs.Clauses.empty())
    return std::nullopt;
  Pointer->Needs.Clauses.insert(Entry.addClause({Kind::Usable, {Pointer->Address}}));
  return Cover{Pointer->Needs, std::nullopt, !Entry.isInvariant(A.Address)};
}

std::optional<Cover> GuardBuilder::coverSized(const Access &A, const Check &It, int64_t Extent,
                                              bool MayBeNull, const Obstacle *&Why) {
  std::optional<Cover> Result = MayBeNull ? coverNull(A, It) : Cover();
  if (!Result)
    return std::nullopt;
  Why = &obstacles::DependsOnData;
  std::optional<Form> Offset = Nest.offsetFrom(A.Address, It.Base);
  if (!Offset || !Nest.isMeaningful(*Offset, A.Block) || !staysNear(*Offset, A.Block))
    return std::nullopt;
  Result->Varies = Nest.varies(*Offset);
  Result->Estimates = Nest.isEstimate(*Offset);
  Why = &obstacles::NoBound;
  return inside(*Offset, *F.constant(A.Size), {{{}, Extent}, {}, {}}, A.Block, *Result)
             ? Result
             : std::nullopt;
}

std::optional<Cover> GuardBuilder::cover(const Access &A, const Check &It, const Obstacle *&Why) {
  bool Handle = It.Against == Check::Bound::Handle;
  Why = &obstacles::VariableSize;
  int64_t Size = F.constant(A.Size).value_or(-1);
  if (Size <= 0 || Size > INT32_MAX || A.AtMost)
    return std::nullopt;

  Why = &obstacles::MovingPointer;
  std::optional<PointerForm> Base = Handle ? Nest.pointer(It.Base) : PointerForm{It.Base, {}};
  if (!Base)
    return std::nullopt;
  const Value &Root = F.Values[Base->Root];
  const Object *Named = Handle && Root.Kind == Op::Address ? &F.Objects[Root.Number] : nullptr;
  std::optional<Form> Extent = Handle ? std::nullopt : Nest.exact(It.Extent);
  if (Named && Named->Size && Named->SizeIsSure && isAlive(*Named, A))
    Extent = Form{{{}, static_cast<int64_t>(*Named->Size)}, {}, {}};
  Why = &obstacles::MayFree;
  if (!Extent && (!Handle || !Entry.keeps(It.Base)))
    return std::nullopt;

  Why = &obstacles::DependsOnData;
  std::optional<Form> Offset = Nest.offsetFrom(A.Address, It.Base);
  if (!Offset || !(Offset = AffineNest::sum(Base->Offset, *Offset)) ||
      !Nest.isMeaningful(*Offset, A.Block) || !staysNear(*Offset, A.Block))
    return std::nullopt;
  Cover Result;
  Result.Varies = Nest.varies(*Offset);
  Result.Estimates = Nest.isEstimate(*Offset);
  Why = &obstacles::NoBound;
  if (Extent)
    return !Nest.dependsOnData(*Extent) && inside(*Offset, Size, *Extent, A.Block, Result)
               ? std::optional(Result)
               : std::nullopt;

  std::optional<NamedPointer> Pointer = Entry.pointer(Base->Root);
  // One place needs no count of iterations, as long as it is the same place in all.
  bool Fixed = Offset->Affine.Terms.empty() && Offset->Products.empty();
  std::optional<Bounds> Range = Pointer ? boundsOf(*Offset, A.Block, Result.Needs) : std::nullopt;
  if (!Range || !meetAll(*Offset, A.Block, Result.Needs)) {
    if (!Pointer || !Fixed || !Offset->Demands.empty())
      return std::nullopt;
    Result.Needs = {};
    Range = Bounds();
  }
  Result.Needs.add(Pointer->Needs);
  Result.Range = {Range->Empty,
                  Pointer->Address,
                  Pointer->Handle,
                  Range->Least,
                  Range->Greatest,
                  Offset->Affine.Constant,
                  Offset->Affine.Constant + Size};
  return Result;
}

std::vector<Formula> GuardBuilder::clauses(const std::vector<Cover> &Covers,
                                           Preconditions Needs) const {
  std::vector<Cover::Bytes> Ranges;
  for (const Cover &It : Covers) {
    Needs.add(It.Needs);
    if (!It.Range || It.Range->Unless.is(1))
      continue;
    auto Key = [](const Cover::Bytes &B) {
      return std::tie(B.Unless, B.Pointer, B.Handle, B.Least, B.Greatest);
    };
    auto Same =
        llvm::find_if(Ranges, [&](const auto &Other) { return Key(Other) == Key(*It.Range); });
    Cover::Bytes &Merged = Same == Ranges.end() ? Ranges.emplace_back(*It.Range) : *Same;
    Merged.Begin = std::min(Merged.Begin, It.Range->Begin);
    Merged.End = std::max(Merged.End, It.Range->End);
  }
  std::vector<Formula> Result;
  Result.reserve(Needs.Clauses.size());
  for (Id Index : Needs.Clauses)
    Result.push_back(Entry.clause(Index));
  llvm::stable_sort(Ranges, [](const auto &A, const auto &B) { return A.Unless < B.Unless; });
  for (auto First = Ranges.begin(), At = First; First != Ranges.end(); First = At) {
    std::vector<Formula> Tests;
    for (; At != Ranges.end() && At->Unless == First->Unless; ++At)
      Tests.push_back(
          {Kind::Covers,
           {At->Pointer, At->Least.plus(At->Begin), At->Greatest.plus(At->End), At->Handle}});
    Result.push_back(
        unless(First->Unless, Tests.size() == 1 ? Tests[0] : Formula(Kind::And, 0, Tests)));
  }
  return Result;
}

} // namespace memsafe
