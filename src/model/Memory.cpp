#include "memsafe/model/Memory.h"

namespace memsafe {
namespace {

constexpr int64_t Near = int64_t{1} << 40;

bool isNear(std::optional<int64_t> Number) { return Number && -Near < *Number && *Number < Near; }

/// Bytes that lie at constant offsets from Base.
struct Footprint {
  Id Base;
  int64_t Begin, End;
};

/// An index into an array member is checked, so the member as a whole stands for the element.
std::optional<Footprint> footprint(const Function &F, Id Address, std::optional<int64_t> Size,
                                   bool MembersBound) {
  std::optional<Footprint> Result;
  if (isNear(Size))
    Result = {Address, 0, *Size};
  for (Id At = Address;; At = F.Values[At].Operands[0]) {
    const Value &It = F.Values[At];
    if (It.Kind != Op::Offset && It.Kind != Op::Member && It.Kind != Op::Widen)
      return Result ? std::optional(Footprint{At, Result->Begin, Result->End}) : std::nullopt;
    std::optional<int64_t> Amount = F.constant(It.Operands.back());
    if (It.Kind == Op::Widen)
      MembersBound = false;
    else if (It.Kind == Op::Member && !Result && MembersBound && isNear(Amount))
      Result = {At, 0, *Amount};
    else if (It.Kind == Op::Offset && Result && isNear(Amount))
      Result = {At, Result->Begin + *Amount, Result->End + *Amount};
    else if (It.Kind == Op::Offset)
      Result.reset();
  }
}

const Object *objectAt(const Function &F, Id Address) {
  const Value &Root = F.Values[underlyingPointer(F, Address)];
  return Root.Kind == Op::Address ? &F.Objects[Root.Number] : nullptr;
}

/// An alias has no sure size, and a pointer to its target reaches it.
bool isReachable(const Object &It) { return It.Aliased || !It.SizeIsSure; }

/// An alias or an asm label gives one symbol two names. The linker's own, such as __start_table,
/// may stand for any.
bool mayCoincide(const Object &A, const Object &B) {
  auto IsLinkers = [](const Object &It) { return !It.SizeIsSure && It.Name.starts_with('_'); };
  return A.Symbol != None && B.Symbol != None &&
         (A.Symbol == B.Symbol || IsLinkers(A) || IsLinkers(B));
}

constexpr int64_t KeyField = int64_t{1} << 20;

bool areApart(FieldKey Stored, FieldKey Loaded) {
  if (Stored == NumberKey)
    return !(Loaded & Punned);
  if ((Stored & ~Punned) <= 0 || (Loaded & ~Punned) <= 0)
    return false;
  auto Disjoint = [&](int64_t Unit) {
    int64_t A = Stored / Unit % KeyField, B = Loaded / Unit % KeyField;
    return A + Stored % KeyField <= B || B + Loaded % KeyField <= A;
  };
  return Disjoint(KeyField) && Disjoint(KeyField * KeyField);
}

} // namespace

FieldKey memberKey(uint64_t Leaf, uint64_t Outer, uint64_t Size) {
  return (Leaf | Outer | Size) < KeyField
             ? static_cast<FieldKey>((Outer * KeyField + Leaf) * KeyField + Size)
             : 0;
}

Displacement displacement(const Function &F, Id Pointer) {
  int64_t Offset = 0;
  while (F.Values[Pointer].Kind == Op::Offset && isNear(Offset) &&
         isNear(F.constant(F.Values[Pointer].Operands[1]))) {
    Offset += *F.constant(F.Values[Pointer].Operands[1]);
    Pointer = F.Values[Pointer].Operands[0];
  }
  return {Pointer, Offset};
}

Id underlyingPointer(const Function &F, Id Pointer) {
  for (Op Kind; Kind = F.Values[Pointer].Kind,
                Kind == Op::Offset || Kind == Op::Member || Kind == Op::Widen;)
    Pointer = F.Values[Pointer].Operands[0];
  return Pointer;
}

bool stepsBack(const Function &F, const Check &It) {
  return It.Against == Check::Bound::Handle && !It.PlainHandle &&
         F.Values[It.Base].Kind != Op::Address;
}

// When setjmp returns again, the function's own stores have happened during that call.
bool isPrivate(const Function &F, Id Address) {
  const Object *It = objectAt(F, Address);
  return It && (It->Constant ? !It->Automatic : It->Automatic && !It->Aliased && !F.ReturnsTwice);
}

bool mayOverlap(const Function &F, const Access &Store, const Value &Load) {
  Id Address = Load.Operands[0];
  const Object *Written = objectAt(F, Store.Address), *Read = objectAt(F, Address);
  if (Written && Read ? Written != Read && !mayCoincide(*Written, *Read)
                      : (Written && !isReachable(*Written)) ||
                            (Read && (!isReachable(*Read) || Read->Constant)))
    return false;
  // A pointer that bypasses its check, in a variable, may not have been narrowed.
  bool Checked = !Store.Checks.empty() && F.Checks[Store.Checks[0]].Against == Check::Bound::Array;
  auto A = footprint(F, Store.Address, F.constant(Store.Size), Checked);
  auto B = footprint(F, Address, Load.Type.Bits / 8, false);
  if (A && B && A->Base == B->Base)
    return A->Begin < B->End && B->Begin < A->End;
  return !Load.Type.Pointer || !areApart(Store.Key, Load.Number) ||
         underlyingPointer(F, Store.Address) == underlyingPointer(F, Address);
}

Id lastChange(const Function &F, Id State, const Value &Load) {
  constexpr int Reach = 32;
  for (int Steps = 0; Steps < Reach; ++Steps) {
    const Value &It = F.Values[State];
    bool Unchanged = It.Kind == Op::Store ? !mayOverlap(F, F.Accesses[It.Number], Load)
                                          : It.Kind == Op::Called && isPrivate(F, Load.Operands[0]);
    if (!Unchanged)
      break;
    State = It.Operands[0];
  }
  return State;
}

} // namespace memsafe
