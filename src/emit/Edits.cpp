#include "memsafe/emit/Edits.h"

#include <fmt/format.h>
#include <llvm/ADT/STLExtras.h>
#include <llvm/ADT/StringRef.h>

namespace memsafe {
namespace {

// No token holds a newline, and an edit has none before these characters.
constexpr llvm::StringLiteral Opening = "\n\x01";
constexpr char Closing = '\x02';

} // namespace

void Edits::add(unsigned First, Edit It) {
  std::vector<Edit> &Here = ByFirst[First];
  auto Outer = llvm::find_if(Here, [&](const Edit &Other) { return Other.Last > It.Last; });
  Here.insert(Outer, std::move(It));
}

void Edits::wrap(TokenRange Range, std::string Prefix, std::string Suffix) {
  if (!Prefix.empty() || !Suffix.empty())
    add(Range.First, {Range.Last, std::move(Prefix), std::move(Suffix), std::nullopt});
}

void Edits::replace(TokenRange Range, std::string Text) {
  erase(Range);
  add(Range.First, {Range.Last, "", "", std::move(Text)});
}

void Edits::erase(TokenRange Range) {
  for (auto At = ByFirst.lower_bound(Range.First);
       At != ByFirst.end() && At->first <= Range.Last;) {
    std::erase_if(At->second, [&](const Edit &It) { return It.Last <= Range.Last; });
    At = At->second.empty() ? ByFirst.erase(At) : std::next(At);
  }
}

Edits::Table Edits::snapshot(TokenRange Range) const {
  return {ByFirst.lower_bound(Range.First), ByFirst.upper_bound(Range.Last)};
}

void Edits::restore(TokenRange Range, Table Saved) {
  ByFirst.erase(ByFirst.lower_bound(Range.First), ByFirst.upper_bound(Range.Last));
  ByFirst.merge(Saved);
}

std::string sitePlaceholder(unsigned Line, unsigned Column) {
  return fmt::format("{}{}:{}{}", Opening.data(), Line, Column, Closing);
}

std::string linePlaceholder(unsigned Line) {
  return fmt::format("{}{}{}", Opening.data(), Line, Closing);
}

std::string resolvePlaceholders(std::string_view Text, unsigned Line) {
  std::string Result;
  for (llvm::StringRef Rest = Text; !Rest.empty();) {
    auto [Before, After] = Rest.split(Opening);
    Result += Before;
    if (After.empty())
      break;
    auto [Place, Next] = After.split(Closing);
    auto [Wanted, Column] = Place.split(':');
    long Below = std::stol(Wanted.str()) - static_cast<long>(Line);
    if (Column.empty())
      Result += Below ? fmt::format("(__LINE__ + {})", Below) : "__LINE__";
    else
      Result += Below ? fmt::format("MEMSAFE_BELOW({}, {})", Below, Column.str()) : Column.str();
    Rest = Next;
  }
  return Result;
}

} // namespace memsafe
