#include "memsafe/analysis/LoopEntry.h"

#include "memsafe/model/Memory.h"

#include <llvm/ADT/ScopeExit.h>

namespace memsafe {
namespace {

using Kind = Formula::Kind;

/// A value that takes more nodes than this is not named.
constexpr size_t LargestName = 64;
/// Nor is a load that takes more clauses.
constexpr size_t MostClauses = 128;

constexpr int64_t StepsPerLoop = 20000, StepsPerEvent = 40;

} // namespace

LoopEntry::LoopEntry(const Function &F, const ControlFlow &Flow, const Facts &Given, Id Loop)
    : F(F), Flow(Flow), Index(Loop), L(F.Loops[Loop]), Given(Given), Budget(StepsPerLoop),
      Objects(L.Objects.begin(), L.Objects.end()) {
  for (Id B : Flow.body(Loop))
    for (Event It : F.Blocks[B].Events) {
      Budget += StepsPerEvent;
      if (It.What == Event::Kind::Call)
        noteCall(It.Index);
      else if (It.What == Event::Kind::Access && F.Accesses[It.Index].Writes)
        noteStore(F.Accesses[It.Index]);
    }
  for (bool SetByInit : {false, true})
    for (const Loop::Binding &It : L.Bindings) {
      if (It.SetByInit != SetByInit)
        continue;
      Bindings.try_emplace(It.Value, &It);
      if (F.Variables[It.Variable].Type.Pointer)
        Suppliers.try_emplace(Flow.provenance(It.Value, Index), &It);
    }
}

void LoopEntry::noteCall(Id At) {
  const Call &It = F.Calls[At];
  Ends |= Given.Calls[At].Ends;
  CallsWrite |= Given.Calls[At].MayWrite && !It.StoresImported;
  for (const Import &Each : It.Imports)
    if (Each.What.Writes && It.StoresImported)
      noteStore(Each.What);
}

void LoopEntry::noteStore(const Access &It) {
  int Checked = It.Checks.empty() ? -1 - It.CheckedByCallee
                                  : static_cast<int>(F.Checks[It.Checks[0]].Against);
  if (!StoreKinds.emplace(It.Address, It.Size, It.Key, Checked).second)
    return;
  Stores.push_back(&It);
  StoresByRoot[underlyingPointer(F, It.Address)].push_back(&It);
}

/// What the first clause of a `for` declares is none: it exists before the first iteration.
bool LoopEntry::isOwnLocal(Id V) const {
  if (F.Values[V].Kind != Op::Address)
    return false;
  const Object &It = F.Objects[F.Values[V].Number];
  return It.Automatic && L.Begin < It.ScopeBegin && It.ScopeBegin <= L.End;
}

/// Whether a store through the load's own pointer may change it, which no guard can rule out.
bool LoopEntry::isClobbered(const Value &Load) {
  auto Found = StoresByRoot.find(underlyingPointer(F, Load.Operands[0]));
  return Found != StoresByRoot.end() && llvm::any_of(Found->second, [&](const Access *Store) {
           return !spend() || mayOverlap(F, *Store, Load);
         });
}

bool LoopEntry::isInvariant(Id V) {
  if (auto Known = Invariant.find(V); Known != Invariant.end())
    return Known->second;
  const Value &It = F.Values[V];
  bool Result = !Flow.contains(Index, It.Block);
  if (It.Kind == Op::Load) {
    Id Address = It.Operands[0];
    Result = isInvariant(Address) && (!Flow.contains(Index, F.Values[It.Operands[1]].Block) ||
                                      ((!CallsWrite || isPrivate(F, Address)) && !isClobbered(It)));
  } else if (It.Kind == Op::Address) {
    Result = !isOwnLocal(V);
  } else if (It.Kind != Op::Phi && It.Kind != Op::Opaque && It.Kind != Op::Undefined &&
             It.Kind != Op::Allocation && It.Kind != Op::Between) {
    Result = llvm::all_of(It.Operands, [&](Id Operand) { return isInvariant(Operand); });
  }
  return Invariant[V] = Result;
}

const Loop::Binding *LoopEntry::binding(Id V, bool EvenFromInit) const {
  const Loop::Binding *It = F.Values[V].Kind == Op::Undefined ? nullptr : Bindings.lookup(V);
  return It && (!It->SetByInit || EvenFromInit) ? It : nullptr;
}

bool LoopEntry::hasVariable(Id V) const { return binding(V, false); }

Id LoopEntry::addClause(const Formula &Condition) {
  auto [Found, IsNew] = ClauseNumbers.try_emplace(Condition, Clauses.size());
  if (IsNew)
    Clauses.push_back(Condition);
  return Found->second;
}

Named LoopEntry::keep(Named Value) {
  Formula Name(Kind::Temporary,
               Temporaries.try_emplace(Value.Is, Temporaries.size()).first->second);
  Value.Needs.Clauses.insert(addClause({Kind::Let, {Name, Value.Is}}));
  return {Name, Value.Needs};
}

/// A store that passes its check stays inside its own object, so it cannot change another.
bool LoopEntry::requireUnchanged(const Value &Load, NamedPointer &Address) {
  Formula Size(Load.Type.Bits / 8);
  if (!Flow.contains(Index, F.Values[Load.Operands[1]].Block))
    return lastChange(F, L.Memory, Load) == Load.Operands[1];
  for (const Access *Store : Stores) {
    const Access &A = *Store;
    if (!spend())
      return false;
    if (!mayOverlap(F, A, Load))
      continue;
    Id Root = underlyingPointer(F, A.Address);
    if (isOwnLocal(Root))
      continue;
    Formula Test;
    if (F.Values[Root].Kind == Op::Address && F.Objects[F.Values[Root].Number].Size &&
        Objects.contains(F.Values[Root].Number) && F.Objects[F.Values[Root].Number].SizeIsSure &&
        !F.Objects[F.Values[Root].Number].Register) {
      Test = {Kind::Outside, F.Values[Root].Number, {Address.Address, Size}};
    } else if (std::optional<Named> Written =
                   A.Checks.empty() && !A.CheckedByCallee ? std::nullopt : handle(Root)) {
      Address.Needs.add(Written->Needs);
      Test = {Kind::Apart, {Address.Address, Size, Written->Is}};
    } else {
      return false;
    }
    Address.Needs.Clauses.insert(addClause(Test));
    if (Address.Needs.Clauses.size() > MostClauses)
      return false;
  }
  return true;
}

// For `s->buf[i] = 0` the store's handle comes from the very load that the store must not change.
// That is no circle: it holds in the first iteration, and so in each next one.
std::optional<NamedPointer> LoopEntry::readable(const Value &Load) {
  Id At = Load.Operands[0];
  std::optional<NamedPointer> Address = pointer(At);
  if (!Address || !keeps(At))
    return std::nullopt;
  auto [Base, Offset] = displacement(F, At);
  const Value &Root = F.Values[Base];
  int64_t Size = Load.Type.Bits / 8;
  if (Root.Kind != Op::Address || Offset < 0 ||
      Offset + Size > static_cast<int64_t>(F.Objects[Root.Number].Size.value_or(0)))
    Address->Needs.Clauses.insert(
        addClause({Kind::Readable, {Address->Address, Formula(Size), Address->Handle}}));
  Fetched.insert(At);
  if (!Naming.insert(At).second)
    return Address;
  auto Finished = llvm::make_scope_exit([&] { Naming.erase(At); });
  return requireUnchanged(Load, *Address) ? Address : std::nullopt;
}

std::optional<Named> LoopEntry::rebuild(const Value &It) {
  if (!spend())
    return std::nullopt;
  if (It.Kind == Op::Load) {
    std::optional<NamedPointer> Address = readable(It);
    if (!Address)
      return std::nullopt;
    return keep({{Kind::Fetch, 0, {Address->Address}, It.Type}, Address->Needs});
  }
  if (It.Kind < Op::Add || It.Kind > Op::Distance || It.Kind == Op::Times)
    return std::nullopt;
  Preconditions Needs;
  std::vector<Formula> Of;
  for (Id Operand : It.Operands) {
    std::optional<Named> One = integer(Operand);
    if (!One)
      return std::nullopt;
    Needs.add(One->Needs);
    Of.push_back(One->Is);
  }
  // What could trap in the guard must be known not to.
  int64_t Amount = F.constant(It.Operands.back()).value_or(-1);
  if (((It.Kind == Op::Div || It.Kind == Op::Rem) && Amount <= 0) ||
      ((It.Kind == Op::Shl || It.Kind == Op::Shr) && (Amount < 0 || Amount >= It.Type.Bits)))
    return std::nullopt;
  if (It.Kind >= Op::Less && It.Kind <= Op::NotEqual && F.Values[It.Operands[0]].Type.Signed) {
    Kind Test = It.Kind == Op::Less        ? Kind::Less
                : It.Kind == Op::LessEqual ? Kind::LessEqual
                : It.Kind == Op::Equal     ? Kind::Equal
                                           : Kind::NotEqual;
    return Named{{Kind::Integer, {{Test, 0, std::move(Of)}}}, Needs};
  }
  return Named{{Kind::Machine, static_cast<int64_t>(It.Kind), std::move(Of), It.Type}, Needs};
}

std::optional<Named> LoopEntry::integer(Id V) {
  const Value &It = F.Values[V];
  if (It.Kind == Op::Constant)
    return It.Number == INT64_MIN ? std::nullopt : std::optional(Named{Formula(It.Number)});
  if (!It.Type.Bits || !isInvariant(V))
    return std::nullopt;
  if (It.Type.Pointer) {
    std::optional<NamedPointer> Address = pointer(V);
    if (!Address)
      return std::nullopt;
    return Named{{Kind::Integer, {Address->Address}}, Address->Needs};
  }
  if (!hasVariable(V))
    if (std::optional<Named> Built = rebuild(It); Built && Built->Is.size() < LargestName)
      return Built;
  const Loop::Binding *Held = binding(V, true);
  if (!Held)
    return std::nullopt;
  return Named{{Kind::Variable, Held->Variable, {}, F.Variables[Held->Variable].Type},
               {{}, Held->SetByInit}};
}

std::optional<NamedPointer> LoopEntry::pointer(Id V) {
  const Value &It = F.Values[V];
  if (!isInvariant(V))
    return std::nullopt;
  if (const Loop::Binding *Held = binding(V, It.Kind != Op::Offset && !hasVariable(V)))
    return NamedPointer{{Kind::Pointer, Held->Variable},
                        {Kind::VariableHandle, Held->Variable},
                        {{}, Held->SetByInit}};
  if (It.Kind == Op::Address && Objects.contains(It.Number) && F.Objects[It.Number].SizeIsSure &&
      !F.Objects[It.Number].Shared && !F.Objects[It.Number].Register)
    return NamedPointer{{F.Objects[It.Number].Size ? Kind::Object : Kind::Array, It.Number},
                        {Kind::ObjectHandle, It.Number}};
  std::optional<NamedPointer> Built = spend() ? rebuildPointer(V) : std::nullopt;
  return Built && Built->Handle.size() + Built->Address.size() < 4 * LargestName ? Built
                                                                                 : std::nullopt;
}

std::optional<NamedPointer> LoopEntry::rebuildPointer(Id V) {
  const Value &It = F.Values[V];
  std::optional<NamedPointer> Result;
  if (It.Kind == Op::Load && (Result = readable(It))) {
    Named Value = keep({{Kind::Fetch, 0, {Result->Address}, It.Type}, Result->Needs});
    Formula Address(Kind::Address, {Value.Is});
    return NamedPointer{Address,
                        Given.Soles[V] ? Formula(Kind::SoleHandle, V, {Address})
                                       : Formula(Kind::StoredHandle, {Result->Address, Address}),
                        Value.Needs};
  }
  if (It.Kind == Op::Widen && (Result = pointer(It.Operands[0]))) {
    Formula Size(std::min<int64_t>(It.Number, INT32_MAX));
    Result->Handle = {Kind::Widened, {Result->Address, Size, Result->Handle}};
    return Result;
  }
  if ((It.Kind != Op::Offset && It.Kind != Op::Member) || !(Result = pointer(It.Operands[0])))
    return std::nullopt;
  std::optional<Named> Bytes = integer(It.Operands[1]);
  if (!Bytes)
    return std::nullopt;
  Result->Needs.add(Bytes->Needs);
  bool Ahead =
      Bytes->Is.kind() == Kind::Number && Bytes->Is.number() > 0 && Bytes->Is.number() <= INT32_MAX;
  if (It.Kind == Op::Member)
    Result->Handle = {Kind::Narrowed, {Result->Address, Bytes->Is, Result->Handle}};
  else if (!Bytes->Is.is(0))
    Result->Address = {Kind::Advance,
                       {Result->Address, Ahead ? Bytes->Is : Formula(Kind::Address, {Bytes->Is})}};
  return Result;
}

std::optional<Named> LoopEntry::handle(Id V) {
  Id Source = Flow.provenance(V, Index);
  if (!isInvariant(Source))
    return std::nullopt;
  if (const Loop::Binding *It = Suppliers.lookup(Source))
    return Named{{Kind::VariableHandle, It->Variable}, {{}, It->SetByInit}};
  std::optional<NamedPointer> Pointer = pointer(Source);
  if (!Pointer)
    return std::nullopt;
  return Named{Pointer->Handle, Pointer->Needs};
}

} // namespace memsafe
