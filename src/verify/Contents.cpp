// Contents.cpp: a byte is in a cell, or else on a page, or else in the background.
#include "memsafe/verify/Contents.h"

namespace memsafe::verify {
namespace {

uint64_t endOf(const std::pair<const uint64_t, Datum> &Cell) {
  return Cell.first + Cell.second.width() / 8;
}

} // namespace

const uint8_t *Contents::knownAt(uint64_t Offset) const {
  auto Found = Pages.find(Offset / PageSize);
  return Found != Pages.end() && Found->second->Present >> Offset % PageSize & 1
             ? &Found->second->Bytes[Offset % PageSize]
             : nullptr;
}

Contents::Page &Contents::page(uint64_t Offset) {
  std::shared_ptr<Page> &It = Pages[Offset / PageSize];
  if (It.use_count() != 1)
    It = It ? std::make_shared<Page>(*It) : std::make_shared<Page>();
  return *It;
}

/// The first that ends after Offset.
std::map<uint64_t, Datum>::const_iterator Contents::firstCellAfter(uint64_t Offset) const {
  auto Next = Cells.upper_bound(Offset);
  return Next != Cells.begin() && endOf(*std::prev(Next)) > Offset ? std::prev(Next) : Next;
}

bool Contents::isUnset(uint64_t Offset, uint64_t Size) const {
  for (uint64_t At = Offset; At < Offset + Size && !Zeroed && !Background; ++At)
    if (auto Cell = firstCellAfter(At); Cell != Cells.end() && Cell->first <= At)
      At = endOf(*Cell) - 1;
    else if (!knownAt(At))
      return true;
  return false;
}

Datum Contents::read(uint64_t Offset, unsigned Size, const Calculator &Sums, Splitter Split) const {
  auto Cell = firstCellAfter(Offset);
  if (Cell != Cells.end() && Cell->first == Offset && endOf(*Cell) == Offset + Size)
    return Cell->second;
  if ((Cell == Cells.end() || Cell->first >= Offset + Size) && !Background) {
    llvm::APInt Value(Size * 8, 0);
    for (unsigned I = 0; I < Size; ++I)
      if (const uint8_t *Byte = knownAt(Offset + I))
        Value.insertBits(*Byte, I * 8, 8);
    return Bits(std::move(Value));
  }
  Bits Result;
  for (uint64_t At = Offset; At < Offset + Size;) {
    Bits Piece;
    if (Cell != Cells.end() && Cell->first <= At) {
      if (Cell->second.From)
        Split(*Cell->second.From);
      uint64_t Length = std::min(endOf(*Cell), Offset + Size) - At;
      Piece = Sums.extract(Cell->second, (At - Cell->first) * 8, Length * 8);
      ++Cell;
    } else if (const uint8_t *Byte = knownAt(At); Byte || !Background) {
      Piece = {8, Byte ? *Byte : 0U};
    } else {
      Piece = Sums.of(Sums.Terms.byteAt(Background, Sums.term({64, At})));
    }
    Result = At == Offset ? Piece : Sums.concatenate(Piece, Result);
    At += Piece.width() / 8;
  }
  return Result;
}

void Contents::clear(uint64_t Offset, uint64_t Size, const Calculator &Sums) {
  uint64_t End = Offset + Size;
  for (auto Cell = firstCellAfter(Offset); Cell != Cells.end() && Cell->first < End;
       Cell = firstCellAfter(Offset)) {
    uint64_t From = Cell->first, To = endOf(*Cell);
    Bits Old = Cell->second;
    Cells.erase(Cell);
    if (From < Offset)
      write(From, Sums.extract(Old, 0, (Offset - From) * 8), Sums);
    if (To > End)
      write(End, Sums.extract(Old, (End - From) * 8, (To - End) * 8), Sums);
  }
}

void Contents::write(uint64_t Offset, const Datum &Value, const Calculator &Sums) {
  unsigned Size = Value.width() / 8;
  clear(Offset, Size, Sums);
  bool Known = !Value.Symbol && !Value.From;
  for (uint64_t At = Offset; At < Offset + Size;) {
    if (!Known && !Pages.contains(At / PageSize)) {
      At += PageSize - At % PageSize;
      continue;
    }
    Page &Its = page(At);
    for (uint64_t End = std::min(Offset + Size, At - At % PageSize + PageSize); At < End; ++At) {
      uint64_t Bit = uint64_t{1} << At % PageSize;
      Its.Present = Known ? Its.Present | Bit : Its.Present & ~Bit;
      Its.Bytes[At % PageSize] = Value.Known.extractBitsAsZExtValue(8, (At - Offset) * 8);
    }
  }
  if (!Known)
    Cells.emplace(Offset, Value);
}

void Contents::fill(uint64_t Offset, uint64_t Size, const Bits &Byte, const Calculator &Sums) {
  clear(Offset, Size, Sums);
  auto Full = std::make_shared<Page>();
  Full->Bytes.fill(Byte.number());
  Full->Present = UINT64_MAX;
  for (uint64_t At = Offset; At < Offset + Size; ++At)
    if (Byte.Symbol || At % PageSize || Offset + Size - At < PageSize) {
      write(At, Byte, Sums);
    } else {
      Pages[At / PageSize] = Full;
      At += PageSize - 1;
    }
}

void Contents::copy(uint64_t To, const Contents &From, uint64_t Offset, uint64_t Size,
                    const Calculator &Sums, Splitter Split) {
  clear(To, Size, Sums);
  for (uint64_t Done = 0, Length = 0; Done < Size; Done += Length) {
    uint64_t At = Offset + Done;
    auto Cell = From.firstCellAfter(At);
    uint64_t Next = Cell == From.Cells.end() ? UINT64_MAX : Cell->first;
    Length =
        std::min(Next <= At ? endOf(*Cell) - At : std::min<uint64_t>(Next - At, 8), Size - Done);
    if (From.isUnset(At, Length))
      Length = 1;
    if (!From.isUnset(At, Length))
      write(To + Done, From.read(At, Length, Sums, Split), Sums);
    else if (knownAt(To + Done))
      page(To + Done).Present &= ~(uint64_t{1} << (To + Done) % PageSize);
  }
}

void Contents::forEachKnown(
    llvm::function_ref<void(uint64_t, llvm::ArrayRef<uint8_t>)> Visit) const {
  for (const auto &[Number, Its] : Pages)
    for (uint64_t At = 0, Length = 0; At < PageSize; At += std::max<uint64_t>(Length, 1))
      if ((Length = llvm::countr_one(Its->Present >> At)))
        Visit(Number * PageSize + At, llvm::ArrayRef(&Its->Bytes[At], Length));
}

void Contents::flatten(Term Rest, const Calculator &Sums) {
  Background = Background ? Background : Rest;
  auto Put = [&](uint64_t Offset, const Bits &Byte) {
    Background = Sums.Terms.withByte(Background, Sums.term({64, Offset}), Sums.term(Byte));
  };
  forEachKnown([&](uint64_t Offset, llvm::ArrayRef<uint8_t> Bytes) {
    for (uint8_t Byte : Bytes)
      Put(Offset++, {8, Byte});
  });
  for (const auto &[Offset, Value] : Cells)
    for (unsigned I = 0; I < Value.width() / 8; ++I)
      Put(Offset + I, Sums.extract(Value, I * 8, 8));
  Pages.clear();
  Cells.clear();
}

} // namespace memsafe::verify
