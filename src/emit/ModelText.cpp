#include "memsafe/emit/ModelText.h"

#include <fmt/format.h>

namespace memsafe {

std::string ModelText::fill(std::string_view Text) {
  std::string Result;
  for (size_t I = 0; I < Text.size(); ++I) {
    char Sigil = Text[I];
    if (Sigil != '$' && Sigil != '@' && Sigil != '#') {
      Result += Sigil;
      continue;
    }
    char Name = Text[++I];
    unsigned Argument = Name - '0';
    Result += Argument > 9   ? special(Name)
              : Sigil == '$' ? value(Argument)
              : Sigil == '@' ? ref(Argument)
                             : handle(Argument);
  }
  return Result;
}

std::string ModelText::sizeOf(const LibcModel::Range &Range) {
  std::string Text;
  for (const std::string &Factor : Range.Factors) {
    std::string One = fill(Factor == "*" ? fmt::format("sizeof *${}", Range.Argument) : Factor);
    Text = Text.empty()
               ? One
               : fmt::format("memsafe_times((memsafe_size){}, (memsafe_size){})", Text, One);
  }
  return Text;
}

std::string ModelText::beginBounce(const LibcModel::Range &Range) {
  std::string Begin = fmt::format("memsafe_bounce(@{}, (memsafe_size){{}}, $s)", Range.Argument);
  if (Range.Optional)
    Begin = fmt::format("MEMSAFE_ADDRESS(${}) ? {} : (void *)0", Range.Argument, Begin);
  size_t Split = Begin.find("{}");
  return fill("$v = " + Begin.substr(0, Split)) + sizeOf(Range) + fill(Begin.substr(Split + 2));
}

std::string ModelText::endBounce(const LibcModel::Range &Range, bool ReturnsBuffer) {
  std::string Mapped =
      ReturnsBuffer ? fmt::format(", (void)($r = $r ? (__typeof__($r))MEMSAFE_ADDRESS(${}) : 0)",
                                  Range.Argument)
                    : "";
  return fill(fmt::format("MEMSAFE_BOUNCED($v, ${0}) ? (memsafe_unbounce(@{0}, $v, (memsafe_size)",
                          Range.Argument)) +
         sizeOf(Range) +
         fill(fmt::format(", (memsafe_size)({}), $s){}) : (void)0", Range.Stored, Mapped));
}

std::vector<std::string> ModelText::listFormatChecks(const LibcModel::Format &Format) {
  unsigned Text = Format.Argument, List = Text + 1;
  std::vector<std::string> Checks = {fill(fmt::format("memsafe_vprintf($s, @{}, {}, ${})", Text,
                                                      Format.Wide ? "MEMSAFE_WCHAR" : "1", List))};
  if (Format.Destination)
    Checks.push_back(fill(fmt::format(
        "memsafe_vsprintf($s, @{}, {}, ${}, ${})", *Format.Destination,
        Format.Limit ? fmt::format("${}", *Format.Limit) : "MEMSAFE_NO_LIMIT", Text, List)));
  return Checks;
}

std::string ModelText::scannerArguments(const LibcModel::Format &Format,
                                        const std::string &Function) {
  return fill("$s, MEMSAFE_SCANNER(") + Function +
         fill(fmt::format(", {:d}, {:d}, {}), @{}", Format.Argument > 0, Format.TakesList,
                          Format.Argument ? "$0" : "0", Format.Argument));
}

} // namespace memsafe
