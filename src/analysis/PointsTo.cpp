// PointsTo.cpp: states the model as constraints on a PointerGraph.
#include "memsafe/analysis/PointsTo.h"

#include "memsafe/analysis/Worklist.h"
#include "memsafe/model/Memory.h"

#include <llvm/ADT/SetVector.h>

#include <numeric>

namespace memsafe {
namespace {

int64_t pointerSize(const World &Code) {
  for (Id Index = 0; Index < Code.size(); ++Index)
    for (const Value &It : Code.function(Index).Values)
      if (It.Type.Pointer)
        return It.Type.Bits / 8;
  return sizeof(void *);
}

/// Formulas for strides and sizes are followed no deeper.
constexpr int Deepest = 8;

/// A number of which V is a multiple.
int64_t strideOf(const Function &F, Id V, int Depth = 0) {
  const Value &It = F.Values[V];
  if (It.Kind == Op::Constant)
    return It.Number > -INT32_MAX && It.Number < INT32_MAX ? std::abs(It.Number) : 1;
  if (It.Kind == Op::Mul)
    return std::max<int64_t>(F.constant(It.Operands[1]) ? strideOf(F, It.Operands[1]) : 1, 1);
  return It.Kind == Op::Sub && Depth < Deepest ? std::gcd(strideOf(F, It.Operands[0], Depth + 1),
                                                          strideOf(F, It.Operands[1], Depth + 1))
                                               : 1;
}

/// The value of a size, given the arguments of Site if F is its callee.
std::optional<uint64_t> constantSize(const Function &F, Id V, const Function *Caller = nullptr,
                                     const Call *Site = nullptr, int Depth = 0) {
  if (Depth > Deepest)
    return std::nullopt;
  const Value &It = F.Values[V];
  std::optional<uint64_t> Result;
  if (It.Kind == Op::Constant)
    Result = It.Number;
  else if (It.Kind == Op::Parameter && Site && It.Number < std::ssize(Site->Arguments))
    Result = constantSize(*Caller, Site->Arguments[It.Number]);
  else if (It.Kind == Op::Convert)
    Result = constantSize(F, It.Operands[0], Caller, Site, Depth + 1);
  else if (It.Kind == Op::Times || It.Kind == Op::Mul) {
    auto A = constantSize(F, It.Operands[0], Caller, Site, Depth + 1);
    auto B = constantSize(F, It.Operands[1], Caller, Site, Depth + 1);
    Result = A && B ? std::optional(*A * *B) : std::nullopt;
  }
  return Result && *Result <= INT32_MAX && *Result <= rangeOfType(It.Type).Hi ? Result
                                                                              : std::nullopt;
}

/// The block of a function like xmalloc, which does nothing with it but test, clear and return it.
Id wrappedAllocation(const Function &F) {
  Id Block = F.Returns.empty() ? None : F.Returns.back().Value;
  if (Block == None || F.Values[Block].Kind != Op::Allocation)
    return None;
  auto IsBlock = [&](Id V) { return V != None && underlyingPointer(F, V) == Block; };
  auto Returns = [&](const Return &It) { return It.Value == Block || F.constant(It.Value) == 0; };
  auto Uses = [&](const Link &It) {
    return It.What != Link::Kind::Function &&
           (IsBlock(It.To) || (IsBlock(It.From) && It.What != Link::Kind::Move));
  };
  auto Touches = [&](const Access &It) { return IsBlock(It.Address) && !It.Linked; };
  auto Merges = [&](const Value &It) {
    return It.Kind == Op::Phi && llvm::any_of(It.Operands, IsBlock);
  };
  auto Passes = [&](const Call &It) {
    return It.Libc != "memset" && llvm::any_of(It.Arguments, IsBlock);
  };
  bool MovesOn = llvm::any_of(F.Links, [&](const Link &Move) {
    auto UsesResult = [&](const Link &It) { return It.From == Move.To; };
    return Move.What == Link::Kind::Move && IsBlock(Move.From) && llvm::any_of(F.Links, UsesResult);
  });
  return llvm::all_of(F.Returns, Returns) && llvm::none_of(F.Links, Uses) && !MovesOn &&
                 llvm::none_of(F.Accesses, Touches) && llvm::none_of(F.Values, Merges) &&
                 llvm::none_of(F.Calls, Passes)
             ? Block
             : None;
}

/// Whether the `alloc_size` of a wrapper can only name the size of its block.
bool allocatesAsDeclared(const Function &F, Id Block) {
  Id Size = F.Values[Block].Operands[0];
  while (F.Values[Size].Kind == Op::Convert &&
         F.Values[F.Values[Size].Operands[0]].Type.Bits <= F.Values[Size].Type.Bits)
    Size = F.Values[Size].Operands[0];
  return F.Values[Size].Kind == Op::Parameter && llvm::all_of(F.ParameterValues, [&](Id V) {
           return V == Size || F.Values[V].Type.Pointer;
         });
}

} // namespace

PointsTo::PointsTo(const World &Code, const RangeOf &Range, bool Enabled)
    : Code(Code), Graph(pointerSize(Code)), Sites(2), Functions(Code.size()) {
  addStatics();
  for (Id Index = 0; Index < Code.size(); ++Index)
    addObjects(Index);
  for (Id Index = 0; Index < Code.size(); ++Index) {
    const Function &F = Code.function(Index);
    for (Id V = 0; !Enabled && V < F.Values.size(); ++V) {
      Graph.makeUnknown(node(Index, V));
      Graph.escape(node(Index, V));
    }
    addValues(Index, Range);
    addLinks(Index);
    for (Id At = 0; At < F.Calls.size(); ++At)
      addCall(Index, At);
    const World::Entity &Its = Code.entities()[Code.entity(Code.fileOf(Index), F.Symbol)];
    if (Its.Exposed || !Enabled)
      escapeFunction(Index);
    if (Index == Code.main())
      for (Id Parameter : F.ParameterValues)
        Graph.makeUnknown(node(Index, Parameter));
  }
  Graph.solve([&](Id Escaped) {
    if (Sites[Escaped].What == Site::Kind::Function && Sites[Escaped].Function != None)
      escapeFunction(Sites[Escaped].Function);
  });
}

Id PointsTo::addSite(Site It) {
  Sites.push_back(It);
  return Graph.addSite();
}

void PointsTo::addStatics() {
  for (const World::Entity &It : Code.entities()) {
    EntitySites.push_back(
        addSite({It.IsFunction ? Site::Kind::Function : Site::Kind::Static, It.Size, It.Function}));
    if (It.Exposed)
      Graph.escapeSite(EntitySites.back());
  }
  for (Id File = 0; File < Code.files().size(); ++File)
    for (auto [Index, Holder] : llvm::enumerate(Code.files()[File]->Symbols))
      for (const Symbol::Initial &It : Holder.Initials) {
        Id Address = Graph.addNodes(2), Pointer = Address + 1;
        Graph.point(Address, EntitySites[Code.entity(File, Index)]);
        if (It.Target == None) {
          Graph.touchBytes(Address, It.Slot, 1, true);
          continue;
        }
        Graph.point(Pointer, EntitySites[Code.entity(File, It.Target)], It.Offset);
        Graph.write(Address, It.Slot, Pointer);
      }
}

void PointsTo::addObjects(Id Index) {
  const Function &F = Code.function(Index);
  PerFunction &Its = Functions[Index];
  Its.First = Graph.addNodes(F.Values.size());
  Its.Result = Graph.addNodes(1);
  Its.Wrapped = wrappedAllocation(F);
  Its.Calls.resize(F.Calls.size());
  for (const Object &It : F.Objects) {
    Id Number = Its.Objects.size();
    Its.Objects.push_back(It.Symbol != None
                              ? EntitySites[Code.entity(Code.fileOf(Index), It.Symbol)]
                              : addSite({It.Automatic ? Site::Kind::Local : Site::Kind::Static,
                                         It.SizeIsSure ? It.Size : std::nullopt, Index, Number}));
    if (It.Exposed || It.Shared || (!It.Automatic && It.Symbol == None && !It.Length))
      Graph.escapeSite(Its.Objects.back());
  }
  for (Id V = 0; V < F.Values.size(); ++V)
    if (F.Values[V].Kind == Op::Allocation)
      Its.Blocks[V] = addSite({Site::Kind::Heap, constantSize(F, F.Values[V].Operands[0]), Index});
  for (Id At = 0; At < F.Calls.size(); ++At)
    if (F.Calls[At].Allocation != None)
      Sites[Its.Blocks[F.Calls[At].Allocation]].Call = At;
}

/// A strong update: right after a store, the place holds what was stored and nothing else.
void PointsTo::addLoad(Id Index, Id V) {
  const Function &F = Code.function(Index);
  const Value &Load = F.Values[V], &State = F.Values[Load.Operands[1]];
  const Access *Last = State.Kind == Op::Store ? &F.Accesses[State.Number] : nullptr;
  Id Into = node(Index, V);
  if (Last && Last->Address == Load.Operands[0] && Last->Stored != None && Last->Linked &&
      F.Values[Last->Stored].Type.Pointer && !Last->Unordered) {
    Graph.copy(node(Index, Last->Stored), Into);
    Into = Graph.addNodes(1);
    Graph.supply(Into, node(Index, V));
  }
  Graph.read(node(Index, Load.Operands[0]), 0, Into);
}

void PointsTo::addValues(Id Index, const RangeOf &Range) {
  const Function &F = Code.function(Index);
  std::vector<bool> Defined(F.Values.size());
  for (const Link &It : F.Links)
    if (It.What <= Link::Kind::Read)
      Defined[It.To] = true;
  for (const Call &It : F.Calls)
    if (It.Result != None && It.Libc.empty())
      Defined[It.Result] = true;
  for (Id V = 0; V < F.Values.size(); ++V) {
    const Value &It = F.Values[V];
    Id To = node(Index, V), From = It.Operands.empty() ? None : node(Index, It.Operands[0]);
    std::optional<int64_t> Amount =
        It.Operands.empty() ? std::nullopt : F.constant(It.Operands.back());
    bool MayCarry = It.Type.Pointer || It.Type.Holder;
    if (It.Kind == Op::Address)
      Graph.point(To, siteOfObject(Index, It.Number));
    else if (It.Kind == Op::Allocation) {
      Graph.point(To, siteOfBlock(Index, V));
      Graph.point(To, PointerGraph::Null);
    } else if (It.Kind == Op::Offset && Amount)
      Graph.shift(From, To, Offsets::exactly(*Amount));
    else if (It.Kind == Op::Offset) {
      Interval Bytes = Range(Index, It.Operands[1]);
      auto Clamp = [](Wide N) {
        return static_cast<int64_t>(std::clamp<Wide>(N, -Offsets::Infinite, Offsets::Infinite));
      };
      Graph.shift(From, To, {Clamp(Bytes.Lo), Clamp(Bytes.Hi), 0, strideOf(F, It.Operands[1])});
    } else if (It.Kind == Op::Member)
      Graph.narrow(From, To, std::max<int64_t>(Amount.value_or(0), 0));
    else if (It.Kind == Op::Widen)
      Graph.widen(From, To, It.Number);
    else if (It.Kind == Op::Phi && It.Type.Pointer)
      for (Id Operand : llvm::SmallSetVector<Id, 4>(It.Operands.begin(), It.Operands.end()))
        Graph.copy(node(Index, Operand), To);
    else if (It.Kind == Op::Load && It.Type.Pointer)
      addLoad(Index, V);
    else if (It.Type.Pointer && !It.Number && (It.Kind == Op::Constant || It.Kind == Op::Undefined))
      Graph.point(To, It.Kind == Op::Constant ? PointerGraph::Null : PointerGraph::Unset);
    else if (!MayCarry || (!Defined[V] && It.Kind != Op::Parameter))
      Graph.makeUnknown(To);
  }
}

void PointsTo::addLinks(Id Index) {
  const Function &F = Code.function(Index);
  for (auto [Number, It] : llvm::enumerate(F.Links)) {
    Id From = node(Index, It.From), To = It.To == None ? None : node(Index, It.To);
    switch (It.What) {
    case Link::Kind::Copy: Graph.copy(From, To); break;
    case Link::Kind::Move: Graph.shift(From, To, Offsets()); break;
    case Link::Kind::Function:
      Graph.point(To, EntitySites[Code.entity(Code.fileOf(Index), It.From)]);
      break;
    case Link::Kind::Read:
      if (F.Values[It.To].Kind != Op::Load)
        Graph.read(From, It.Offset, To);
      break;
    case Link::Kind::Write: {
      Id Stored = Functions[Index].Stored[Number] = Graph.addNodes(1);
      Graph.copy(From, Stored);
      Graph.write(To, It.Offset, Stored);
      break;
    }
    case Link::Kind::ReadBytes:
    case Link::Kind::WriteBytes:
      Graph.touchBytes(From, It.Offset, It.Size, It.What == Link::Kind::WriteBytes);
      break;
    case Link::Kind::Escape: Graph.escape(From); break;
    case Link::Kind::Consult: break;
    }
  }
  for (const Access &It : F.Accesses)
    for (bool Writes : {false, true})
      if (!It.Linked && (Writes ? It.Writes : It.Reads))
        Graph.touchBytes(node(Index, It.Address), 0, F.constant(It.Size).value_or(0), Writes);
  for (const Return &It : F.Returns)
    Graph.copy(node(Index, It.Value), resultNode(Index));
}

std::vector<Id> PointsTo::allCallees(Id Function) const {
  std::vector<Id> All = directCallees(Code.function(Function));
  for (Id &Callee : All)
    Callee += Code.firstFunction(Code.fileOf(Function));
  for (const Callees &It : Functions[Function].Calls)
    llvm::append_range(All, It.Functions);
  return All;
}

void PointsTo::addCall(Id Index, Id At) {
  const Call &It = Code.function(Index).Calls[At];
  if (It.Result == None || !It.Libc.empty())
    return;
  if (It.Target == None) {
    Id Entity = It.Symbol == None ? None : Code.entity(Code.fileOf(Index), It.Symbol);
    return reach(Index, At, Entity == None ? None : Code.entities()[Entity].Function);
  }
  Graph.watch(node(Index, It.Target), [this, Index, At, Pointer = It.Target] {
    Pointees Set = of(Index, Pointer);
    if (Set.Unknown)
      reachUnknown(Index, At);
    for (const Target &Each : Set.Targets)
      if (const Site &Its = Sites[Each.Site]; Each.Site != PointerGraph::Null)
        reach(Index, At,
              Its.What == Site::Kind::Function && Each.At.isExact() && !Each.At.Lo ? Its.Function
                                                                                   : None);
  });
}

void PointsTo::pass(Id Caller, Id Argument, Id Callee, Id Parameter) {
  Scalar Given = Code.function(Caller).Values[Argument].Type;
  Scalar Taken = Code.function(Callee).Values[Parameter].Type;
  if (Given.Pointer == Taken.Pointer)
    return Graph.copy(node(Caller, Argument), node(Callee, Parameter));
  Graph.escape(node(Caller, Argument));
  Graph.makeUnknown(node(Callee, Parameter));
}

void PointsTo::reach(Id Caller, Id At, Id Callee) {
  if (Callee == None)
    return reachUnknown(Caller, At);
  Callees &Known = Functions[Caller].Calls[At];
  if (llvm::is_contained(Known.Functions, Callee))
    return;
  Known.Functions.push_back(Callee);
  const Function &F = Code.function(Caller), &Its = Code.function(Callee);
  const Call &It = F.Calls[At];
  for (size_t I = 0; I < std::max(It.Arguments.size(), Its.ParameterValues.size()); ++I)
    if (I >= It.Arguments.size())
      Graph.makeUnknown(node(Callee, Its.ParameterValues[I]));
    else if (I >= Its.ParameterValues.size())
      Graph.escape(node(Caller, It.Arguments[I]));
    else
      pass(Caller, It.Arguments[I], Callee, Its.ParameterValues[I]);

  Id Result = node(Caller, It.Result), Wrapped = Functions[Callee].Wrapped;
  bool Agrees = Its.Returns.empty() ||
                Its.Values[Its.Returns[0].Value].Type.Pointer == F.Values[It.Result].Type.Pointer;
  if (!Agrees || Its.Returns.empty()) {
    Graph.escape(resultNode(Callee));
    return Graph.makeUnknown(Result);
  }
  if (Wrapped == None)
    return It.Narrows ? Graph.narrow(resultNode(Callee), Result, 0)
                      : Graph.copy(resultNode(Callee), Result);
  // Each call of a wrapper is a site of its own. Its `alloc_size` may leave less than the block.
  std::optional<uint64_t> Size = It.Narrows && !allocatesAsDeclared(Its, Wrapped)
                                     ? std::nullopt
                                     : constantSize(Its, Its.Values[Wrapped].Operands[0], &F, &It);
  Graph.point(Result,
              addSite({Site::Kind::Heap, Size, Caller, None, siteOfBlock(Callee, Wrapped), At}));
  Graph.point(Result, PointerGraph::Null);
  Graph.supply(resultNode(Callee), Result);
}

void PointsTo::reachUnknown(Id Caller, Id At) {
  if (std::exchange(Functions[Caller].Calls[At].Unknown, true))
    return;
  const Call &It = Code.function(Caller).Calls[At];
  for (Id Argument : It.Arguments)
    Graph.escape(node(Caller, Argument));
  if (It.Target != None)
    Graph.escape(node(Caller, It.Target));
  Graph.makeUnknown(node(Caller, It.Result));
}

void PointsTo::escapeFunction(Id Index) {
  if (std::exchange(Functions[Index].Escaped, true))
    return;
  for (Id Parameter : Code.function(Index).ParameterValues)
    Graph.makeUnknown(node(Index, Parameter));
  Graph.escape(resultNode(Index));
}

} // namespace memsafe
