#include "memsafe/analysis/Offsets.h"

#include <algorithm>
#include <numeric>

namespace memsafe {
namespace {

int64_t modulo(int64_t Number, int64_t Stride) {
  return Stride ? (Number % Stride + Stride) % Stride : Number;
}

/// An offset that is this far out may have wrapped, so it could be at either end.
Offsets normalised(int64_t Lo, int64_t Hi, int64_t Rest, int64_t Stride) {
  if (Lo >= Offsets::Infinite || Hi <= -Offsets::Infinite)
    return {};
  if (Lo == Hi)
    return {Lo, Lo, Lo, 0};
  Stride = std::max<int64_t>(Stride, 1);
  return {std::max(Lo, -Offsets::Infinite), std::min(Hi, Offsets::Infinite), modulo(Rest, Stride),
          Stride};
}

} // namespace

Offsets Offsets::exactly(int64_t Number) { return normalised(Number, Number, Number, 0); }

Offsets Offsets::operator+(const Offsets &Other) const {
  return normalised(std::min(Lo, Other.Lo) == -Infinite ? -Infinite : Lo + Other.Lo,
                    std::max(Hi, Other.Hi) == Infinite ? Infinite : Hi + Other.Hi,
                    Rest + Other.Rest, std::gcd(Stride, Other.Stride));
}

Offsets Offsets::join(const Offsets &Other) const {
  return normalised(std::min(Lo, Other.Lo), std::max(Hi, Other.Hi), Rest,
                    std::gcd(std::gcd(Stride, Other.Stride), Rest - Other.Rest));
}

bool Offsets::overlaps(int64_t Size, const Offsets &Other, int64_t OtherSize) const {
  if (Hi + Size <= Other.Lo || Other.Hi + OtherSize <= Lo)
    return false;
  int64_t Common = std::gcd(Stride, Other.Stride), Ahead = modulo(Other.Rest - Rest, Common);
  return !Common || Ahead < Size || Common - Ahead < OtherSize;
}

} // namespace memsafe
