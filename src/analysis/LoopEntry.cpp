#include "memsafe/analysis/LoopEntry.h"

#include "memsafe/model/Memory.h"

#include <fmt/format.h>
#include <llvm/ADT/ScopeExit.h>

namespace memsafe {
namespace {

std::string typeName(Scalar Type) {
  const char *Name = Type.Bits == 8 ? "char" : Type.Bits == 16 ? "short" : "int";
  if (Type.Bits == 64)
    return Type.Signed ? "memsafe_i64" : "memsafe_u64";
  return fmt::format("{} {}", Type.Signed ? "signed" : "unsigned", Name);
}

const char *operatorOf(Op Kind) {
  static const std::map<Op, const char *> Signs = {
      {Op::Add, "+"},        {Op::Sub, "-"},       {Op::Mul, "*"},     {Op::Div, "/"},
      {Op::Rem, "%"},        {Op::Shl, "<<"},      {Op::Shr, ">>"},    {Op::And, "&"},
      {Op::Or, "|"},         {Op::Xor, "^"},       {Op::Less, "<"},    {Op::Equal, "=="},
      {Op::LessEqual, "<="}, {Op::NotEqual, "!="}, {Op::Distance, "-"}};
  auto Found = Signs.find(Kind);
  return Found == Signs.end() ? nullptr : Found->second;
}

} // namespace

LoopEntry::LoopEntry(const Function &F, const ControlFlow &Flow, const Facts &Given, Id Loop)
    : F(F), Flow(Flow), Index(Loop), L(F.Loops[Loop]), Given(Given) {
  for (Id B : Flow.body(Loop))
    for (Event It : F.Blocks[B].Events)
      if (It.What == Event::Kind::Call)
        noteCall(It.Index);
      else if (It.What == Event::Kind::Access && F.Accesses[It.Index].Writes)
        Stores.push_back(&F.Accesses[It.Index]);
}

void LoopEntry::noteCall(Id At) {
  const Call &It = F.Calls[At];
  Ends |= Given.Calls[At].Ends;
  CallsWrite |= Given.Calls[At].MayWrite && !It.StoresImported;
  for (const Import &Each : It.Imports)
    if (Each.What.Writes && It.StoresImported)
      Stores.push_back(&Each.What);
}

bool LoopEntry::isInvariant(Id V) {
  if (auto Known = Invariant.find(V); Known != Invariant.end())
    return Known->second;
  const Value &It = F.Values[V];
  bool Result = !Flow.contains(Index, It.Block);
  if (It.Kind == Op::Load) {
    Id Address = It.Operands[0];
    auto Clobbers = [&](const Access *Store) {
      return underlyingPointer(F, Store->Address) == underlyingPointer(F, Address) &&
             mayOverlap(F, *Store, It);
    };
    Result = isInvariant(Address) &&
             (!Flow.contains(Index, F.Values[It.Operands[1]].Block) ||
              ((!CallsWrite || isPrivate(F, Address)) && llvm::none_of(Stores, Clobbers)));
  } else if (It.Kind == Op::Address) {
    Result = !F.Objects[It.Number].Automatic || F.Objects[It.Number].ScopeBegin < L.Begin;
  } else if (It.Kind != Op::Phi && It.Kind != Op::Opaque && It.Kind != Op::Undefined &&
             It.Kind != Op::Allocation && It.Kind != Op::Between) {
    Result = llvm::all_of(It.Operands, [&](Id Operand) { return isInvariant(Operand); });
  }
  return Invariant[V] = Result;
}

const Loop::Binding *LoopEntry::binding(Id V, bool EvenFromInit) const {
  if (F.Values[V].Kind == Op::Undefined)
    return nullptr;
  for (const Loop::Binding &It : L.Bindings)
    if (It.Value == V && (!It.SetByInit || EvenFromInit))
      return &It;
  return nullptr;
}

bool LoopEntry::hasVariable(Id V) const { return binding(V, false); }

Id LoopEntry::addClause(const std::string &Text) {
  auto Found = llvm::find(Clauses, Text);
  if (Found == Clauses.end())
    Found = Clauses.insert(Found, Text);
  return Found - Clauses.begin();
}

Named LoopEntry::keep(Named Value, char Kind) {
  std::string Name =
      Kept.try_emplace(Value.Text, fmt::format("`{}{}`", Kind, Kept.size())).first->second;
  Value.Needs.Clauses.insert(addClause(fmt::format("MEMSAFE_LET({}, {})", Name, Value.Text)));
  return {Name, Value.Needs};
}

/// A store that passes its check stays inside its own object, so it cannot change another.
bool LoopEntry::requireUnchanged(const Value &Load, NamedPointer &Address) {
  int64_t Size = Load.Type.Bits / 8;
  if (!Flow.contains(Index, F.Values[Load.Operands[1]].Block))
    return lastChange(F, L.Memory, Load) == Load.Operands[1];
  for (const Access *Store : Stores) {
    const Access &A = *Store;
    if (!mayOverlap(F, A, Load))
      continue;
    Id Root = underlyingPointer(F, A.Address);
    if (F.Values[Root].Kind == Op::Address && !isInvariant(Root))
      continue; // A local of the loop's own.
    std::string Test;
    if (F.Values[Root].Kind == Op::Address && F.Objects[F.Values[Root].Number].Size &&
        llvm::is_contained(L.Objects, F.Values[Root].Number) &&
        F.Objects[F.Values[Root].Number].SizeIsSure && !F.Objects[F.Values[Root].Number].Register) {
      Test = fmt::format("MEMSAFE_OUTSIDE({}, {}, {})", Address.Address, Size,
                         F.Objects[F.Values[Root].Number].Name);
    } else if (std::optional<Named> Written =
                   A.Checks.empty() && !A.CheckedByCallee ? std::nullopt : handle(Root)) {
      Address.Needs.add(Written->Needs);
      Test = fmt::format("MEMSAFE_APART({}, {}, {})", Address.Address, Size, Written->Text);
    } else {
      return false;
    }
    Address.Needs.Clauses.insert(addClause(Test));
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
    Address->Needs.Clauses.insert(addClause(
        fmt::format("MEMSAFE_READABLE({}, {}, {})", Address->Address, Size, Address->Handle)));
  Fetched.insert(At);
  if (!Naming.insert(At).second)
    return Address;
  auto Finished = llvm::make_scope_exit([&] { Naming.erase(At); });
  return requireUnchanged(Load, *Address) ? Address : std::nullopt;
}

std::optional<Named> LoopEntry::rebuild(const Value &It) {
  if (It.Kind == Op::Load) {
    std::optional<NamedPointer> Address = readable(It);
    if (!Address)
      return std::nullopt;
    return keep(
        {fmt::format("MEMSAFE_FETCH({}, {})", typeName(It.Type), Address->Address), Address->Needs},
        'i');
  }
  if (It.Kind != Op::Convert && It.Kind != Op::Select && !operatorOf(It.Kind))
    return std::nullopt;
  Named Result;
  std::vector<std::string> Of;
  for (Id Operand : It.Operands) {
    std::optional<Named> One = integer(Operand);
    if (!One)
      return std::nullopt;
    Result.Needs.add(One->Needs);
    Of.push_back(One->Text);
  }
  // What could trap in the guard must be known not to.
  int64_t Amount = F.constant(It.Operands.back()).value_or(-1);
  bool Divides = It.Kind == Op::Div || It.Kind == Op::Rem;
  if ((Divides && Amount <= 0) ||
      ((It.Kind == Op::Shl || It.Kind == Op::Shr) && (Amount < 0 || Amount >= It.Type.Bits)))
    return std::nullopt;
  bool Signed = F.Values[It.Operands[0]].Type.Signed &&
                (Divides || It.Kind == Op::Shr || It.Kind == Op::Less || It.Kind == Op::LessEqual);
  std::string Text = It.Kind == Op::Convert ? Of[0]
                     : It.Kind == Op::Select
                         ? fmt::format("{} ? {} : {}", Of[0], Of[1], Of[2])
                         : fmt::format("{0}{1} {2} {0}{3}", Signed ? "" : "(memsafe_u64)", Of[0],
                                       operatorOf(It.Kind), Of[1]);
  Result.Text = fmt::format("MEMSAFE_WIDE(({})({}))", typeName(It.Type), Text);
  return Result;
}

std::optional<Named> LoopEntry::integer(Id V) {
  constexpr size_t LongestText = 1000;
  const Value &It = F.Values[V];
  if (It.Kind == Op::Constant)
    return It.Number == INT64_MIN ? std::nullopt
                                  : std::optional(Named{fmt::format("({})", It.Number)});
  if (!It.Type.Bits || !isInvariant(V))
    return std::nullopt;
  if (It.Type.Pointer) {
    std::optional<NamedPointer> Address = pointer(V);
    if (!Address)
      return std::nullopt;
    return Named{fmt::format("MEMSAFE_WIDE({})", Address->Address), Address->Needs};
  }
  if (!hasVariable(V))
    if (std::optional<Named> Built = rebuild(It); Built && Built->Text.size() < LongestText)
      return Built;
  const Loop::Binding *Held = binding(V, true);
  if (!Held)
    return std::nullopt;
  return Named{fmt::format("MEMSAFE_WIDE({})", F.Variables[Held->Variable].Name),
               {{}, Held->SetByInit}};
}

std::optional<NamedPointer> LoopEntry::pointer(Id V) {
  const Value &It = F.Values[V];
  if (!isInvariant(V))
    return std::nullopt;
  if (const Loop::Binding *Held = binding(V, It.Kind != Op::Offset && !hasVariable(V)))
    return NamedPointer{fmt::format("MEMSAFE_ADDRESS({})", F.Variables[Held->Variable].Name),
                        fmt::format("`h{}`", Held->Variable),
                        {{}, Held->SetByInit}};
  if (It.Kind == Op::Address && llvm::is_contained(L.Objects, It.Number) &&
      F.Objects[It.Number].SizeIsSure && !F.Objects[It.Number].Shared &&
      !F.Objects[It.Number].Register)
    return NamedPointer{fmt::format("MEMSAFE_ADDRESS({}{})", F.Objects[It.Number].Size ? "&" : "",
                                    F.Objects[It.Number].Name),
                        fmt::format("`o{}`", It.Number)};
  std::optional<NamedPointer> Result;
  if (It.Kind == Op::Load && (Result = readable(It))) {
    Named Value = keep(
        {fmt::format("MEMSAFE_FETCH(memsafe_address, {})", Result->Address), Result->Needs}, 'i');
    std::string Address = fmt::format("MEMSAFE_ADDRESS({})", Value.Text);
    return NamedPointer{Address,
                        Given.Soles[V]
                            ? fmt::format("MEMSAFE_SOLE({}, `s{}`)", Address, V)
                            : fmt::format("memsafe_load({}, {})", Result->Address, Address),
                        Value.Needs};
  }
  if (It.Kind == Op::Widen && (Result = pointer(It.Operands[0]))) {
    Result->Handle = fmt::format("MEMSAFE_WIDEN({}, {}, {})", Result->Address,
                                 std::min<int64_t>(It.Number, INT32_MAX), Result->Handle);
    return Result;
  }
  if ((It.Kind != Op::Offset && It.Kind != Op::Member) || !(Result = pointer(It.Operands[0])))
    return std::nullopt;
  std::optional<Named> Bytes = integer(It.Operands[1]);
  if (!Bytes)
    return std::nullopt;
  Result->Needs.add(Bytes->Needs);
  if (It.Kind == Op::Member)
    Result->Handle =
        fmt::format("MEMSAFE_BLOCK({}, {}, {})", Result->Address, Bytes->Text, Result->Handle);
  else if (F.constant(It.Operands[1]) != 0)
    Result->Address = F.constant(It.Operands[1]) > 0
                          ? fmt::format("({} + {})", Result->Address, *F.constant(It.Operands[1]))
                          : fmt::format("({} + MEMSAFE_ADDRESS({}))", Result->Address, Bytes->Text);
  return Result;
}

std::optional<Named> LoopEntry::handle(Id V) {
  Id Source = Flow.provenance(V, Index);
  if (!isInvariant(Source))
    return std::nullopt;
  for (bool SetByInit : {false, true})
    for (const Loop::Binding &It : L.Bindings)
      if (It.SetByInit == SetByInit && F.Variables[It.Variable].Type.Pointer &&
          Flow.provenance(It.Value, Index) == Source)
        return Named{fmt::format("`h{}`", It.Variable), {{}, SetByInit}};
  std::optional<NamedPointer> Pointer = pointer(Source);
  if (!Pointer)
    return std::nullopt;
  return Named{Pointer->Handle, Pointer->Needs};
}

} // namespace memsafe
