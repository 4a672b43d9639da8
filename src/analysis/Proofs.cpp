#include "memsafe/analysis/Proofs.h"

namespace memsafe {
namespace {

Outcome compare(Interval Offset, Interval Size, Interval Extent) {
  if (Offset.Lo >= 0 && Size.Lo >= 0 && Offset.Hi + Size.Hi <= Extent.Lo)
    return Outcome::Safe;
  bool Outside = Size.Lo > 0 && (Offset.Hi < 0 || Offset.Lo + Size.Lo > Extent.Hi);
  return Outside ? Outcome::Fails : Outcome::Unknown;
}

} // namespace

// A pointer from an earlier life of the object could only get here through a phi.
bool isAlive(const Object &It, const Access &During) {
  return !It.Automatic || (It.ScopeBegin <= During.Position && During.Position <= It.ScopeEnd);
}

bool fitsRegion(const Function &F, const Check &It, Symbolic &Sums) {
  const Access &A = F.Accesses[It.Access];
  if (!Sums.hasRegion(It.Base))
    return false;
  // The outermost array member on the way stands for the access, which is checked against it.
  Id Start = A.Address, Size = A.Size;
  for (Id At = A.Address; At != It.Base; At = F.Values[At].Operands[0])
    if (const Value &Step = F.Values[At]; Step.Kind == Op::Member) {
      Start = Step.Operands[0];
      Size = Step.Operands[1];
    } else if (Step.Kind != Op::Offset) {
      return false;
    }
  Sum Bytes = Sums.modular(Size, A.Block);
  return Sums.isNotNegative(Bytes, A.Block) && Sums.fits(Start, Bytes, A.Block);
}

Outcome prove(const Function &F, const Check &It, Ranges &Known) {
  const Access &A = F.Accesses[It.Access];
  Interval Offset = {0, 0}, Size = Known.at(A.Size, A.Block);
  Outcome Result = Outcome::Safe;
  bool BelowBase = false, Widened = false;
  for (Id At = A.Address;; At = F.Values[At].Operands[0]) {
    const Value &Step = F.Values[At];
    if (At == It.Base && It.Against == Check::Bound::Array)
      return compare(Offset, Size, Known.at(It.Extent, A.Block));
    BelowBase |= At == It.Base;
    if (Step.Kind == Op::Offset) {
      Interval Bytes = Known.at(Step.Operands[1], A.Block);
      Offset = {Offset.Lo + Bytes.Lo, Offset.Hi + Bytes.Hi};
    } else if (Step.Kind == Op::Widen) {
      Widened = true;
    } else if (Step.Kind == Op::Member && BelowBase) {
      Outcome Inner = compare(Offset, Size, Known.at(Step.Operands[1], A.Block));
      if (Inner != Outcome::Safe)
        Result = Widened ? Outcome::Unknown : Inner;
    } else if (Step.Kind != Op::Member) {
      if (Step.Kind != Op::Address || !BelowBase || !F.Objects[Step.Number].Size)
        return Result == Outcome::Fails ? Result : Outcome::Unknown;
      const Object &Root = F.Objects[Step.Number];
      Outcome Outer = compare(Offset, Size, {*Root.Size, *Root.Size});
      if (Outer == Outcome::Fails && !Root.SizeIsSure)
        Outer = Outcome::Unknown;
      return !isAlive(Root, A) ? Outcome::Unknown : Outer == Outcome::Safe ? Result : Outer;
    }
  }
}

} // namespace memsafe
