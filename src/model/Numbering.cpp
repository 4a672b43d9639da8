// Numbering.cpp: gives equal values one number.
#include "memsafe/model/Build.h"
#include "memsafe/model/Memory.h"

#include <llvm/ADT/DenseMap.h>
#include <llvm/ADT/STLExtras.h>

#include <numeric>

namespace memsafe {
namespace {

int64_t wrap(uint64_t Bits, Scalar Type) {
  unsigned Spare = 64 - Type.Bits;
  return Type.Signed ? static_cast<int64_t>(Bits << Spare) >> Spare
                     : static_cast<int64_t>(Bits << Spare >> Spare);
}

std::optional<uint64_t> fold(Op Kind, int64_t A, int64_t B, Scalar Operands) {
  auto X = static_cast<uint64_t>(A), Y = static_cast<uint64_t>(B);
  bool Signed = Operands.Signed, Divides = B > 0, Shifts = Y < Operands.Bits;
  switch (Kind) {
  case Op::Convert: return X;
  case Op::Add: return X + Y;
  case Op::Sub: return X - Y;
  case Op::Mul: return X * Y;
  case Op::Times: return (X | Y) >> 31 ? std::nullopt : std::optional(X * Y);
  case Op::And: return X & Y;
  case Op::Or: return X | Y;
  case Op::Xor: return X ^ Y;
  case Op::Equal: return X == Y;
  case Op::NotEqual: return X != Y;
  case Op::Less: return Signed ? A < B : X < Y;
  case Op::LessEqual: return Signed ? A <= B : X <= Y;
  case Op::Div: return Divides ? std::optional<uint64_t>(Signed ? A / B : X / Y) : std::nullopt;
  case Op::Rem: return Divides ? std::optional<uint64_t>(Signed ? A % B : X % Y) : std::nullopt;
  case Op::Shl: return Shifts ? std::optional(X << Y) : std::nullopt;
  case Op::Shr: return Shifts ? std::optional<uint64_t>(Signed ? A >> Y : X >> Y) : std::nullopt;
  default: return std::nullopt;
  }
}

class Numbering {
public:
  explicit Numbering(Function &F) : F(F), Leader(F.Values.size()) {
    std::iota(Leader.begin(), Leader.end(), 0);
  }

  void run() {
    removeNeedlessPhis();
    // An operand other than a phi's was made before its user, unless it stands for a removed phi.
    Done.assign(F.Values.size(), false);
    Steps.assign(F.Values.size(), 0);
    for (Id V = 0; V < F.Values.size(); ++V)
      number(V);
    rewrite();
  }

private:
  Id find(Id V) {
    while (V != None && Leader[V] != V)
      V = Leader[V] = Leader[Leader[V]];
    return V;
  }

  void removeNeedlessPhis() {
    std::vector<Id> Phis;
    for (Id V = 0; V < F.Values.size(); ++V)
      if (F.Values[V].Kind == Op::Phi)
        Phis.push_back(V);
    llvm::stable_sort(Phis, [&](Id A, Id B) { return F.Values[A].Block < F.Values[B].Block; });
    for (size_t Before = 0; Before != Phis.size();) {
      Before = Phis.size();
      std::erase_if(Phis, [&](Id Phi) {
        Id Only = None;
        for (Id Operand : F.Values[Phi].Operands) {
          Operand = find(Operand);
          if (Operand != Phi && Only != None && Operand != Only)
            return false;
          Only = Operand == Phi ? Only : Operand;
        }
        Leader[Phi] = Only == None ? Phi : Only;
        return true;
      });
    }
  }

  Id number(Id V) {
    V = find(V);
    if (V == None || Done[V])
      return V;
    Done[V] = true;
    Value &It = F.Values[V];
    if (It.Kind == Op::Phi || It.Kind == Op::Opaque || It.Kind == Op::Undefined)
      return V;
    for (Id &Operand : It.Operands)
      Operand = number(Operand);
    if (It.Kind == Op::Store) {
      Access &Stored = F.Accesses[It.Number];
      Stored.Address = number(Stored.Address);
      Stored.Size = number(Stored.Size);
    }
    if (It.Kind == Op::Store || It.Kind == Op::Called || It.Kind == Op::Allocation)
      return V;
    if (It.Kind == Op::Load)
      It.Operands[1] = lastChange(F, It.Operands[1], It);
    if (Id Same = simplify(It); Same != None)
      return Leader[V] = Same;
    auto [Known, IsNew] = Numbers.try_emplace(keyOf(It), V);
    if (IsNew)
      limitChain(V);
    return Leader[V] = Known->second;
  }

  using Key = std::tuple<unsigned, int64_t, Id, Id, Id>;
  static Key keyOf(const Value &It) {
    auto Operand = [&](size_t I) { return I < It.Operands.size() ? It.Operands[I] : None; };
    unsigned Label = static_cast<unsigned>(It.Kind) << 10 | It.Type.Bits << 2U |
                     It.Type.Signed << 1U | It.Type.Pointer;
    return {Label, It.Number, Operand(0), Operand(1), Operand(2)};
  }

  /// Every analysis follows a pointer back to its root, so after thousands of `*p++` each would
  /// take thousands of steps. A long chain is cut, and goes on from somewhere in the same object.
  void limitChain(Id V) {
    constexpr unsigned LongestChain = 256;
    Value &It = F.Values[V];
    if (It.Kind != Op::Offset && It.Kind != Op::Member && It.Kind != Op::Widen)
      return;
    Steps[V] = Steps[It.Operands[0]] + 1;
    if (It.Kind != Op::Offset || Steps[V] <= LongestChain)
      return;
    F.Links.push_back({Link::Kind::Move, It.Operands[0], V});
    It = {Op::Opaque, It.Type, It.Block};
    Steps[V] = 0;
  }

  /// Folds It in place, or returns the operand that it equals.
  Id simplify(Value &It) const {
    if (It.Kind == Op::Constant)
      It.Number = It.Type.Bits ? wrap(It.Number, It.Type) : 0;
    if (It.Operands.empty() || It.Kind == Op::Load)
      return None;
    const Value &First = F.Values[It.Operands[0]];
    std::optional<int64_t> A = F.constant(It.Operands[0]), B = F.constant(It.Operands.back());
    if (It.Kind == Op::Convert && First.Type == It.Type)
      return It.Operands[0];
    if (It.Kind == Op::Select)
      return A ? It.Operands[*A ? 1 : 2] : None;
    if (It.Kind == Op::Widen && First.Kind == Op::Allocation)
      return It.Operands[0];
    if (A && B && !It.Type.Pointer)
      if (std::optional<uint64_t> Folded = fold(It.Kind, *A, *B, First.Type))
        It = {Op::Constant, It.Type, It.Block, wrap(*Folded, It.Type)};
    return None;
  }

  void rewrite() {
    auto Update = [&](Id &V) { V = find(V); };
    for (Id V = 0; V < F.Values.size(); ++V) {
      llvm::for_each(F.Values[V].Operands, Update);
      if (find(V) != V)
        F.Values[V] = {Op::Opaque, {}, F.Values[V].Block};
    }
    for (Block &B : F.Blocks)
      Update(B.Condition);
    for (Access &A : F.Accesses)
      for (Id *V : {&A.Address, &A.Size, &A.Loaded, &A.Stored})
        Update(*V);
    for (Link &L : F.Links) {
      L.From = L.What == Link::Kind::Function ? L.From : find(L.From);
      Update(L.To);
    }
    for (Return &R : F.Returns)
      Update(R.Value);
    llvm::for_each(F.Lengths, Update);
    for (Arithmetic &A : F.Operations)
      Update(A.Result);
    for (Check &C : F.Checks) {
      Update(C.Base);
      Update(C.Extent);
    }
    for (Call &C : F.Calls) {
      llvm::for_each(C.Arguments, Update);
      for (Id *V : {&C.Target, &C.Released, &C.Memory})
        Update(*V);
    }
    for (auto &Read : F.Reads)
      Update(Read.second);
    for (Loop &L : F.Loops) {
      Update(L.Memory);
      for (Loop::Binding &B : L.Bindings)
        Update(B.Value);
    }
  }

  Function &F;
  std::vector<Id> Leader;
  std::vector<bool> Done;
  std::vector<unsigned> Steps; ///< From each pointer to its root.
  llvm::DenseMap<Key, Id> Numbers;
};

} // namespace

void numberValues(Function &F) { Numbering(F).run(); }

} // namespace memsafe
