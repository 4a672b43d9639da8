// Lifetimes.cpp: summaries of what functions free, and a flow of what has been freed.
//
// A function that has escaped may run at any time: as a callback, a signal handler or a thread.
// What it frees counts as freed everywhere, and for it everything does. The exception is a block
// whose address is never stored, which only one chain of calls can know.
#include "memsafe/analysis/Lifetimes.h"

#include "memsafe/analysis/Proofs.h"
#include "memsafe/analysis/Worklist.h"
#include "memsafe/model/Libc.h"
#include "memsafe/model/Memory.h"

namespace memsafe {
namespace {

using SiteKind = PointsTo::Site::Kind;

/// The classes of blocks whose address is stored somewhere. Sites share classes once they run out.
constexpr Mortals StoredBlocks = ~Mortals{0} << 24, AllClasses = ~Mortals{0};

class LifetimeFinder {
public:
  explicit LifetimeFinder(const PointsTo &Pointers)
      : Pointers(Pointers), Code(Pointers.code()), Result(Code.size()), Summaries(Code.size()),
        Callers(Code.size()) {}

  std::vector<Facts> run() {
    classify();
    for (Id Index = 0; Index < Code.size(); ++Index)
      prepare(Index);
    summarise();
    for (Id Index = 0; Index < Code.size(); ++Index)
      if (Pointers.hasEscaped(Index) || Code.function(Index).HasOpenMp) {
        AnyTime |= Summaries[Index].EverFrees & StoredBlocks;
        markConcurrent(Index);
      }
    for (Id Index = 0; Index < Code.size(); ++Index)
      for (Id At = 0; At < Code.function(Index).Calls.size(); ++At)
        Result[Index].Calls.push_back(effectsOf(Index, At));
    followFrees();
    return std::move(Result);
  }

private:
  struct Summary {
    Mortals Frees = 0;     ///< On the way to its return.
    Mortals EverFrees = 0; ///< Also on the way to exit or longjmp.
    bool Synchronises = false, Writes = false, Returns = false, Concurrent = false;
    Mortals FreedBefore = 0;
    bool operator==(const Summary &) const = default;
  };

  template <typename Visitor> void forEachSite(Id Node, Visitor Visit) const {
    for (const Target &It : Pointers.graph().of(Node).Targets)
      Visit(It.Site);
  }

  /// Marks the locals of one function whose address may outlast them, and the stored sites.
  void findLeaks(Id Index, std::vector<bool> &Stored, std::vector<bool> &Outlives) const {
    const Function &F = Code.function(Index);
    auto Root = [&](Id V) -> const Value & { return F.Values[underlyingPointer(F, V)]; };
    auto InnerLocal = [&](Id V) {
      const Object *It = Root(V).Kind == Op::Address ? &F.Objects[Root(V).Number] : nullptr;
      return It && It->Automatic && !It->Outermost ? It : nullptr;
    };
    auto Merge = [&](Id V) {
      if (InnerLocal(V))
        Outlives[Pointers.siteOfObject(Index, Root(V).Number)] = true;
    };
    for (const Link &It : F.Links) {
      if (It.What == Link::Kind::Copy || It.What == Link::Kind::Move)
        Merge(It.From);
      if (It.What != Link::Kind::Write)
        continue;
      // What a parameter points to lasts longer than any local of the call.
      bool Inwards = Root(It.From).Kind == Op::Parameter && Root(It.To).Kind == Op::Address &&
                     F.Objects[Root(It.To).Number].Automatic;
      forEachSite(Pointers.node(Index, It.From), [&](Id Site) {
        Stored[Site] = true;
        Outlives[Site] = Outlives[Site] || !Inwards;
      });
    }
    for (const Value &It : F.Values)
      if (It.Kind == Op::Phi)
        llvm::for_each(It.Operands, Merge);
    for (const Call &It : F.Calls)
      for (Id Argument : It.Arguments)
        if (const Object *Local = InnerLocal(Argument);
            Local && (It.Position < Local->ScopeBegin || It.Position > Local->ScopeEnd))
          Merge(Argument);
    forEachSite(Pointers.resultNode(Index), [&](Id Site) {
      const PointsTo::Site &Its = Pointers.sites()[Site];
      if (Its.What == SiteKind::Local &&
          (Its.Function == Index || !Code.function(Its.Function).Objects[Its.Object].Outermost))
        Outlives[Site] = true;
    });
  }

  void classify() {
    const std::vector<PointsTo::Site> &Sites = Pointers.sites();
    std::vector<bool> Stored(Sites.size()), Outlives(Sites.size()), Freed(Sites.size());
    for (Id Index = 0; Index < Code.size(); ++Index) {
      findLeaks(Index, Stored, Outlives);
      for (const Call &It : Code.function(Index).Calls)
        if (It.Released != None)
          forEachSite(Pointers.node(Index, It.Released), [&](Id Site) { Freed[Site] = true; });
    }
    unsigned Private = 0, Shared = 0;
    for (Id Site = 0; Site < Sites.size(); ++Site) {
      bool Escaped = Pointers.graph().hasEscaped(Site);
      Mortals Class = 0;
      if (Sites[Site].What == SiteKind::Heap && Freed[Site] && !Escaped)
        Class = Mortals{1} << (Stored[Site] ? 24 + Shared++ % 40 : 1 + Private++ % 23);
      else if (Sites[Site].What == SiteKind::Heap)
        Class = Escaped;
      else if (Sites[Site].What == SiteKind::Local)
        Class = Escaped || Outlives[Site];
      else if (Sites[Site].What == SiteKind::Static)
        Class = Escaped && !Sites[Site].Size; // It may be thread-local.
      ClassOf.push_back(Class);
    }
  }

  void prepare(Id Index) {
    const Function &F = Code.function(Index);
    for (Id V = 0; V < F.Values.size(); ++V) {
      const Pointees &Set = Pointers.of(Index, V);
      Mortals Classes = Set.Unknown ? Foreign : Set.Targets.empty() ? AllClasses : 0;
      for (const Target &It : Set.Targets)
        Classes |= ClassOf[It.Site];
      Result[Index].Classes.push_back(Classes);
    }
    Result[Index].Checks.resize(F.Checks.size());
    Result[Index].Soles.resize(F.Values.size());
    for (Id Callee : Pointers.allCallees(Index))
      Callers[Callee].push_back(Index);
    for (const Access &A : F.Accesses) {
      const Value &Root = F.Values[underlyingPointer(F, A.Address)];
      Summaries[Index].Writes |=
          A.Writes && !(Root.Kind == Op::Address && F.Objects[Root.Number].Automatic);
    }
    // It may be resumed after any of the calls that do not return.
    Summaries[Index].Frees = F.ReturnsTwice ? AllClasses : 0;
  }

  /// A call within the file does what its callee does, even if pointers are not followed there.
  PointsTo::Callees calleesOf(Id Index, Id At) const {
    const Call &It = Code.function(Index).Calls[At];
    if (It.Callee != None)
      return {false, {Code.firstFunction(Code.fileOf(Index)) + It.Callee}};
    PointsTo::Callees Found = Pointers.callees(Index, At);
    Found.Unknown |= Found.Functions.empty();
    return Found;
  }

  Summary summaryOf(Id Index, Id At) const {
    const Call &It = Code.function(Index).Calls[At];
    PointsTo::Callees Found = calleesOf(Index, At);
    Summary Sum;
    Sum.Returns = !Found.Unknown || It.Returns;
    Sum.Writes = Found.Unknown && It.MayWrite;
    Sum.Synchronises = Found.Unknown && It.MayFree && It.Released == None;
    if (It.Released != None)
      Sum.Frees = Sum.EverFrees = Result[Index].Classes[It.Released];
    for (Id Callee : Found.Functions)
      merge(Sum, Summaries[Callee], true);
    return Sum;
  }

  static void merge(Summary &Into, const Summary &From, bool ComesBack) {
    Into.EverFrees |= From.EverFrees;
    Into.Returns &= From.Returns;
    if (!ComesBack)
      return;
    Into.Frees |= From.Frees;
    Into.Writes |= From.Writes;
    Into.Synchronises |= From.Synchronises;
  }

  /// Returns starts false, so that it stays so around a recursion.
  void summarise() {
    Worklist Work =
        Worklist::calleesFirst(Code.size(), [&](Id At) { return Pointers.allCallees(At); });
    while (!Work.empty()) {
      Id Index = Work.take();
      const Function &F = Code.function(Index);
      Summary Now = Summaries[Index];
      Now.Returns = true;
      for (Id B = 0; B < F.ReachableBlocks; ++B)
        for (Id Next : F.Blocks[B].Successors)
          Now.Returns &= Next > B;
      for (Id At = 0; At < F.Calls.size(); ++At)
        if (F.Calls[At].Block < F.ReachableBlocks)
          merge(Now, summaryOf(Index, At), F.Blocks[F.Calls[At].Block].Returns || F.ReturnsTwice);
      if (std::exchange(Summaries[Index], Now) != Now)
        for (Id Caller : Callers[Index])
          Work.add(Caller);
    }
  }

  void markConcurrent(Id Root) {
    for (std::vector<Id> Work = {Root}; !Work.empty();) {
      Id Index = Work.back();
      Work.pop_back();
      if (std::exchange(Summaries[Index].Concurrent, true))
        continue;
      llvm::append_range(Work, Pointers.allCallees(Index));
    }
  }

  Effects effectsOf(Id Index, Id At) const {
    // Before it returns again, all that follows it may have run, up to a longjmp at any depth.
    if (Code.function(Index).Calls[At].Resumes)
      return {AllClasses, true, false};
    Summary Sum = summaryOf(Index, At);
    Mortals Others = Foreign | (Summaries[Index].Concurrent ? StoredBlocks : AnyTime);
    return {Sum.Frees | (Sum.Synchronises ? Others : 0), Sum.Writes, Sum.Returns};
  }

  void noteAccess(Id Index, const Access &A, Mortals Freed) {
    const Function &F = Code.function(Index);
    for (Id At : A.Checks) {
      Id Base = F.Checks[At].Base;
      const Value &Root = F.Values[underlyingPointer(F, Base)];
      Result[Index].Checks[At].Alive = Root.Kind == Op::Address
                                           ? isAlive(F.Objects[Root.Number], A)
                                           : !(Result[Index].Classes[Base] & Freed);
    }
  }

  /// Adds to Work the callees for which more may have been freed than was known.
  void followFreesIn(Id Index, Worklist &Work) {
    const Function &F = Code.function(Index);
    const std::vector<Effects> &Calls = Result[Index].Calls;
    llvm::DenseMap<uint64_t, Mortals> InStatement;
    for (Id At = 0; At < F.Calls.size(); ++At)
      InStatement[F.Calls[At].Statement] |= Calls[At].Ends;
    std::vector<Mortals> Before(F.ReachableBlocks, Summaries[Index].FreedBefore);
    for (Worklist Blocks = Worklist::ascending(F.ReachableBlocks); !Blocks.empty();) {
      Id B = Blocks.take();
      Mortals Freed = Before[B];
      auto Around = [&](const auto &It) {
        return Freed | (It.Unordered ? InStatement.lookup(It.Statement) : 0);
      };
      for (Event It : F.Blocks[B].Events) {
        if (It.What == Event::Kind::Access)
          noteAccess(Index, F.Accesses[It.Index], Around(F.Accesses[It.Index]));
        if (It.What != Event::Kind::Call)
          continue;
        for (Id Callee : calleesOf(Index, It.Index).Functions)
          if (Mortals &Its = Summaries[Callee].FreedBefore; Around(F.Calls[It.Index]) & ~Its) {
            Its |= Around(F.Calls[It.Index]);
            Work.add(Callee);
          }
        Freed |= Calls[It.Index].Ends;
      }
      for (Id Next : F.Blocks[B].Successors) {
        if (Freed & ~Before[Next])
          Blocks.add(Next);
        Before[Next] |= Freed;
      }
    }
  }

  void followFrees() {
    for (Id Index = 0; Index < Code.size(); ++Index) {
      const Function &F = Code.function(Index);
      Summaries[Index].FreedBefore = F.ReturnsTwice || F.HasOpenMp ? AllClasses
                                     : Summaries[Index].Concurrent ? Foreign | StoredBlocks
                                                                   : Foreign | AnyTime;
    }
    Worklist Work =
        Worklist::callersFirst(Code.size(), [&](Id At) { return Pointers.allCallees(At); });
    while (!Work.empty())
      followFreesIn(Work.take(), Work);
  }

  const PointsTo &Pointers;
  const World &Code;
  std::vector<Facts> Result;
  std::vector<Summary> Summaries;
  std::vector<std::vector<Id>> Callers;
  std::vector<Mortals> ClassOf; ///< By site.
  Mortals AnyTime = 0;
};

} // namespace

std::vector<Facts> findLifetimes(const PointsTo &Pointers) {
  return LifetimeFinder(Pointers).run();
}

} // namespace memsafe
