// Accesses.cpp: loads, stores and updates, with their checks and shadow entries.
#include "memsafe/schedule/Scheduler.h"

#include <algorithm>

namespace memsafe {
namespace {

Id placeOf(const Scheduler &S, Id At) { return S.F.Steps[At].Operands.back(); }

Level peekIf(bool Needed) { return Needed ? Level::Peek : Level::Nothing; }

/// The handle of the pointer that is in memory at the place of the step At.
Term storedHandle(const Scheduler &S, Id At) {
  Id Access = S.F.Steps[At].Index, Place = placeOf(S, At);
  Id Loaded = S.Plan.Routes.Loads[Access] ? S.F.Accesses[Access].Loaded : None;
  if (Loaded != None && S.Plan.Given.Soles[Loaded])
    return apply(Primitive::Sole, peek(Place), Term{Term::Kind::Sole, Loaded});
  return apply(S.F.typeOf(Place).ToFunction ? Primitive::LoadFunction : Primitive::Load,
               peek(Place));
}

Term loadedHandle(Scheduler &S, Id At) {
  Id Access = S.F.Steps[At].Index, First = S.Plan.SharesHandleWith[Access];
  if (First == Access) {
    Term Variable = S.temporary(Temporary::Kind::Kept, At);
    S.Kept.emplace(First, Variable);
    S.KeptInOrder.push_back(First);
    S.add(Assign{Variable, storedHandle(S, At)});
  }
  auto Kept = S.Kept.find(First);
  return Kept == S.Kept.end() ? storedHandle(S, At) : Kept->second;
}

/// Evaluates the place of an assignment after its value, which is spilled where a call or a check
/// in one could otherwise pass the other. Acts says that more actions will name the place.
Remains placeAfterValue(Scheduler &S, Id At, size_t Start, Level Value, bool Acts) {
  const Step &Own = S.F.Steps[At];
  Id Right = Own.Operands[0], Place = Own.Operands[1];
  const Step &First = S.F.Steps[Right], &Second = S.F.Steps[Place];
  size_t Mark = S.Pending.size();
  Remains Result = place(S, At, Value);
  Actions Later = S.cut(Mark);
  bool Named = Acts || !Later.empty();
  // GCC evaluates the left side before a call whose result is the value.
  if (First.What == Step::Kind::Call && First.Calls && Second.Calls && !Named)
    enclose(S, Right, Start);
  else if ((First.Calls && !S.Left[Right].Peekable &&
            (Named || (First.Confines && Second.Reaches))) ||
           (Second.Calls && (Named || Mark > Start)))
    fix(S, Right);
  llvm::append_range(S.Pending, Later);
  Result.add(S.Left[Right]);
  return Result;
}

Remains storeVariable(Scheduler &S, Id At, Id Variable, Need Wanted) {
  bool Tracked = S.F.Variables[Variable].Type.Pointer && S.Plan.Metadata.Variables[Variable];
  Remains Result = evaluate(S, S.F.Steps[At].Operands[0],
                            {peekIf(Wanted.Value != Level::Nothing), Tracked, true});
  Result.Effects = true;
  Result.Peekable &= !Wanted.Discarded;
  ++Result.Links;
  if (!Tracked)
    return Result;
  Term Handle{Term::Kind::Handle, Variable}, Name{Term::Kind::Variable, Variable};
  if (Result.Late) {
    S.at(At).After = {Assign{Handle, Result.Handle->filled(Name)}};
    S.at(At).Yield = Wanted.Discarded ? std::nullopt : std::optional(Name);
    Result.Peekable = false;
  } else if (Result.Handle != Handle) {
    S.add(Assign{Handle, *Result.Handle});
  }
  Result.Handle = Wanted.Handle ? std::optional(Handle) : std::nullopt;
  Result.Late &= Wanted.Handle;
  return Result;
}

/// A volatile pointer is read once, so its entry follows it afterwards.
Remains updateVolatile(Scheduler &S, Id At, Need Wanted) {
  const Step &Own = S.F.Steps[At];
  bool ByOne = Own.Operands.size() == 1;
  size_t Start = S.Pending.size();
  if (!ByOne)
    evaluate(S, Own.Operands[0], {Level::Still});
  Remains Result =
      ByOne ? place(S, At, Level::Still) : placeAfterValue(S, At, Start, Level::Still, true);
  spill(S, At, Result);
  S.at(At).Voided = Wanted.Discarded;
  Term Place = peek(Own.Operands.back());
  Term Other = apply(Own.Subtracts == Own.Postfix ? Primitive::Minus : Primitive::Plus, peek(At),
                     ByOne ? number(1) : peek(Own.Operands[0]));
  Result.Handle = apply(Primitive::Loaded, Place, Own.Postfix ? peek(At) : Other);
  keepHandle(S, Result);
  S.add(apply(Primitive::Store, Place, Own.Postfix ? Other : peek(At), *Result.Handle));
  return Result;
}

} // namespace

bool checksOverflow(const Scheduler &S, Id At) {
  return llvm::binary_search(S.Plan.Overflows, S.F.Steps[At].Operation);
}

/// Evaluates and checks the place of the step At. WithEntries says that its shadow is consulted.
Remains place(Scheduler &S, Id At, Level Value, bool WithEntries) {
  Id Access = S.F.Steps[At].Index, Place = placeOf(S, At);
  const Route &Way = S.F.routeOf(Place);
  bool Checked = isChecked(S, Access);
  requestChecks(S, Access, Way);
  if (WithEntries && Way.From == Root::Temporary)
    S.Requests[Way.Base] = {.Handle = true, .Spill = true};
  Remains Result = evaluate(S, Place, {std::max(Value, peekIf(Checked || WithEntries))});
  if (Checked)
    addChecks(S, Access, Way, Place, peek(Place));
  if (Checked && Way.From == Root::Pointer)
    S.Left[Way.Base].Handle.reset();
  Result.Links += Way.Indirect;
  return Result;
}

Remains load(Scheduler &S, Id At, Need Wanted) {
  if (Id Variable = S.F.variableOf(At); Variable != None)
    return {.Varies = S.Assigned.contains(Variable),
            .Handle =
                Wanted.Handle ? std::optional(Term{Term::Kind::Handle, Variable}) : std::nullopt};
  Id Place = placeOf(S, At);
  const CType &Type = S.F.typeOf(Place);
  bool Routed = S.Plan.Routes.Loads[S.F.Steps[At].Index];
  // A volatile pointer is read once, and its entry is looked up afterwards.
  Level Value =
      Wanted.Handle && Type.Volatile ? Level::Still : peekIf(Wanted.Value != Level::Nothing);
  Remains Result = place(S, At, Value, Wanted.Handle && (Routed || !Type.isPointer()));
  bool Named = Result.Peekable;
  Result.ReadsMemory = true;
  Result.Peekable &= !Type.Volatile;
  Result.Effects |= Type.Volatile;
  if (!Wanted.Handle || (!Named && !Type.isPointer()))
    return Result;
  if (!Type.isPointer())
    Result.Handle = peek(Place);
  else if (!Named || Type.Volatile)
    Result.late(Named ? apply(Primitive::Loaded, peek(Place), hole())
                      : apply(Primitive::Adopt, hole()));
  else
    Result.Handle = Routed ? loadedHandle(S, At) : apply(Primitive::Unknown);
  return Result;
}

Remains store(Scheduler &S, Id At, Need Wanted) {
  const Step &Own = S.F.Steps[At];
  if (Id Variable = S.F.variableOf(At); Variable != None)
    return storeVariable(S, At, Variable, Wanted);
  Id Right = Own.Operands[0], Place = Own.Operands[1];
  const CType &Type = S.F.typeOf(Place);
  bool Entries = Type.carriesPointers() && (S.Plan.Routes.Stores[Own.Index] || Wanted.Handle);
  bool Pointer = Entries && Type.isPointer(), Named = Entries || Own.Overwrites;
  size_t Start = S.Pending.size();
  evaluate(S, Right, {peekIf(Pointer), Entries});
  Remains Result = placeAfterValue(S, At, Start, peekIf(Named), Named);
  Result.Handle = S.Left[Right].Handle;
  if (Pointer && Own.Relocates)
    Result.Handle = apply(Primitive::Relocate, peek(Right), *Result.Handle);
  if (Pointer && Wanted.Handle)
    keepHandle(S, Result);
  if (Pointer)
    S.add(apply(Primitive::Store, peek(Place), peek(Right), *Result.Handle));
  else if (Entries)
    S.add(copyEntries(peek(Place), Result.Handle, Type));
  else if (Own.Overwrites)
    S.add(apply(Primitive::Overwrite, peek(Place)));
  if (!Wanted.Handle || !Pointer)
    Result.Handle = Wanted.Handle ? std::optional(peek(Place)) : std::nullopt;
  Result.Effects = true;
  Result.Peekable &= Pointer && !Type.Volatile && !Wanted.Discarded;
  ++Result.Links;
  return Result;
}

Remains update(Scheduler &S, Id At, Need Wanted) {
  const Step &Own = S.F.Steps[At];
  Id Variable = S.F.variableOf(At), Place = placeOf(S, At);
  const CType &Type = S.F.typeOf(Place);
  bool Stores = Variable == None && Type.isPointer() && S.Plan.Routes.Stores[Own.Index];
  bool Entry = Stores || (Variable == None && Wanted.Handle);
  if (Entry && Type.Volatile)
    return updateVolatile(S, At, Wanted);
  bool Overflows = checksOverflow(S, At) && !Type.Volatile;
  Level Value = peekIf(Entry || Overflows || Wanted.Value != Level::Nothing || Wanted.Handle);
  size_t Start = S.Pending.size();
  if (Own.Operands.size() == 2)
    evaluate(S, Own.Operands[0], {Value});
  Remains Result =
      Own.Operands.size() == 2 ? placeAfterValue(S, At, Start, Value, false) : place(S, At, Value);
  Result.Effects = true;
  Result.ReadsMemory |= Variable == None;
  Result.Peekable &= Own.Additive && !Type.Volatile;
  if (Overflows)
    S.add(Term{Term::Kind::Overflow, At});
  if (Wanted.Handle || Entry)
    Result.Handle = Variable != None ? Term{Term::Kind::Handle, Variable} : storedHandle(S, At);
  if (Wanted.Handle)
    keepHandle(S, Result);
  Term New{Term::Kind::NewValue, At};
  if (Stores)
    S.add(apply(Primitive::Store, peek(Place), New,
                Own.Relocates ? apply(Primitive::Relocate, New, *Result.Handle) : *Result.Handle));
  if (!Wanted.Handle)
    Result.Handle.reset();
  return Result;
}

} // namespace memsafe
