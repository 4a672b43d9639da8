#include "memsafe/emit/Edits.h"

#include <fmt/format.h>
#include <llvm/ADT/StringRef.h>

namespace memsafe {
namespace {

// No token holds a newline, and an edit has none before these characters.
constexpr llvm::StringLiteral Opening = "\n\x01";
constexpr char Closing = '\x02';

} // namespace

void Edits::wrap(TokenRange Range, std::string Prefix, std::string Suffix) {
  if (!Prefix.empty() || !Suffix.empty())
    All[{Range.First, Range.Last, ++Made}] = {std::move(Prefix), std::move(Suffix), std::nullopt};
}

void Edits::replace(TokenRange Range, std::string Text) {
  erase(Range);
  All[{Range.First, Range.Last, ++Made}] = {"", "", std::move(Text)};
}

void Edits::erase(TokenRange Range) {
  for (auto At = from(Range); At != All.end() && At->first.First <= Range.Last;)
    At = At->first.Last <= Range.Last ? All.erase(At) : std::next(At);
}

Edits::Table Edits::snapshot(TokenRange Range) const { return {from(Range), after(Range.Last)}; }

void Edits::restore(TokenRange Range, Table Saved) {
  All.erase(from(Range), after(Range.Last));
  All.merge(Saved);
}

void Edits::dropAfter(size_t Count) {
  std::erase_if(All, [&](const Table::value_type &It) { return It.first.Number > Count; });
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
