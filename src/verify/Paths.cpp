// Paths.cpp: the executor's questions about conditions, and the forks that they lead to.
#include "memsafe/verify/Executor.h"

namespace memsafe::verify {

Executor::Executor(const Image &Program, const Slice &Part, Solver &Terms, Hints Guide)
    : Layout(Program.code(), Part), Sums(Terms), Program(Program), Part(Part),
      Data(Program.code().getDataLayout()), PointerWidth(Data.getPointerSizeInBits()),
      Guide(std::move(Guide)) {
  auto Special = [&](Region::Kind Is) {
    auto Result = llvm::makeIntrusiveRefCnt<Region>();
    Result->Is = Is;
    Result->Start = Result->Size = word(0);
    return Result;
  };
  Null = Special(Region::Kind::Null);
  Unset = Special(Region::Kind::Unset);
  Sums.Settled = &Now.Settled;
  Doubt = Program.Doubt;
  addGlobals();
  Now.Stack.push_back(
      {&Program.start().front().front(), std::vector<Datum>(Layout.count(Program.start()))});
}

const llvm::Instruction *Executor::place() const {
  for (const Frame &It : llvm::reverse(Now.Stack))
    if (isUsers(*It.At->getFunction()))
      return It.At;
  return &Program.code().getFunction("main")->back().back();
}

void Executor::doubt(const std::string &Why) {
  if (!Doubt.empty())
    return;
  Location Where = locationOf(*place());
  Doubt = Why + " at " + Where.File + ":" + std::to_string(Where.Line);
}

Bits Executor::fresh(Solver::Source From, unsigned Width) {
  return Sums.of(Sums.Terms.variable(From, Now.Variables++, Width));
}

void Executor::assume(const Bits &Condition) {
  if (!Condition.Symbol)
    return;
  Now.Assumed = std::make_shared<const Constraint>(Constraint{Condition.Symbol, Now.Assumed});
  if (Bits Opposite = Sums.negated(Condition); Opposite.Symbol)
    Now.Settled[Opposite.Symbol] = 0;
  Now.Settled[Condition.Symbol] = 1;
}

bool Executor::mayHold(const Bits &Condition) {
  return Condition.Symbol ? Sums.Terms.mayHold(Now.Assumed, Condition.Symbol) : Condition.is(1);
}

bool Executor::decide(const Bits &Given) {
  Bits Condition = Given.Symbol ? Sums.of(Given.Symbol) : Given;
  if (!Condition.Symbol)
    return Condition.is(1);
  Bits Opposite = Sums.negated(Condition);
  if (bool Can = mayHold(Condition); !Can || !mayHold(Opposite))
    return Now.Settled[Condition.Symbol] = Can;
  // Always taking one side would lead every turn down the same endless loop.
  bool Holds = !isUsers(*Now.Stack.back().At->getFunction()) || Coin() >> 8 & 1;
  Now.Forked = true;
  State Before = Now;
  assume(Holds ? Opposite : Condition);
  Now.Settled[Condition.Symbol] = !Holds;
  Forks.push_back(std::exchange(Now, std::move(Before)));
  assume(Holds ? Condition : Opposite);
  Now.Settled[Condition.Symbol] = Holds;
  return Holds;
}

/// Takes a path for each value, the small ones first.
uint64_t Executor::pin(Bits It) {
  constexpr unsigned SmallestStep = 4;
  if (!(It = It.Symbol ? Sums.of(It.Symbol) : It).Symbol)
    return It.number();
  Constraints Small = Now.Assumed;
  for (unsigned Shift = SmallestStep; Shift < It.width() && Small == Now.Assumed; Shift *= 2)
    if (Bits Below = Sums.atMost(It, {It.width(), uint64_t{1} << Shift});
        Below.Symbol && mayHold(Below))
      Small = std::make_shared<const Constraint>(Constraint{Below.Symbol, Now.Assumed});
  Bits Value = Sums.Terms.example(Small, It.Symbol)[0];
  Bits Same = Sums.equal(It, Value);
  if (Bits Other = Sums.negated(Same); mayHold(Other)) {
    Now.Forked = true;
    State Before = Now;
    assume(Other);
    Forks.push_back(std::exchange(Now, std::move(Before)));
    assume(Same);
  }
  return Now.Settled[It.Symbol] = Value.number();
}

/// Pins a value that has very few, so that what is computed from it needs no solver.
Bits Executor::settle(const Bits &It) {
  constexpr unsigned Few = 3;
  if (!It.Symbol || It.width() > 64 || Varied.contains(It.Symbol) ||
      Sums.Terms.isVariable(It.Symbol))
    return It;
  Constraints Others = Now.Assumed;
  for (unsigned Count = 0; Count < Few; ++Count) {
    Term Value = Sums.Terms.constant(Sums.Terms.example(Others, It.Symbol)[0]);
    Term Differs = Sums.Terms.compare(llvm::CmpInst::ICMP_NE, It.Symbol, Value);
    if (!Sums.Terms.mayHold(Others, Differs))
      return {It.width(), pin(It)};
    Others = std::make_shared<const Constraint>(Constraint{Differs, Others});
  }
  Varied.insert(It.Symbol);
  return It;
}

void Executor::require(const Bits &Condition, Violation Otherwise) {
  if (Condition.is(1))
    return;
  if (Bits Fails = Sums.negated(Condition); mayHold(Fails)) {
    if (mayHold(Condition)) {
      State Before = Now;
      assume(Condition);
      Forks.push_back(std::exchange(Now, std::move(Before)));
    }
    assume(Fails);
    throw std::move(Otherwise);
  }
  Now.Settled[Condition.Symbol] = 1;
}

} // namespace memsafe::verify
