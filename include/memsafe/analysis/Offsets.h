// Offsets.h: the places in an object that a pointer may point to, as a strided interval.
#pragma once

#include <cstdint>

namespace memsafe {

/// The numbers in [Lo, Hi] that are Rest plus a multiple of Stride.
struct Offsets {
  static constexpr int64_t Infinite = int64_t{1} << 48;
  int64_t Lo = -Infinite, Hi = Infinite, Rest = 0, Stride = 1;

  static Offsets exactly(int64_t Number);
  bool operator==(const Offsets &) const = default;
  bool isExact() const { return Lo == Hi; }
  bool isBounded() const { return -Infinite < Lo && Hi < Infinite; }
  Offsets operator+(const Offsets &Other) const;
  Offsets join(const Offsets &Other) const;
  /// Whether Size bytes at one of these can meet OtherSize bytes at one of Other.
  bool overlaps(int64_t Size, const Offsets &Other, int64_t OtherSize) const;
};

} // namespace memsafe
