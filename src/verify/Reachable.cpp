#include "memsafe/verify/Reachable.h"

#include "memsafe/verify/Shapes.h"

#include <llvm/Support/xxhash.h>

namespace memsafe::verify {
namespace {

void flatten(const Datum &It, std::vector<Datum> &Into) {
  if (!It.Parts)
    return Into.push_back(It);
  for (const Datum &Each : *It.Parts)
    flatten(Each, Into);
}

/// Writes a state down with its objects numbered in the order in which it meets them.
class Signer {
public:
  explicit Signer(Executor &Machine) : Machine(Machine), Now(Machine.Now) {}

  Signature run() {
    for (const Frame &It : Now.Stack) {
      add(It.At, It.Locals.size());
      for (auto [Buffer, Call] : It.Jumps)
        add(Buffer, Call);
    }
    for (const auto &[Call, Count] : Now.HintsUsed)
      add(Call, Count);
    std::vector<Datum> Roots = rootsOf(Machine);
    for (const auto &[Address, Its] : Now.Objects)
      if (Its->Exposed)
        Roots.emplace_back(Its->Whole->Start, Its->Whole);
    llvm::for_each(Roots, [&](const Datum &It) { value(It); });
    for (size_t Next = 0; Next != Met.size();) // It grows on the way.
      object(*Met[Next++]);
    addSymbols();
    llvm::XXH128_hash_t Hash = llvm::xxh3_128bits(
        {reinterpret_cast<const uint8_t *>(Text.data()), Text.size() * sizeof Text[0]});
    return {Hash.low64, Hash.high64};
  }

private:
  template <typename... Words> void add(Words... Each) { (Text.push_back(uint64_t(Each)), ...); }

  void number(const Bits &Given, uint64_t Base = 0) {
    Bits It = Given.Symbol ? Machine.Sums.of(Given.Symbol) : Given;
    add(It.width(), It.Symbol != 0);
    if (It.Symbol) {
      add(Base);
      Places.push_back(Text.size());
      Symbols.push_back(It.Symbol);
      return add(It.Symbol);
    }
    llvm::APInt Value = It.Known - Base;
    Text.insert(Text.end(), Value.getRawData(), Value.getRawData() + Value.getNumWords());
  }

  void value(const Datum &It) {
    number(It, It.From ? It.From->address() : 0);
    for (const Region *Each = It.From.get(); Each && Each->Within; Each = Each->Within.get()) {
      number(Each->Start, Each->address());
      number(Each->Size);
    }
    if (!It.From)
      return add(0);
    const Region &Whole = It.From->whole();
    auto [Found, IsNew] = Numbers.try_emplace(Whole.address(), Met.size() + 1);
    if (IsNew)
      Met.push_back(&Whole);
    add(Found->second, Whole.Is);
  }

  void object(const Region &It) {
    const Contents *Its = Now.find(It);
    add(It.Is == Region::Kind::Heap ? nullptr : It.Origin, Its != nullptr);
    if (!Its)
      return;
    add(Its->Exposed ? It.address() : 0, Its->Zeroed, Its->Changed, Its->Cells.size());
    number(It.Size);
    for (const auto &[Offset, Link] : Its->Gaps) {
      add(Offset, llvm::xxh3_64bits(Link->key()), Link->Shared.size());
      for (const auto &[Place, Pointer] : Link->Shared)
        add(Place), value(Pointer);
    }
    if (Its->Background)
      Symbols.push_back(Its->Background), Places.push_back(Text.size());
    add(Its->Background);
    for (const auto &[Offset, Cell] : Its->Cells) {
      add(Offset);
      value(Cell);
    }
    Its->forEachKnown([&](uint64_t Offset, llvm::ArrayRef<uint8_t> Bytes) {
      add(Offset, llvm::xxh3_64bits(Bytes));
    });
    add(UINT64_MAX);
  }

  /// A variable of which nothing is known is as good as any other.
  void addSymbols() {
    Solver &Terms = Machine.Sums.Terms;
    std::vector<Term> Known = Terms.relevant(Now.Assumed, Symbols);
    Text.insert(Text.end(), Known.begin(), Known.end());
    if (!Known.empty() || !llvm::all_of(Symbols, [&](Term It) { return Terms.isVariable(It); }))
      return;
    llvm::SmallDenseMap<Term, uint64_t> Renamed;
    for (auto [Place, Symbol] : llvm::zip(Places, Symbols))
      Text[Place] = Renamed.try_emplace(Symbol, ~Renamed.size()).first->second;
  }

  Executor &Machine;
  const State &Now;
  std::vector<uint64_t> Text;
  std::vector<const Region *> Met;
  llvm::DenseMap<uint64_t, size_t> Numbers;
  std::vector<Term> Symbols;
  std::vector<size_t> Places; ///< Of those in Text.
};

} // namespace

std::vector<Datum> rootsOf(Executor &Machine) {
  std::vector<Datum> Roots;
  for (const Frame &It : Machine.Now.Stack) {
    // A call has read its arguments.
    bool Calling = &It != &Machine.Now.Stack.back();
    for (unsigned Register : Machine.Layout.liveAt(Calling ? *It.At->getNextNode() : *It.At))
      if (!Calling || It.At->getType()->isVoidTy() || Register != Machine.Layout.of(*It.At))
        flatten(It.Registers[Register], Roots);
    for (const RegionRef &Local : It.Locals)
      Roots.emplace_back(Local->Start, Local);
  }
  for (const auto &[Address, Its] : Machine.Now.Objects) {
    const auto *Variable = llvm::dyn_cast_or_null<llvm::GlobalVariable>(Its->Whole->Origin);
    if (!Variable)
      break;
    if (!Variable->isConstant() || Variable->isDeclaration())
      Roots.emplace_back(Its->Whole->Start, Its->Whole);
  }
  return Roots;
}

Signature signatureOf(Executor &Machine) { return Signer(Machine).run(); }

std::vector<RegionRef> lostBlocks(Executor &Machine, bool End) {
  const State &Now = Machine.Now;
  llvm::DenseSet<uint64_t> Reached;
  std::vector<const Contents *> Work;
  auto Reach = [&](const Contents *It) {
    if (It && Reached.insert(It->Whole->address()).second)
      Work.push_back(It);
  };
  for (const Datum &It : rootsOf(Machine))
    Reach(It.From ? Now.find(*It.From) : nullptr);
  bool AnyExposed = false;
  for (const auto &[Address, Its] : Now.Objects)
    if (Its->Exposed && Its->Whole->Is == Region::Kind::Heap && (AnyExposed = true) && !End)
      Reach(Its.get());
  while (!Work.empty()) {
    const Contents &Its = *Work.back();
    Work.pop_back();
    for (const auto &[Offset, Cell] : Its.Cells)
      Reach(Cell.From ? Now.find(*Cell.From) : nullptr);
    size_t Word = Its.Whole->Start.width() / 8;
    if (AnyExposed)
      Its.forEachKnown([&](uint64_t Offset, llvm::ArrayRef<uint8_t> Bytes) {
        for (size_t At = (Word - Offset % Word) % Word; At + Word <= Bytes.size(); At += Word) {
          uint64_t Address = 0;
          std::memcpy(&Address, &Bytes[At], Word);
          if (auto Found = Now.Objects.find(Address); Found != Now.Objects.end())
            Reach(Found->second.get());
        }
      });
  }
  std::vector<RegionRef> Lost;
  for (const auto &[Address, Its] : Now.Objects)
    if (Its->Whole->Is == Region::Kind::Heap && !Reached.contains(Address))
      Lost.push_back(Its->Whole);
  return Lost;
}

} // namespace memsafe::verify
