// Domains.cpp: the iterations in which a block runs.
//
// A condition is used only with the demand that its operands do not wrap where it is tested. That
// place is reached in iteration k only if the loop went on in iteration k - 1, so by induction the
// machine's loop and the mathematical one agree for as long as either runs.
#include "memsafe/analysis/Affine.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace memsafe {

/// Right - Left.
std::optional<Form> AffineNest::difference(const Comparison &It) {
  std::optional<Form> Result;
  if (!F.Values[It.Left].Type.Pointer) {
    std::optional<Form> Left = exact(It.Left), Right = It.Right == None ? Form() : exact(It.Right);
    Result = Left && Right ? sum(*Right, *Left, -1) : std::nullopt;
    return Result && Result->Products.empty() ? Result : std::nullopt;
  }
  if (It.Right == None) {
    std::optional<Named> Address = Entry.integer(It.Left);
    if (!Address)
      return std::nullopt;
    Formula NotNull(Formula::Kind::NotEqual, {Address->Is, Formula(0)});
    return parameterForm({{Formula::Kind::Integer, {NotNull}}, Address->Needs}, {0, 1});
  }
  std::optional<PointerForm> Left = pointer(It.Left), Right = pointer(It.Right);
  if (!Left || !Right || !Left->Offset.Products.empty() || !Right->Offset.Products.empty())
    return std::nullopt;
  // Pointers compare like their offsets as long as neither passes the ends of the address space.
  Preconditions Needs;
  std::vector<Formula> Roots;
  for (PointerForm *Side : {&*Left, &*Right}) {
    std::optional<NamedPointer> Root = Entry.pointer(Side->Root);
    if (!Root)
      return std::nullopt;
    Needs.add(Root->Needs);
    Roots.push_back(Root->Address);
    Needs.Clauses.insert(Entry.addClause({Formula::Kind::Ordinary, {Root->Address}}));
  }
  std::optional<Form> Distance =
      Roots[0] == Roots[1]
          ? parameterForm({{Formula::Kind::Integer, {Formula(0)}}, Needs}, {0, 0})
          : parameterForm({{Formula::Kind::Distance, 0, Roots}, Needs}, rangeOfType(Int64));
  if (!Distance)
    return std::nullopt;
  // One that moves down is measured from the other's root, which it usually stops at.
  auto Falls = [&](const PointerForm &Side) {
    return llvm::any_of(Side.Offset.Affine.Terms, [](const auto &Term) { return Term.second < 0; });
  };
  bool FromRight = Falls(*Left) && !Falls(*Right), FromLeft = Falls(*Right) && !Falls(*Left);
  std::optional<Form> Lower = FromRight ? sum(Left->Offset, *Distance, -1) : Left->Offset;
  std::optional<Form> Upper = FromLeft ? sum(Right->Offset, *Distance) : Right->Offset;
  if (!Lower || !Upper)
    return std::nullopt;
  Wide Reach = Wide{1} << (F.Values[It.Left].Type.Bits == 64 ? 48 : 27);
  Result = sum(demanding(*Upper, -4096, Reach), demanding(*Lower, -4096, Reach), -1);
  return Result && !FromLeft && !FromRight ? sum(*Result, *Distance) : Result;
}

/// A loop that goes on while Difference is not 0 behaves like one with `<`, provided that
/// Difference starts on the right side of 0 and does not step over it.
std::optional<Form> AffineNest::towardsZero(Form Difference, Id Loop) {
  Id Counter = counter(Loop);
  auto Term = Difference.Affine.Terms.find(Counter);
  if (Term == Difference.Affine.Terms.end())
    return std::nullopt;
  int64_t Step = std::abs(Term->second);
  if (Term->second > 0)
    Difference = *sum({}, Difference, -1);
  Form Start{Difference.Affine, {}, {}};
  Start.Affine.Terms.erase(Counter);
  if (loopOf(Start) != None && loopOf(Start) >= Loop)
    return std::nullopt;
  Id Before = F.Loops[Loop].Entry;
  Difference.Demands.merge(demanding(Start, 0, Wide{1} << 62, Before).Demands);
  if (Step > 1)
    Difference.Demands.merge(
        demanding(*sum(Start, quotient(Start, Step), -Step), 0, 0, Before).Demands);
  Difference.Affine.Constant -= 1;
  return Difference;
}

/// The forms that It says are not negative. GoesOnIn is the loop that ends when It is false.
std::vector<Form> AffineNest::inequalities(const Comparison &It, Id GoesOnIn) {
  std::optional<Form> Margin = difference(It);
  if (!Margin || !isMeaningful(*Margin, It.Branch))
    return {};
  if (It.Kind == Op::Equal)
    return {*Margin, *sum({}, *Margin, -1)};
  if (It.Kind != Op::NotEqual) {
    Margin->Affine.Constant -= It.Kind == Op::Less;
    return {*Margin};
  }
  if (std::optional<Form> Left = GoesOnIn != None ? towardsZero(*Margin, GoesOnIn) : std::nullopt)
    return {*Left};
  if (loopOf(*Margin) == Data)
    return {};
  Form Size = derived({&*Margin}, [&](const std::string &Name) {
    return fmt::format("{0} = max({1}, -{1})", Name, text(Margin->Affine));
  });
  Size.Affine.Constant -= 1;
  return {Size};
}

/// What is true in every iteration of Loop that is followed by another, as far as it limits them.
const std::vector<AffineNest::Inequality> &AffineNest::continuation(Id Loop) {
  auto [Found, IsNew] = Continuations.try_emplace(Loop);
  for (Id B = Flow.latch(Loop); IsNew && B != F.Loops[Loop].Header; B = Flow.dominator(B)) {
    const std::optional<Comparison> &Known = Flow.entryCondition(B);
    if (!Known || Flow.innermostLoop(Known->Branch) != Loop)
      continue;
    for (Form &It : inequalities(*Known, Loop)) {
      Form Rest{It.Affine, {}, {}};
      Rest.Affine.Terms.erase(counter(Loop));
      auto Term = It.Affine.Terms.find(counter(Loop));
      if (Term != It.Affine.Terms.end() && Term->second < 0 &&
          (loopOf(Rest) == None || loopOf(Rest) < Loop))
        Found->second.push_back({std::move(It), Known->Branch, B});
    }
  }
  return Found->second;
}

std::string AffineNest::constrain(Domain &To, const Form &It, Id Branch) const {
  for (auto [S, Coefficient] : It.Affine.Terms)
    To.Symbols.insert(S);
  for (Id Index : It.Demands)
    To.Demands.emplace(Index, Branch);
  return text(It.Affine) + " >= 0";
}

const Domain &AffineNest::domain(Id Block) {
  constexpr size_t MostConditions = 6;
  if (auto Found = Domains.find(Block); Found != Domains.end())
    return Found->second;
  Domain Result;
  if (!Flow.contains(Outermost, Block))
    return Domains[Block] = Result;
  std::set<Id> Limiting;
  for (Id Loop = Flow.innermostLoop(Block);; Loop = Flow.parent(Loop)) {
    Id K = counter(Loop);
    Result.Symbols.insert(K);
    Result.Constraints.push_back(fmt::format("s{} >= 0", K));
    for (const Inequality &It : continuation(Loop)) {
      Limiting.insert(It.Block);
      Form Before = It.Of;
      Before.Affine.Constant -= Before.Affine.Terms[K];
      Result.Constraints.push_back(
          Flow.dominates(It.Block, Block)
              ? constrain(Result, It.Of, It.Branch)
              : fmt::format("(s{} = 0 or {})", K, constrain(Result, Before, It.Branch)));
    }
    if (Loop == Outermost)
      break;
  }
  size_t Conditions = 0;
  for (Id B = Block; B != F.Loops[Outermost].Header && Conditions < MostConditions;
       B = Flow.dominator(B)) {
    const std::optional<Comparison> &Known = Flow.entryCondition(B);
    if (!Known || Limiting.contains(B) || !Flow.contains(Flow.innermostLoop(Known->Branch), Block))
      continue;
    for (const Form &It : inequalities(*Known, None))
      if (llvm::none_of(It.Demands, [&](Id Index) { return MayWrap(Index, Known->Branch); })) {
        Result.Constraints.push_back(constrain(Result, It, Known->Branch));
        ++Conditions;
      }
  }
  return Domains[Block] = std::move(Result);
}

Polyhedron AffineNest::polyhedron(const Domain &Where, const Linear &Also,
                                  Preconditions &Needs) const {
  std::set<Id> Used = Where.Symbols;
  for (auto [S, Coefficient] : Also.Terms)
    Used.insert(S);
  Polyhedron Result;
  std::vector<std::string> Constraints = Where.Constraints;
  Constraints.emplace_back("true");
  // A symbol only uses earlier ones.
  while (!Used.empty()) {
    Id Last = Used.extract(std::prev(Used.end())).value();
    const Symbol &It = Symbols[Last];
    std::string Name = fmt::format("s{}", Last);
    if (It.What == Symbol::Kind::Parameter) {
      Needs.add(It.Name.Needs);
      Result.Parameters.push_back(
          {Name, It.Name.Is, static_cast<int64_t>(It.Range.Lo), static_cast<int64_t>(It.Range.Hi)});
      continue;
    }
    Result.Unknowns.push_back(Name);
    if (!It.Definition.empty())
      Constraints.push_back(It.Definition);
    Used.insert(It.Uses.begin(), It.Uses.end());
  }
  Result.Constraints = fmt::format("{}", fmt::join(Constraints, " and "));
  return Result;
}

} // namespace memsafe
