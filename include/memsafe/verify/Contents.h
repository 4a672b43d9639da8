// Contents.h: the bytes of one object. Copies share what neither has changed.
#pragma once

#include "memsafe/verify/Values.h"

#include <array>
#include <map>

namespace memsafe::verify {

struct Gap;

class Contents {
public:
  Contents(RegionRef Whole, bool Zeroed) : Whole(std::move(Whole)), Zeroed(Zeroed) {}

  RegionRef Whole;
  bool Zeroed;          ///< What has not been written is zero,
  Term Background = 0;  ///< unless this array of bytes is set.
  bool Exposed = false; ///< The program has seen its address as a number.
  bool Changed = false; ///< It is an argument of main that the program has written to.
  /// Addresses, and values that are not known, by their offset. None overlap.
  std::map<uint64_t, Datum> Cells;
  std::map<uint64_t, std::shared_ptr<const Gap>> Gaps; ///< By the offset of a link; see Shapes.h.

  /// Is told of each address that is taken apart.
  using Splitter = llvm::function_ref<void(const Region &)>;

  /// Whether any of these bytes has no value at all.
  bool isUnset(uint64_t Offset, uint64_t Size) const;
  /// None of the bytes may be unset.
  Datum read(uint64_t Offset, unsigned Size, const Calculator &Sums, Splitter Split) const;
  void write(uint64_t Offset, const Datum &Value, const Calculator &Sums);
  void fill(uint64_t Offset, uint64_t Size, const Bits &Byte, const Calculator &Sums);
  /// From must be another Contents than this. Unset bytes stay so.
  void copy(uint64_t To, const Contents &From, uint64_t Offset, uint64_t Size,
            const Calculator &Sums, Splitter Split);

  /// Visits each run of known bytes that lies outside the cells, in order.
  void forEachKnown(llvm::function_ref<void(uint64_t Offset, llvm::ArrayRef<uint8_t>)> Visit) const;
  size_t weight() const { return Pages.size() * PageSize + Cells.size() * sizeof(uint64_t); }
  /// Moves everything into Background, which starts as Rest if there is none.
  void flatten(Term Rest, const Calculator &Sums);

private:
  static constexpr uint64_t PageSize = 64;
  struct Page {
    std::array<uint8_t, PageSize> Bytes = {};
    uint64_t Present = 0; ///< One bit for each.
  };

  const uint8_t *knownAt(uint64_t Offset) const;
  Page &page(uint64_t Offset);
  std::map<uint64_t, Datum>::const_iterator firstCellAfter(uint64_t Offset) const;
  void clear(uint64_t Offset, uint64_t Size, const Calculator &Sums);

  std::map<uint64_t, std::shared_ptr<Page>> Pages;
};

} // namespace memsafe::verify
