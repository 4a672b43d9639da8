#include "memsafe/analysis/Overruns.h"

#include "memsafe/model/Memory.h"

#include <fmt/format.h>

namespace memsafe {
namespace {

/// The first and the last value of a loop's counter.
struct Counter {
  Id Phi;
  Sum First, Last;
};

class OverrunFinder {
public:
  OverrunFinder(const Function &F, const ControlFlow &Flow, Symbolic &Sums, const Check &It)
      : F(F), Flow(Flow), Sums(Sums), It(It), A(F.Accesses[It.Access]) {}

  std::string run() {
    Sum Offset, Size = Sums.exact(A.Size, A.Block);
    if (A.AtMost || !Sums.isNotNegative(Size.plus(-1), A.Block))
      return "";
    bool Array = It.Against == Check::Bound::Array, BelowBase = false;
    for (Id At = A.Address;; At = F.Values[At].Operands[0]) {
      const Value &Step = F.Values[At];
      BelowBase |= At == It.Base;
      if (At == It.Base && Array)
        return judge(Offset, Size, Sums.exact(It.Extent, A.Block), "array or variable");
      if (Step.Kind == Op::Member && BelowBase && !stepsBack(F, It))
        return judge(Offset, Size, Sums.exact(Step.Operands[1], A.Block), "member");
      if (Step.Kind == Op::Offset) {
        Offset = Offset.plus(Sums.modular(Step.Operands[1], A.Block));
      } else if (Step.Kind == Op::Phi && BelowBase && walks(At, Offset)) {
        continue;
      } else if (Step.Kind != Op::Member) {
        std::optional<Sum> Extent = BelowBase ? Sums.sizeOf(At, A.Block) : std::nullopt;
        return Extent ? judge(Offset, Size, *Extent,
                              Step.Kind == Op::Allocation ? "heap block" : "array or variable")
                      : "";
      }
    }
  }

private:
  /// Whether the access runs in every iteration of Loop, and only the header's test ends that.
  bool runsThroughout(Id Loop) const {
    Id Block = A.Block;
    for (Id Inner = Flow.innermostLoop(Block); Inner != Loop; Inner = Flow.parent(Inner)) {
      if (Inner == None || !Flow.dominates(Block, Flow.latch(Inner)))
        return false;
      Block = F.Loops[Inner].Header;
    }
    return Block != F.Loops[Loop].Header && Flow.dominates(Block, Flow.latch(Loop)) &&
           llvm::all_of(llvm::drop_begin(Flow.body(Loop)), [&](Id B) {
             return llvm::all_of(F.Blocks[B].Successors,
                                 [&](Id Next) { return Flow.contains(Loop, Next); });
           });
  }

  bool changesIn(const Sum &Value, Id Loop) const {
    return llvm::any_of(Value.Terms, [&](const auto &Term) {
      return Flow.contains(Loop, F.Values[Term.first].Block) &&
             (F.Values[Term.first].Kind != Op::Load ||
              llvm::any_of(F.Values[Term.first].Operands,
                           [&](Id V) { return Flow.contains(Loop, F.Values[V].Block); }));
    });
  }

  std::optional<Counter> counterOf(Id V) {
    const Value &Phi = F.Values[V];
    Id Loop = Phi.Kind == Op::Phi ? Flow.innermostLoop(Phi.Block) : None;
    if (Loop == None || Phi.Type.Pointer || F.Loops[Loop].Header != Phi.Block ||
        !runsThroughout(Loop))
      return std::nullopt;
    const std::optional<Comparison> &Test = Flow.entryCondition(F.Blocks[Phi.Block].Successors[0]);
    Sum Step = Sums.modular(Phi.Operands[1], Flow.latch(Loop)).plus(Sum::of(V), -1);
    if (!Test || Test->Right == None || F.Values[Test->Left].Type.Pointer ||
        (Test->Kind != Op::Less && Test->Kind != Op::LessEqual) || !Step.Terms.empty())
      return std::nullopt;
    // The loop goes on while Margin is not negative, and each step takes Step from it.
    Sum Margin = Sums.exact(Test->Right, A.Block).plus(Sums.exact(Test->Left, A.Block), -1);
    Margin = Margin.plus(-(Test->Kind == Op::Less));
    Wide Sign = Step.Constant > 0 ? 1 : -1;
    Sum Limit = Sum::of(V).plus(Margin, Sign),
        First = Sums.exact(Phi.Operands[0], F.Loops[Loop].Entry);
    if (!Step.Constant || changesIn(Limit, Loop))
      return std::nullopt;
    Sum Distance = Limit.plus(First, -1);
    if (Step.Constant == Sign)
      return Counter{V, First, Limit};
    if (!Distance.Terms.empty())
      return std::nullopt;
    return Counter{V, First, Limit.plus(-(Distance.Constant % Step.Constant))};
  }

  /// Adds to Offset how far the pointer Phi has walked, in terms of its loop's counter.
  bool walks(Id Phi, Sum &Offset) {
    Id Header = F.Values[Phi].Block, Loop = Flow.innermostLoop(Header);
    if (Loop == None || F.Loops[Loop].Header != Header)
      return false;
    auto [Root, Step] = Sums.place(F.Values[Phi].Operands[1], Flow.latch(Loop));
    const std::optional<Comparison> &Test = Flow.entryCondition(F.Blocks[Header].Successors[0]);
    std::optional<Counter> Found = Test ? counterOf(Test->Left) : std::nullopt;
    if (!Found || Root != Phi || !Step.Terms.empty() || F.Values[Found->Phi].Block != Header ||
        !Found->First.isModest() || Step.Constant < INT32_MIN || Step.Constant > INT32_MAX ||
        Sums.modular(F.Values[Found->Phi].Operands[1], Flow.latch(Loop)).Constant != 1)
      return false;
    Offset = Offset.plus(Sum::of(Found->Phi).plus(Found->First, -1), Step.Constant);
    return true;
  }

  /// Gives each counter the value that makes the sum least. Returns whether there was one.
  bool minimise(Sum &Value) {
    bool Any = false;
    for (bool Again = true; std::exchange(Again, false);)
      for (auto [V, Coefficient] : llvm::reverse(Value.Terms))
        if (std::optional<Counter> Found = counterOf(V)) {
          bool Rises = Sums.modular(F.Values[V].Operands[1], A.Block).Constant > 0;
          const Sum &End = (Coefficient > 0) == Rises ? Found->First : Found->Last;
          if (!Value.isModest() || !End.isModest())
            return Any;
          Value = Value.plus(End.plus(Sum::of(V), -1), Coefficient);
          Any = Again = true;
          break;
        }
    return Any;
  }

  bool isNegative(const Sum &Value) {
    return Sums.isNotNegative(Sum{{}, -1}.plus(Value, -1), A.Block);
  }

  std::string judge(const Sum &Offset, const Sum &Size, const Sum &Extent, const char *What) {
    Sum Before = Offset, Behind = Extent.plus(Offset, -1).plus(Size, -1);
    bool Loops = minimise(Before);
    minimise(Behind);
    if (!isNegative(Before) && !isNegative(Behind))
      return "";
    Sum Worst = isNegative(Before) ? Before : Extent.plus(Size, -1).plus(Behind, -1);
    std::string Object = Extent.Terms.empty() ? fmt::format("a {}-byte {}", Extent.Constant, What)
                                              : fmt::format("its {}", What);
    std::string Place = Worst.Terms.empty()  ? fmt::format("at offset {} of", Worst.Constant)
                        : isNegative(Before) ? "before the start of"
                                             : "past the end of";
    return fmt::format("{} {}{}", Place, Object, Loops ? ", at one end of its loop" : "");
  }

  const Function &F;
  const ControlFlow &Flow;
  Symbolic &Sums;
  const Check &It;
  const Access &A;
};

} // namespace

bool isFeasible(const ControlFlow &Flow, Ranges &Known, Id Block) {
  if (!Flow.reachable(Block))
    return false;
  for (; Block; Block = Flow.dominator(Block)) {
    const std::optional<Comparison> &Test = Flow.entryCondition(Block);
    if (!Test)
      continue;
    Interval Left = Known.at(Test->Left, Test->Branch);
    Interval Right = Test->Right == None ? Interval{0, 0} : Known.at(Test->Right, Test->Branch);
    bool Holds = Test->Kind == Op::NotEqual ? Left.Lo != Right.Hi || Left.Hi != Right.Lo
                 : Test->Kind == Op::Equal  ? Left.Lo <= Right.Hi && Right.Lo <= Left.Hi
                                            : Left.Lo + (Test->Kind == Op::Less) <= Right.Hi;
    if (!Holds)
      return false;
  }
  return true;
}

std::string describeOverrun(const Function &F, const ControlFlow &Flow, Symbolic &Sums,
                            const Check &It) {
  return OverrunFinder(F, Flow, Sums, It).run();
}

} // namespace memsafe
