// Affine.cpp: the forms of values.
//
// Sums and products are right modulo the width of their type whatever happens on the way, so a
// form only has to fit its type where the value is widened, compared or divided.
#include "memsafe/analysis/Affine.h"

#include "memsafe/model/Memory.h"

#include <fmt/format.h>
#include <llvm/ADT/STLExtras.h>

namespace memsafe {
namespace {

constexpr int64_t LargestNumber = int64_t{1} << 40;
constexpr size_t MostSymbols = 32, MostDemands = 128;

bool addTo(Linear &To, const Linear &From, int64_t Factor) {
  auto Add = [&](int64_t &Number, int64_t Amount) {
    Wide Result = Number + Wide{Amount} * Factor;
    Number = static_cast<int64_t>(Result);
    return -LargestNumber <= Result && Result <= LargestNumber;
  };
  for (auto [Symbol, Coefficient] : From.Terms)
    if (!Add(To.Terms[Symbol], Coefficient))
      return false;
  std::erase_if(To.Terms, [](const auto &Term) { return Term.second == 0; });
  return To.Terms.size() <= MostSymbols && Add(To.Constant, From.Constant);
}

std::optional<Form> constantForm(Wide Number) {
  if (Number < -LargestNumber || Number > LargestNumber)
    return std::nullopt;
  return Form{{{}, static_cast<int64_t>(Number)}, {}, {}};
}

bool isConstant(const Form &It) { return It.Affine.Terms.empty() && It.Products.empty(); }

} // namespace

AffineNest::AffineNest(const Function &F, const ControlFlow &Flow, Ranges &Known, LoopEntry &Entry,
                       Id Loop, std::function<bool(Id, Id)> MayWrap)
    : F(F), Flow(Flow), Known(Known), Entry(Entry), Outermost(Loop), MayWrap(std::move(MayWrap)) {}

std::optional<Form> AffineNest::sum(const Form &A, const Form &B, int64_t Factor) {
  Form Result = A;
  Result.Demands.insert(B.Demands.begin(), B.Demands.end());
  if (Result.Demands.size() > MostDemands || Result.Products.size() > MostSymbols ||
      !addTo(Result.Affine, B.Affine, Factor))
    return std::nullopt;
  for (const auto &[Parameter, Factors] : B.Products)
    if (!addTo(Result.Products[Parameter], Factors, Factor))
      return std::nullopt;
  std::erase_if(Result.Products, [](const auto &Product) { return Product.second == Linear(); });
  return Result;
}

Form AffineNest::symbolForm(Symbol It) {
  Symbols.push_back(std::move(It));
  return {{{{Symbols.size() - 1, 1}}, 0}, {}, {}};
}

std::optional<Form> AffineNest::parameterForm(Named Name, Interval Range) {
  if (!Range.within({-Small, Small})) {
    Name.Needs.Clauses.insert(Entry.addClause(
        {Range.Lo >= 0 ? Formula::Kind::SmallUnsigned : Formula::Kind::Small, {Name.Is}}));
    Range = {std::max(Range.Lo, Wide{-Small}), std::min(Range.Hi, Wide{Small})};
  }
  if (Range.Lo > Range.Hi)
    return std::nullopt;
  if (auto [Found, IsNew] = Parameters.try_emplace(Name.Is, Symbols.size()); !IsNew) {
    Symbols[Found->second].Name.Needs.add(Name.Needs);
    return Form{{{{Found->second, 1}}, 0}, {}, {}};
  }
  return symbolForm({Symbol::Kind::Parameter, None, std::move(Name), Range});
}

std::optional<Form> AffineNest::invariant(Id V) {
  std::optional<Named> Name = Entry.integer(V);
  if (!Name)
    return std::nullopt;
  // Loads of one place share a name, so what is known of one of them does not count.
  Interval Range = F.Values[V].Kind == Op::Load && !Entry.hasVariable(V)
                       ? rangeOfType(F.Values[V].Type)
                       : Known.at(V, F.Loops[Outermost].Entry);
  return parameterForm(*Name, Range);
}

Form AffineNest::unknown(Id V) {
  constexpr Wide LargestTable = 256;
  const Value &It = F.Values[V];
  // Not at V's block: equal values have one number, but may be computed under other conditions.
  Interval Range = Known.at(V, F.Loops[Outermost].Entry);
  auto Digits = [](Wide Number) { return fmt::format("{}", Number); };
  Symbol Unknown{Symbol::Kind::Derived};
  Unknown.Definition =
      fmt::format("{} <= s{} <= {}", Digits(Range.Lo), Symbols.size(), Digits(Range.Hi));
  bool Masked = It.Kind == Op::And || It.Kind == Op::Rem || It.Kind == Op::Shr;
  Unknown.Unbounded = Range.Lo < 0 || Range.Hi >= (Masked ? LargestTable << 12 : LargestTable);
  Unknown.Loop = Data;
  return symbolForm(Unknown);
}

Form AffineNest::derived(std::initializer_list<const Form *> From,
                         const std::function<std::string(const std::string &)> &Definition) {
  Symbol It{Symbol::Kind::Derived};
  It.Definition = Definition(fmt::format("s{}", Symbols.size()));
  std::set<Id> Inherited;
  for (const Form *Operand : From) {
    for (auto [Used, Coefficient] : Operand->Affine.Terms) {
      It.Uses.insert(Used);
      It.Counts.insert(Symbols[Used].Counts.begin(), Symbols[Used].Counts.end());
    }
    It.Unbounded |= dependsOnData(*Operand);
    Id Loop = loopOf(*Operand);
    It.Loop = It.Loop == None || (Loop != None && Loop > It.Loop) ? Loop : It.Loop;
    Inherited.insert(Operand->Demands.begin(), Operand->Demands.end());
  }
  Form Result = symbolForm(std::move(It));
  Result.Demands = std::move(Inherited);
  return Result;
}

Form AffineNest::demanding(Form It, Wide Lo, Wide Hi, Id Block) {
  if (isConstant(It) && Lo <= It.Affine.Constant && It.Affine.Constant <= Hi)
    return It;
  Demands.push_back({{It.Affine, It.Products, {}}, Lo, Hi, Block});
  It.Demands.insert(Demands.size() - 1);
  return It;
}

Form AffineNest::quotient(const Form &Dividend, int64_t Divisor) {
  return derived({&Dividend}, [&](const std::string &Q) {
    return fmt::format("{0}{1} <= {2} < {0}{1} + {0}", Divisor, Q, text(Dividend.Affine));
  });
}

/// It times the invariant value Factor.
std::optional<Form> AffineNest::scaled(const Form &It, Id Factor) {
  if (F.constant(Factor)) {
    // A constant that is too large for a form is a symbol in it.
    std::optional<Form> Constant = modular(Factor);
    return Constant && isConstant(*Constant) ? sum({}, It, Constant->Affine.Constant)
                                             : std::nullopt;
  }
  std::optional<Form> By = invariant(Factor);
  if (!By)
    return std::nullopt;
  Id Parameter = By->Affine.Terms.begin()->first;
  Form Result{{}, {{Parameter, It.Affine}}, It.Demands};
  for (const auto &[Other, Factors] : It.Products) {
    Named Both = Symbols[Parameter].Name;
    Both.Needs.add(Symbols[Other].Name.Needs);
    Both.Is = {Formula::Kind::Greatest, {Both.Is, Symbols[Other].Name.Is, Symbols[Other].Name.Is}};
    std::optional<Form> Combined = parameterForm(Entry.keep(Both), rangeOfType(Int64));
    Result.Products[Combined->Affine.Terms.begin()->first] = Factors;
  }
  return Result;
}

std::optional<Form> AffineNest::product(Id A, Id B) {
  if (F.constant(A) || (!F.constant(B) && Entry.isInvariant(A)))
    std::swap(A, B);
  std::optional<Form> Other = Entry.isInvariant(B) ? modular(A) : std::nullopt;
  if (!Other || (!F.constant(B) && !varies(*Other)))
    return std::nullopt;
  return scaled(*Other, B);
}

/// Division by a constant rounds towards zero, which is down only for what is not negative.
std::optional<Form> AffineNest::division(const Value &It) {
  int64_t Amount = F.constant(It.Operands[1]).value_or(-1);
  if (It.Kind == Op::Shr)
    Amount = Amount >= 0 && Amount < 31 ? int64_t{1} << Amount : -1;
  std::optional<Form> Dividend =
      Amount > 0 && Amount < Small ? exact(It.Operands[0]) : std::nullopt;
  if (!Dividend || !Dividend->Products.empty() || dependsOnData(*Dividend))
    return std::nullopt;
  if (It.Kind != Op::Shr && It.Type.Signed)
    Dividend = demanding(*Dividend, 0, rangeOfType(It.Type).Hi);
  Form Quotient = quotient(*Dividend, Amount);
  return It.Kind == Op::Rem ? sum(*Dividend, Quotient, -Amount) : Quotient;
}

/// `x & mask` and `x % n` are bounded by their invariant operand, whatever x is.
std::optional<Form> AffineNest::bounded(const Value &It) {
  Id Bound = It.Operands[1], Other = It.Operands[0];
  if (It.Kind == Op::And && !Entry.isInvariant(Bound))
    std::swap(Bound, Other);
  std::optional<Form> Limit =
      Entry.isInvariant(Bound) && !F.constant(Bound) ? exact(Bound) : std::nullopt;
  if (!Limit || !Limit->Products.empty() || dependsOnData(*Limit))
    return std::nullopt;
  bool Remainder = It.Kind == Op::Rem;
  Limit = demanding(*Limit, Remainder, rangeOfType(It.Type).Hi, F.Loops[Outermost].Entry);
  if (Remainder && Known.at(Other, F.Loops[Outermost].Entry).Lo < 0) {
    std::optional<Form> Dividend = exact(Other);
    if (!Dividend || dependsOnData(*Dividend))
      return std::nullopt;
    Limit->Demands.merge(demanding(*Dividend, 0, rangeOfType(It.Type).Hi).Demands);
  }
  Form Result = derived({&*Limit}, [&](const std::string &Name) {
    return fmt::format("0 <= {} <= {} - {:d}", Name, text(Limit->Affine), Remainder);
  });
  Symbols.back().Loop = Data;
  return Result;
}

/// `a < b ? a : b` and its kin.
std::optional<Form> AffineNest::extreme(const Value &It) {
  if (!F.Values[It.Operands[0]].Type.Bits)
    return std::nullopt;
  Comparison Test = comparisonOf(F, It.Operands[0], true);
  std::optional<Form> Margin =
      Test.Kind == Op::Less || Test.Kind == Op::LessEqual ? difference(Test) : std::nullopt;
  std::optional<Form> Then = Margin ? exact(It.Operands[1]) : std::nullopt;
  std::optional<Form> Else = Then ? exact(It.Operands[2]) : std::nullopt;
  if (!Else || !Then->Products.empty() || !Else->Products.empty() || dependsOnData(*Margin))
    return std::nullopt;
  return derived({&*Margin, &*Then, &*Else}, [&](const std::string &Name) {
    return fmt::format("(({1} >= {2:d} and {0} = {3}) or ({1} < {2:d} and {0} = {4}))", Name,
                       text(Margin->Affine), Test.Kind == Op::Less, text(Then->Affine),
                       text(Else->Affine));
  });
}

/// The counter of a loop in a callee.
std::optional<Form> AffineNest::between(const Value &It) {
  std::optional<Form> First = exact(It.Operands[0]), Limit = exact(It.Operands[1]);
  for (const std::optional<Form> *End : {&First, &Limit})
    if (!*End || !(*End)->Products.empty() || dependsOnData(**End))
      return std::nullopt;
  if (It.Number)
    Limit = demanding(*Limit, rangeOfType(It.Type).Lo, rangeOfType(It.Type).Hi - 1);
  Form Result = derived({&*First, &*Limit}, [&](const std::string &Name) {
    return fmt::format("{} <= {} < {} + {}", text(First->Affine), Name, text(Limit->Affine),
                       It.Number);
  });
  Symbols.back().Loop = Data;
  return Result;
}

Id AffineNest::counter(Id Loop) {
  auto [Found, IsNew] = Counters.try_emplace(Loop, Symbols.size());
  if (IsNew) {
    Symbols.push_back({Symbol::Kind::Counter, Loop});
    Symbols.back().Counts = {Loop};
  }
  return Found->second;
}

/// If V is Phi plus invariant amounts, their sum over Counter iterations.
std::optional<Form> AffineNest::stepOf(Id V, Id Phi, Id Counter) {
  const Value &It = F.Values[V];
  if (V == Phi)
    return Form();
  if (It.Type.Bits < F.Values[Phi].Type.Bits)
    return std::nullopt;
  if (It.Kind == Op::Convert)
    return stepOf(It.Operands[0], Phi, Counter);
  if (It.Kind != Op::Add && It.Kind != Op::Sub && It.Kind != Op::Offset)
    return std::nullopt;
  Id Rest = It.Operands[0], Amount = It.Operands[1];
  if (It.Kind == Op::Add && !Entry.isInvariant(Amount))
    std::swap(Rest, Amount);
  std::optional<Form> Before =
      Entry.isInvariant(Amount) ? stepOf(Rest, Phi, Counter) : std::nullopt;
  std::optional<Form> Step = Before ? scaled({{{{Counter, 1}}, 0}, {}, {}}, Amount) : std::nullopt;
  return Step ? sum(*Before, *Step, It.Kind == Op::Sub ? -1 : 1) : std::nullopt;
}

/// How far the phi of a loop's header has moved from its first value.
std::optional<Form> AffineNest::progress(Id Phi) {
  const Value &It = F.Values[Phi];
  Id Loop = Flow.innermostLoop(It.Block);
  if (It.Kind != Op::Phi || !Flow.contains(Outermost, It.Block) || F.Loops[Loop].Header != It.Block)
    return std::nullopt;
  return stepOf(It.Operands[1], Phi, counter(Loop));
}

std::optional<Form> AffineNest::compute(Id V) {
  const Value &It = F.Values[V];
  if (It.Kind == Op::Constant) {
    unsigned Spare = 64 - It.Type.Bits;
    return constantForm(static_cast<int64_t>(static_cast<uint64_t>(It.Number) << Spare) >> Spare);
  }
  if (Entry.hasVariable(V) && Entry.isInvariant(V))
    return invariant(V);
  std::optional<Form> A, B;
  switch (It.Kind) {
  case Op::Phi:
    return (A = progress(V)) && (B = modular(It.Operands[0])) ? sum(*A, *B) : std::nullopt;
  case Op::Add:
  case Op::Sub:
    A = modular(It.Operands[0]);
    return A && (B = modular(It.Operands[1])) ? sum(*A, *B, It.Kind == Op::Add ? 1 : -1)
                                              : std::nullopt;
  case Op::Between: return between(It);
  case Op::Mul: return product(It.Operands[0], It.Operands[1]);
  case Op::Shl: {
    int64_t Amount = F.constant(It.Operands[1]).value_or(-1);
    A = Amount >= 0 && Amount < 31 ? modular(It.Operands[0]) : std::nullopt;
    return A ? sum({}, *A, int64_t{1} << Amount) : std::nullopt;
  }
  case Op::Convert:
    return F.Values[It.Operands[0]].Type.Bits < It.Type.Bits ? exact(It.Operands[0])
                                                             : modular(It.Operands[0]);
  case Op::Distance: return difference({Op::Less, It.Operands[1], It.Operands[0], None});
  default: break;
  }
  if (Entry.isInvariant(V) && (A = invariant(V)))
    return A;
  if (It.Kind == Op::Select)
    return extreme(It);
  if ((It.Kind == Op::And || It.Kind == Op::Rem) && (A = bounded(It)))
    return A;
  return It.Kind == Op::Div || It.Kind == Op::Rem || It.Kind == Op::Shr ? division(It)
                                                                        : std::nullopt;
}

std::optional<Form> AffineNest::modular(Id V) {
  if (auto Found = Forms.find(V); Found != Forms.end())
    return Found->second;
  const Value &It = F.Values[V];
  if (!It.Type.Bits || It.Type.Pointer || It.Kind == Op::Undefined)
    return std::nullopt;
  std::optional<Form> Result = compute(V);
  bool Guessed = Result && dependsOnData(*Result) && It.Kind != Op::Convert;
  if ((!Result || Guessed) && Entry.isInvariant(V))
    if (std::optional<Form> Whole = invariant(V))
      Result = Whole;
  return Forms[V] = Result ? Result : unknown(V);
}

std::optional<Form> AffineNest::exact(Id V) {
  if (auto Found = ExactForms.find(V); Found != ExactForms.end())
    return Found->second;
  Interval Whole = rangeOfType(F.Values[V].Type);
  if (F.constant(V))
    return constantForm(Known.at(V, 0).Lo);
  std::optional<Form> Result = modular(V);
  if (!Result)
    return std::nullopt;
  // (unsigned char)(x + y) is meant to wrap, and is then simply a byte.
  const Value &It = F.Values[V];
  bool Narrowed = It.Kind == Op::Convert && F.Values[It.Operands[0]].Type.Bits > It.Type.Bits;
  if (It.Type.Bits <= 8 && (Narrowed || dependsOnData(*Result)))
    return ExactForms[V] = unknown(V);
  const auto &Terms = Result->Affine.Terms;
  bool Fits = Terms.size() == 1 && Terms.begin()->second == 1 && !Result->Affine.Constant &&
              Result->Products.empty() &&
              Symbols[Terms.begin()->first].What == Symbol::Kind::Parameter &&
              Symbols[Terms.begin()->first].Range.within(Whole);
  return ExactForms[V] = Fits ? *Result : demanding(*Result, Whole.Lo, Whole.Hi);
}

std::optional<Form> AffineNest::offsetFrom(Id Address, Id Base) {
  std::optional<Form> Result = Form();
  for (; Result && Address != Base; Address = F.Values[Address].Operands[0]) {
    const Value &Step = F.Values[Address];
    if (Step.Kind == Op::Offset) {
      std::optional<Form> Bytes = modular(Step.Operands[1]);
      Result = Bytes ? sum(*Result, *Bytes) : std::nullopt;
    } else if (Step.Kind != Op::Member && Step.Kind != Op::Widen) {
      return std::nullopt;
    }
  }
  return Result;
}

std::optional<PointerForm> AffineNest::pointer(Id V) {
  const Value &It = F.Values[V];
  bool InObject = F.Values[displacement(F, V).Base].Kind == Op::Address;
  if (Entry.isInvariant(V) && (It.Kind != Op::Offset || (Entry.hasVariable(V) && !InObject)))
    return PointerForm{V, {}};
  std::optional<Form> Moved = It.Kind == Op::Offset ? modular(It.Operands[1]) : progress(V);
  std::optional<PointerForm> Result = Moved ? pointer(It.Operands[0]) : std::nullopt;
  if (!Result || !(Moved = sum(Result->Offset, *Moved)))
    return std::nullopt;
  return PointerForm{Result->Root, *Moved};
}

Id AffineNest::loopOf(const Form &It) const {
  Id Innermost = None;
  forEachSymbol(It, [&](const Symbol &S) {
    if (S.Loop != None && (Innermost == None || S.Loop > Innermost))
      Innermost = S.Loop;
  });
  return Innermost;
}

void AffineNest::forEachSymbol(const Form &It,
                               llvm::function_ref<void(const Symbol &)> Visit) const {
  for (auto [S, Coefficient] : It.Affine.Terms)
    Visit(Symbols[S]);
  for (const auto &[Parameter, Factors] : It.Products)
    for (auto [S, Coefficient] : Factors.Terms)
      Visit(Symbols[S]);
}

bool AffineNest::varies(const Form &It) const { return loopOf(It) != None; }

bool AffineNest::dependsOnData(const Form &It) const {
  bool Result = false;
  forEachSymbol(It, [&](const Symbol &S) { Result |= S.Unbounded; });
  return Result;
}

bool AffineNest::isMeaningful(const Form &It, Id Block) const {
  bool Result = true;
  forEachSymbol(It, [&](const Symbol &S) {
    Result &= llvm::all_of(S.Counts, [&](Id Loop) { return Flow.contains(Loop, Block); });
  });
  return Result;
}

std::string AffineNest::text(const Linear &It) const {
  std::string Text = fmt::format("({}", It.Constant);
  for (auto [S, Coefficient] : It.Terms)
    Text += fmt::format(" {} {}s{}", Coefficient < 0 ? '-' : '+', std::abs(Coefficient), S);
  return Text + ")";
}

} // namespace memsafe
