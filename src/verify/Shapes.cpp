#include "memsafe/verify/Shapes.h"

#include "memsafe/verify/Reachable.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace memsafe::verify {
namespace {

constexpr size_t MostShapes = 6, LargestNode = 1024, DeepestNest = 8;

bool addShape(std::vector<ShapeRef> &To, const ShapeRef &It);

/// A shape that stands for both, if they differ only in the lengths of their lists.
ShapeRef joined(const Shape &A, const Shape &B) {
  if (A.Bytes != B.Bytes || A.Children.size() != B.Children.size())
    return nullptr;
  Shape Both = A;
  for (auto [Own, Other] : llvm::zip(Both.Children, B.Children)) {
    ShapeRef &Block = Own.second.Block;
    if (Own.first != Other.first || Own.second.Target != Other.second.Target ||
        !Block != !Other.second.Block || (Block && !(Block = joined(*Block, *Other.second.Block))))
      return nullptr;
  }
  for (const auto &[Offset, Other] : B.Gaps) {
    Gap &Own = Both.Gaps.try_emplace(Offset, Other).first->second;
    if (Own.Target != Other.Target ||
        !llvm::all_of(Other.Nodes, [&](const ShapeRef &It) { return addShape(Own.Nodes, It); }))
      return nullptr;
  }
  return std::make_shared<const Shape>(std::move(Both));
}

bool addShape(std::vector<ShapeRef> &To, const ShapeRef &It) {
  auto Like = llvm::find_if(To, [&](const ShapeRef &Each) { return joined(*Each, *It); });
  if (Like == To.end())
    To.push_back(It);
  else
    *Like = joined(**Like, *It);
  return To.size() <= MostShapes;
}

bool isSame(const Datum &A, const Datum &B) { return A.From == B.From && A.Known == B.Known; }

class Folder {
public:
  explicit Folder(Executor &Machine) : Machine(Machine), Now(Machine.Now) {
    for (const Datum &It : rootsOf(Machine))
      count(It, Many);
    for (const auto &[Address, Its] : Now.Objects) {
      for (const auto &[Offset, Cell] : Its->Cells)
        count(Cell, 1);
      for (const auto &[Offset, Link] : Its->Gaps)
        for (const auto &[Place, Pointer] : Link->Shared)
          count(Pointer, Many);
    }
  }

  /// Returns whether it has hidden one.
  bool hideOne() {
    for (const auto &[Address, Its] : llvm::reverse(Now.Objects))
      for (const auto &[Offset, Cell] : Its->Cells)
        if (const Contents *Next = nodeAt(Cell, *Its); Next && hide(*Its, Offset, *Next))
          return true;
    return false;
  }

private:
  static constexpr unsigned Many = 3;

  void count(const Datum &It, unsigned Weight) {
    if (It.From)
      Pointers[It.From->address()] += It.Symbol || It.From->Within ? Many : Weight;
  }

  static bool isPlain(const Contents &It) {
    const Region &Whole = *It.Whole;
    return Whole.Is == Region::Kind::Heap && !Whole.Size.Symbol &&
           Whole.Size.number() <= LargestNode && !It.Exposed && !It.Background;
  }

  /// The block that Pointer leads to, if it is another one of the kind of Like.
  const Contents *nodeAt(const Datum &Pointer, const Contents &Like) const {
    const Contents *It = Pointer.From && !Pointer.Symbol && !Pointer.From->Within
                             ? Now.find(*Pointer.From)
                             : nullptr;
    return It && It != &Like && isPlain(*It) && isPlain(Like) && Like.Whole->Used &&
                   It->Whole->Used == Like.Whole->Used &&
                   It->Whole->Size.Known == Like.Whole->Size.Known
               ? It
               : nullptr;
  }

  static uint64_t targetOf(const Datum &Pointer) {
    return Pointer.number() - Pointer.From->address();
  }

  static bool links(const Contents &From, uint64_t Offset, const Contents &To, uint64_t Target) {
    auto Cell = From.Cells.find(Offset);
    return Cell != From.Cells.end() && Cell->second.From == To.Whole &&
           Cell->second.is(To.Whole->address() + Target);
  }

  /// With Link, It is a node of that list, and may share pointers. Adds the blocks to Taken.
  ShapeRef shapeOf(const Contents &It, Gap *Link, std::vector<uint64_t> &Taken,
                   size_t Depth = 0) const {
    if (!isPlain(It) || Depth > DeepestNest)
      return nullptr;
    Taken.push_back(It.Whole->address());
    Shape Result{It.Whole->Used,
                 It.Whole->Origin,
                 std::vector<int16_t>(It.Whole->Size.number(), It.Zeroed ? 0 : Shape::Unset),
                 {},
                 {}};
    auto Mark = [&](uint64_t Offset, unsigned Width, int16_t As) {
      std::fill_n(&Result.Bytes[Offset], Width / 8, As);
    };
    auto IsLink = [&](uint64_t Offset) {
      return Link && (Offset == Link->Next || Offset == Link->Previous);
    };
    It.forEachKnown([&](uint64_t Offset, llvm::ArrayRef<uint8_t> Bytes) {
      llvm::copy(Bytes, &Result.Bytes[Offset]);
    });
    for (const auto &[Offset, Cell] : It.Cells) {
      bool IsUnset = Cell.From && Cell.From->Is == Region::Kind::Unset;
      Mark(Offset, Cell.width(), IsUnset ? Shape::Unset : Cell.From ? Shape::Pointer : Shape::Any);
      if (!Cell.From || IsUnset || IsLink(Offset))
        continue;
      const Contents *Block = Now.find(*Cell.From);
      bool Owns = Cell.From->Is == Region::Kind::Heap && Pointers.lookup(Cell.From->address()) == 1;
      ShapeRef Inner = Owns && Block ? shapeOf(*Block, nullptr, Taken, Depth + 1) : nullptr;
      if (Owns && (Inner || !Block))
        Result.Children[Offset] = {targetOf(Cell), Inner};
      else if (!Owns && Link && !Cell.Symbol)
        Link->Shared[Offset] = Cell;
      else
        return nullptr;
    }
    for (const auto &[Offset, Its] : It.Gaps) {
      if (!IsLink(Offset) && (Its->Previous || !Its->Shared.empty() ||
                              It.Cells.count(Offset) > Result.Children.count(Offset)))
        return nullptr;
      if (!IsLink(Offset))
        Result.Gaps[Offset] = *Its;
    }
    if (Link)
      Mark(Link->Next, It.Whole->Start.width(), Shape::Pointer);
    return std::make_shared<const Shape>(std::move(Result));
  }

  /// Adds the nodes of the gap that may be on the link of It.
  static bool absorb(Gap &Into, const Contents &It) {
    auto Found = It.Gaps.find(Into.Next);
    if (Found == It.Gaps.end())
      return true;
    const Gap &Other = *Found->second;
    return Other.Next == Into.Next && Other.Target == Into.Target &&
           Other.Previous == Into.Previous &&
           llvm::equal(Other.Shared, Into.Shared,
                       [](const auto &A, const auto &B) {
                         return A.first == B.first && isSame(A.second, B.second);
                       }) &&
           llvm::all_of(Other.Nodes,
                        [&](const ShapeRef &Each) { return addShape(Into.Nodes, Each); });
  }

  /// The last node often differs from the rest, to say that it is the last.
  bool resemblesRest(const Contents &Before, const Gap &Link, const Shape &Last) const {
    Gap Scratch{Link.Next, Link.Target};
    std::vector<uint64_t> Ignored;
    std::vector<ShapeRef> Others = {shapeOf(Before, &Scratch, Ignored)};
    if (auto Found = Before.Gaps.find(Link.Next); Found != Before.Gaps.end())
      llvm::append_range(Others, Found->second->Nodes);
    return llvm::any_of(Others, [&](const ShapeRef &It) { return It && joined(*It, Last); });
  }

  bool hide(const Contents &Before, uint64_t Offset, const Contents &Node) {
    Gap Link{Offset, targetOf(Before.Cells.at(Offset))};
    unsigned Word = Node.Whole->Start.width() / 8;
    if (Node.isUnset(Offset, Word))
      return false;
    bool Split = false;
    Datum Onward = Node.read(Offset, Word, Machine.Sums, [&](const Region &) { Split = true; });
    const Contents *After = nodeAt(Onward, Node);
    for (const auto &[Back, Cell] : Node.Cells)
      if (After && After != &Before && Back > Offset && links(Node, Back, Before, Link.Target) &&
          links(*After, Back, Node, Link.Target) && links(Node, Offset, *After, Link.Target))
        Link.Previous = Back;
    if (Split || Onward.Symbol ||
        Pointers.lookup(Node.Whole->address()) != 1U + Link.Previous.has_value())
      return false;
    std::vector<uint64_t> Taken;
    ShapeRef Its = shapeOf(Node, &Link, Taken);
    if (!Its || llvm::is_contained(Taken, Before.Whole->address()) ||
        (!After && !resemblesRest(Before, Link, *Its)))
      return false;
    Link.Nodes = {Its};
    auto IsOurs = [&](const Contents &It) {
      auto Found = Link.Previous ? It.Gaps.find(*Link.Previous) : It.Gaps.end();
      return Found == It.Gaps.end() || Found->second->Next == Offset;
    };
    if (!absorb(Link, Before) || !absorb(Link, Node) || !IsOurs(Node) || (After && !IsOurs(*After)))
      return false;

    auto Made = std::make_shared<const Gap>(std::move(Link));
    RegionRef First = Before.Whole, Second = After ? After->Whole : nullptr;
    Now.change(*First).write(Offset, Onward, Machine.Sums);
    Now.change(*First).Gaps[Offset] = Made;
    if (Made->Previous) {
      Now.change(*Second).write(*Made->Previous, {Bits(First->Start.Known + Made->Target), First},
                                Machine.Sums);
      Now.change(*Second).Gaps[*Made->Previous] = Made;
    }
    for (uint64_t Address : Taken)
      Now.Objects.erase(Address);
    return true;
  }

  Executor &Machine;
  State &Now;
  /// How many cells point to each object; Many or more if anything else does.
  llvm::DenseMap<uint64_t, unsigned> Pointers;
};

Datum build(Executor &Machine, const Shape::Child &It) {
  unsigned Width = Machine.Now.Objects.begin()->second->Whole->Start.width();
  const Shape *Form = It.Block.get();
  RegionRef Block = Machine.allocate(Region::Kind::Heap, {Width, Form ? Form->Bytes.size() : 0},
                                     Form ? Form->Origin : nullptr, false);
  Datum Pointer(Block->Start.Known + It.Target, Block);
  if (!Form) {
    Machine.Now.Objects.erase(Block->address());
    return Pointer;
  }
  Block->Used = Form->Used;
  Contents &Its = Machine.Now.change(*Block);
  for (auto [Offset, Byte] : llvm::enumerate(Form->Bytes))
    if (Byte >= 0 || Byte == Shape::Any)
      Its.write(Offset, Byte >= 0 ? Bits(8, Byte) : Machine.fresh(Solver::Source::Guess, 8),
                Machine.Sums);
  for (const auto &[Offset, Child] : Form->Children)
    Its.write(Offset, build(Machine, Child), Machine.Sums);
  for (const auto &[Offset, Link] : Form->Gaps)
    Its.Gaps[Offset] = std::make_shared<const Gap>(Link);
  return Pointer;
}

/// Brings out a node of that Form next to the link at Offset of Near, or else closes the gap.
void reveal(Executor &Machine, const Region &Near, uint64_t Offset, const ShapeRef &Form) {
  State &Now = Machine.Now;
  const Calculator &Sums = Machine.Sums;
  std::shared_ptr<const Gap> Link = Now.change(Near).Gaps.extract(Offset).mapped();
  Datum Far = Now.find(Near)->read(Offset, Near.Start.width() / 8, Sums, [](const Region &) {});
  uint64_t Opposite = Offset == Link->Next ? Link->Previous.value_or(0) : Link->Next;
  if (!Form) {
    if (Link->Previous)
      Now.change(*Far.From).Gaps.erase(Opposite);
    return;
  }
  Datum Node = build(Machine, {Link->Target, Form});
  Contents &Its = Now.change(*Node.From);
  for (const auto &[Place, Pointer] : Link->Shared)
    Its.write(Place, Pointer, Sums);
  Its.write(Offset, Far, Sums);
  Its.Gaps[Offset] = Link;
  Now.change(Near).write(Offset, Node, Sums);
  if (Link->Previous) {
    Its.write(Opposite, {Bits(Near.Start.Known + Link->Target), &Near}, Sums);
    Now.change(*Far.From).write(Opposite, Node, Sums);
  }
}

} // namespace

std::string Gap::key() const {
  std::set<std::string> Keys;
  for (const ShapeRef &It : Nodes)
    Keys.insert(It->key());
  return fmt::format("[{} {} {} {}]", Next, Target, Previous.value_or(Next), fmt::join(Keys, "|"));
}

std::string Shape::key() const {
  std::string Text = fmt::format("({}", fmt::join(Bytes, ","));
  for (const auto &[Offset, It] : Children)
    Text += fmt::format(" {}>{}{}", Offset, It.Target, It.Block ? It.Block->key() : "freed");
  for (const auto &[Offset, It] : Gaps)
    Text += It.key();
  return Text + ")";
}

void fold(Executor &Machine) {
  while (Folder(Machine).hideOne()) {
  }
}

void unfold(Executor &Machine, const Region &Object, uint64_t Offset, uint64_t Size) {
  State &Now = Machine.Now;
  for (const auto &[Place, Link] : decltype(Contents::Gaps)(Now.find(Object)->Gaps)) {
    if (Place + Object.Start.width() / 8 <= Offset || Place >= Offset + Size ||
        !Now.find(Object)->Gaps.contains(Place))
      continue;
    for (const ShapeRef &Form : Link->Nodes) {
      State Before = Now;
      reveal(Machine, Object, Place, Form);
      Machine.Forks.push_back(std::exchange(Now, std::move(Before)));
    }
    reveal(Machine, Object, Place, nullptr);
  }
}

} // namespace memsafe::verify
