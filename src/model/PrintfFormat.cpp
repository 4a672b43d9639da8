// PrintfFormat.cpp: reads a literal printf format, so that its checks can be written out.
#include "memsafe/model/Libc.h"

#include <llvm/ADT/StringRef.h>

using llvm::StringRef;

namespace memsafe {
namespace {

unsigned takeIntegerSize(StringRef &Rest, unsigned LongSize) {
  if (Rest.consume_front("hh"))
    return 1;
  if (Rest.consume_front("h"))
    return 2;
  for (StringRef Modifier : {"ll", "L", "q", "j"})
    if (Rest.consume_front(Modifier))
      return 8;
  for (StringRef Modifier : {"l", "z", "t"})
    if (Rest.consume_front(Modifier))
      return LongSize;
  return 4;
}

std::optional<unsigned> takeNumber(StringRef &Rest) {
  unsigned Value = 0;
  return Rest.consumeInteger(10, Value) ? std::nullopt : std::optional(Value);
}

} // namespace

std::optional<PrintfFormat> parsePrintfFormat(std::string_view Format, unsigned LongSize) {
  constexpr uint64_t LongestInteger = 24; // 64 bits in octal, with a prefix or a sign.
  PrintfFormat Result;
  uint64_t Longest = 1;
  bool Bounded = true;
  unsigned Next = 0;
  for (StringRef Rest = StringRef(Format).split('\0').first; !Rest.empty();) {
    ++Longest;
    if (Rest.consume_front("%%"))
      continue;
    if (!Rest.consume_front("%")) {
      Rest = Rest.drop_front();
      continue;
    }
    Conversion C{};
    Rest = Rest.ltrim("-+ #0");
    if (Rest.consume_front("*")) {
      ++Next;
      Bounded = false;
    }
    Longest += takeNumber(Rest).value_or(0);
    if (Rest.consume_front(".*"))
      C.PrecisionArgument = Next++;
    else if (Rest.consume_front("."))
      C.Precision = takeNumber(Rest).value_or(0);
    C.Wide = Rest.starts_with("l");
    unsigned Size = takeIntegerSize(Rest, LongSize);
    char Letter = Rest.empty() ? '\0' : Rest.front();
    if (!StringRef("diouxXcpeEfFgGaAsn").contains(Letter))
      return std::nullopt;
    Rest = Rest.drop_front();
    C.Argument = Next++;
    C.Stores = Letter == 'n' ? Size : 0;
    if (Letter == 's' || Letter == 'n')
      Result.Conversions.push_back(C);
    Bounded &= !C.PrecisionArgument &&
               (StringRef("diouxXcpn").contains(Letter) || (Letter == 's' && C.Precision));
    Longest += C.Precision.value_or(0) + (Size == 8 || Letter == 'p' ? LongestInteger : 12);
  }
  if (Bounded)
    Result.Longest = Longest;
  return Result;
}

} // namespace memsafe
