#include "memsafe/analysis/Redundancy.h"

#include "memsafe/analysis/Worklist.h"
#include "memsafe/model/Memory.h"

#include <llvm/ADT/DenseSet.h>

#include <map>

namespace memsafe {
namespace {

constexpr int64_t Near = int64_t{1} << 31;
/// No more of an object counts, so that moving its ends by an offset cannot overflow.
constexpr int64_t Far = int64_t{1} << 48;

/// The objects known to be alive, newest last. A few are enough, and keep the analysis linear.
using LiveSet = llvm::SmallVector<Id, 8>;
constexpr size_t MostLive = 24;

class Finder {
public:
  Finder(const Function &F, const ControlFlow &Flow, const Ranges &Known, Symbolic &Sums,
         const Facts &Calls, const std::vector<Promise> &Given)
      : F(F), Flow(Flow), Known(Known), Sums(Sums), Calls(Calls), Given(Given) {
    Result.Checks.resize(F.Checks.size());
    Result.Arguments.resize(F.Calls.size());
    for (Id Index = 0; Index < F.Calls.size(); ++Index) {
      const Call &C = F.Calls[Index];
      if (Calls.Calls[Index].Ends)
        ++Freeing[C.Statement];
      if (C.Callee != None)
        Result.Arguments[Index].resize(C.Arguments.size());
    }
  }

  Redundancy run() {
    findBounds();
    if (!F.HiddenScopeEnds && !F.HasOpenMp)
      findLife();
    return std::move(Result);
  }

private:
  struct Hull {
    int64_t Begin, End;
    Id Statement;
  };
  using Key = Footing::Key;

  /// Only an access that surely touches something tells anything.
  bool establishes(const Access &A) const {
    return !A.AtMost && F.constant(A.Size).value_or(0) > 0;
  }

  std::optional<Hull> hullOf(const Key &Wanted, Id Excluded) const {
    if (auto Found = Hulls.find(Wanted); Found != Hulls.end())
      for (const Hull &It : llvm::reverse(Found->second))
        if (It.Statement != Excluded || Excluded == None)
          return It;
    const auto &[Anchor, Bound, Extent, Index] = Wanted;
    const Value &Root = F.Values[Anchor];
    if (Anchor != Bound || Extent != None || !Index.empty())
      return std::nullopt;
    // A failed allocation has the null handle, which the test of life rejects.
    if (Root.Kind == Op::Allocation && F.constant(Root.Operands[0]).value_or(0) > 0)
      return Hull{0, std::min(*F.constant(Root.Operands[0]), Far), None};
    if (Root.Kind == Op::Parameter && !Given.empty() &&
        Given[Root.Number].Begin < Given[Root.Number].End)
      return Hull{Given[Root.Number].Begin, Given[Root.Number].End, None};
    return std::nullopt;
  }

  void promiseBounds(Id Index) {
    const Call &C = F.Calls[Index];
    for (size_t I = 0; I < Result.Arguments[Index].size(); ++I) {
      if (!F.Values[C.Arguments[I]].Type.Pointer)
        continue;
      auto [Anchor, Offset] = displacement(F, C.Arguments[I]);
      const Value &Root = F.Values[Anchor];
      auto Found = hullOf({Anchor, Flow.provenance(Anchor), None, {}}, C.Statement);
      if (Root.Kind == Op::Address && F.Objects[Root.Number].Size)
        Found = {0, static_cast<int64_t>(std::min<uint64_t>(*F.Objects[Root.Number].Size, Far)),
                 None};
      if (Found)
        Result.Arguments[Index][I] = {Found->Begin - Offset, Found->End - Offset};
    }
  }

  void boundsIn(Id Block, std::vector<Key> &Added) {
    for (Event It : F.Blocks[Block].Events) {
      if (It.What == Event::Kind::Call)
        promiseBounds(It.Index);
      if (It.What != Event::Kind::Access)
        continue;
      const Access &A = F.Accesses[It.Index];
      for (Id Index : A.Checks) {
        std::optional<Footing> Bytes = footingOf(F, Flow, Sums, F.Checks[Index]);
        if (!Bytes)
          continue;
        auto Usable = hullOf(Bytes->key(), A.Unordered ? A.Statement : None);
        Result.Checks[Index].InBounds =
            Usable && Usable->Begin <= Bytes->Begin && Bytes->End <= Usable->End;
        Result.Checks[Index].NotNull = Usable && Usable->Statement != None;
        if ((Result.Checks[Index].InBounds && Result.Checks[Index].NotNull) || !establishes(A))
          continue;
        Hull All = hullOf(Bytes->key(), None).value_or(Hull{Bytes->Begin, Bytes->End, None});
        Hulls[Bytes->key()].push_back(
            {std::min(All.Begin, Bytes->Begin), std::max(All.End, Bytes->End), A.Statement});
        Added.push_back(Bytes->key());
      }
    }
  }

  void findBounds() {
    struct Visit {
      Id Block;
      size_t Next, Added;
    };
    std::vector<Key> Added;
    boundsIn(0, Added);
    for (std::vector<Visit> Stack = {{0, 0, 0}}; !Stack.empty();) {
      Visit &Top = Stack.back();
      if (Top.Next < Flow.dominated(Top.Block).size()) {
        Id Child = Flow.dominated(Top.Block)[Top.Next++];
        Stack.push_back({Child, 0, Added.size()});
        boundsIn(Child, Added);
        continue;
      }
      for (; Added.size() > Top.Added; Added.pop_back())
        Hulls[Added.back()].pop_back();
      Stack.pop_back();
    }
  }

  /// A part lives as long as its whole.
  Id owner(Id Pointer) {
    auto [Found, IsNew] = Owners.try_emplace(Pointer, Pointer);
    for (Id Before = None; IsNew && Before != Found->second;) {
      Before = Found->second;
      Found->second = Flow.provenance(underlyingPointer(F, Before));
    }
    return Found->second;
  }

  bool isLive(Id Pointer, Id Block, const LiveSet &Live) {
    Id Owner = owner(Pointer);
    const Value &Root = F.Values[Owner];
    if (Root.Kind == Op::Address && !F.Objects[Root.Number].Automatic)
      return true;
    if (llvm::is_contained(Live, Owner))
      return true;
    return Root.Kind == Op::Allocation && llvm::is_contained(Live, ~Owner) &&
           Known.isNotNull(Owner, Block);
  }

  static void add(LiveSet &Live, Id Owner) {
    if (llvm::is_contained(Live, Owner))
      return;
    if (Live.size() == MostLive)
      Live.erase(Live.begin());
    Live.push_back(Owner);
  }

  void lifeAtAccess(const Access &A, LiveSet &Live) {
    bool Unsure = A.Unordered && Freeing.contains(A.Statement);
    for (Id Index : A.Checks) {
      const Check &It = F.Checks[Index];
      if (It.Against != Check::Bound::Handle)
        continue;
      Result.Checks[Index].Live = !Unsure && isLive(It.Base, A.Block, Live);
      // A check that the compiler may run late cannot vouch for its neighbours.
      if (establishes(A) && !A.Unordered)
        add(Live, owner(It.Base));
    }
  }

  void lifeAtCall(Id Index, LiveSet &Live) {
    const Call &C = F.Calls[Index];
    bool Frees = Calls.Calls[Index].Ends;
    bool Unsure = C.Unordered && Freeing.lookup(C.Statement) > unsigned{Frees};
    for (size_t I = 0; I < Result.Arguments[Index].size(); ++I) {
      const Value &Root = F.Values[owner(C.Arguments[I])];
      const Object *Local = Root.Kind == Op::Address ? &F.Objects[Root.Number] : nullptr;
      Result.Arguments[Index][I].Live =
          (Local && Local->ScopeBegin <= C.Position && C.Position <= Local->ScopeEnd) ||
          (!Unsure && isLive(C.Arguments[I], C.Block, Live));
    }
    llvm::erase_if(Live, [&](Id V) { return Calls.mayEnd(Index, V < F.Values.size() ? V : ~V); });
    // The complement stands for a block that is alive unless it is null.
    if (C.Allocation != None && !Unsure)
      add(Live, ~C.Allocation);
  }

  LiveSet lifeAtEntry() const {
    LiveSet Live;
    for (Id V = 0; V < F.Values.size() && !Given.empty(); ++V)
      if (F.Values[V].Kind == Op::Parameter && Given[F.Values[V].Number].Live)
        add(Live, V);
    return Live;
  }

  void findLife() {
    std::vector<std::optional<LiveSet>> Out(F.ReachableBlocks);
    for (Worklist Work = Worklist::ascending(F.ReachableBlocks); !Work.empty();) {
      Id B = Work.take();
      std::optional<LiveSet> Live = B ? std::nullopt : std::optional(lifeAtEntry());
      for (Id From : F.Blocks[B].Predecessors)
        if (Out[From] && Live)
          llvm::erase_if(*Live, [&](Id V) { return !llvm::is_contained(*Out[From], V); });
        else if (Out[From])
          Live = Out[From];
      for (Event It : F.Blocks[B].Events)
        if (It.What == Event::Kind::Access)
          lifeAtAccess(F.Accesses[It.Index], *Live);
        else if (It.What == Event::Kind::Call)
          lifeAtCall(It.Index, *Live);
        else if (F.Objects[It.Index].Aliased)
          llvm::erase_if(*Live, [&](Id V) { return mayBeLocal(V); });
      // Sets only shrink, although dropping the oldest member is not monotonic.
      if (Out[B])
        llvm::erase_if(*Live, [&](Id V) { return !llvm::is_contained(*Out[B], V); });
      if (!Out[B] || Out[B]->size() != Live->size())
        for (Id Next : F.Blocks[B].Successors)
          Work.add(Next);
      Out[B] = std::move(Live);
    }
  }

  bool mayBeLocal(Id Owner) const {
    return Owner < F.Values.size() && F.Values[Owner].Kind != Op::Parameter &&
           F.Values[Owner].Kind != Op::Allocation;
  }

  const Function &F;
  const ControlFlow &Flow;
  const Ranges &Known;
  Symbolic &Sums;
  const Facts &Calls;
  const std::vector<Promise> &Given;
  Redundancy Result;
  std::map<Key, std::vector<Hull>> Hulls;
  llvm::DenseMap<Id, Id> Owners;
  llvm::DenseMap<uint64_t, unsigned> Freeing; ///< The calls that may free, by statement.
};

} // namespace

std::optional<Footing> footingOf(const Function &F, const ControlFlow &Flow, Symbolic &Sums,
                                 const Check &It) {
  const Access &A = F.Accesses[It.Access];
  std::optional<int64_t> Size = F.constant(A.Size);
  if (!Size || *Size < 0 || *Size > Near)
    return std::nullopt;
  bool Handle = It.Against == Check::Bound::Handle, AboveBase = true;
  Footing Result{A.Address, Handle ? Flow.provenance(It.Base) : It.Base,
                 stepsBack(F, It) ? It.Base : It.Extent, 0, *Size};
  for (;; Result.Anchor = F.Values[Result.Anchor].Operands[0]) {
    const Value &Step = F.Values[Result.Anchor];
    AboveBase &= Result.Anchor != It.Base;
    Sum Bytes = Step.Kind == Op::Offset ? Sums.modular(Step.Operands[1], A.Block) : Sum{{}, Near};
    if (Bytes.Constant > -Near && Bytes.Constant < Near) {
      Result.Begin += static_cast<int64_t>(Bytes.Constant);
      Result.End += static_cast<int64_t>(Bytes.Constant);
      Result.Index = Bytes.plus({Result.Index}).Terms;
    } else if (!AboveBase || (Step.Kind != Op::Member && Step.Kind != Op::Widen)) {
      return Result;
    }
  }
}

Redundancy findRedundancy(const Function &F, const ControlFlow &Flow, const Ranges &Known,
                          Symbolic &Sums, const Facts &Calls, const std::vector<Promise> &Given) {
  return Finder(F, Flow, Known, Sums, Calls, Given).run();
}

} // namespace memsafe
