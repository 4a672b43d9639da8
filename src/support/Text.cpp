#include "memsafe/support/Text.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace memsafe {

std::string quoteC(std::string_view Text) {
  std::string Result = "\"";
  for (char C : Text) {
    auto Byte = static_cast<unsigned char>(C);
    if (C == '"' || C == '\\' || (C == '?' && Result.back() == '?'))
      Result += {'\\', C};
    else if (Byte < ' ' || Byte == 0x7f)
      Result += fmt::format("\\{:03o}", Byte);
    else
      Result += C;
  }
  return Result + '"';
}

std::string commentSafe(std::string_view Text) {
  std::string Result;
  for (char C : Text) {
    char Before = Result.empty() ? ' ' : Result.back();
    if ((Before == '*' && C == '/') || (Before == '/' && C == '*') || (Before == '?' && C == '?'))
      Result += ' ';
    Result += static_cast<unsigned char>(C) < ' ' ? ' ' : C;
  }
  return Result;
}

std::string printable(std::string_view Text) {
  std::string Result(Text);
  for (char &C : Result)
    C = (static_cast<unsigned char>(C) < ' ' && C != '\t') || C == '\x7f' ? '?' : C;
  return Result;
}

std::string joined(const std::vector<std::string> &Parts, const char *Separator) {
  return fmt::format("{}", fmt::join(Parts, Separator));
}

std::string asStatements(const std::vector<std::string> &Parts) {
  return Parts.empty() ? "" : joined(Parts, "; ") + "; ";
}

} // namespace memsafe
