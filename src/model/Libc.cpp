// Libc.cpp: reads the rows of LibcTable.inc.
#include "memsafe/model/Libc.h"

#include <fmt/format.h>
#include <llvm/ADT/STLExtras.h>
#include <llvm/ADT/StringExtras.h>
#include <llvm/ADT/StringMap.h>
#include <llvm/ADT/StringSwitch.h>

#include <stdexcept>

using llvm::StringRef;

namespace memsafe {
namespace {

struct Row {
  StringRef Names, Clauses;
};

const Row Table[] = {
#include "LibcTable.inc"
};

using Words = llvm::SmallVector<StringRef>;

Words split(StringRef Text) {
  Words Result;
  llvm::SplitString(Text, Result, " ");
  return Result;
}

unsigned number(StringRef Word) { return std::stoul(Word.str()); }

std::string product(unsigned Argument, const std::vector<std::string> &Factors) {
  std::string Text;
  for (const std::string &Factor : Factors) {
    std::string One = Factor == "*" ? fmt::format("sizeof *${}", Argument) : Factor;
    Text = Text.empty()
               ? One
               : fmt::format("memsafe_times((memsafe_size){}, (memsafe_size){})", Text, One);
  }
  return Text;
}

void addBounce(LibcModel::Range &Range, const std::string &Size, StringRef Stored) {
  std::string Begin =
      fmt::format("memsafe_bounce(@{}, (memsafe_size){}, $s)", Range.Argument, Size);
  if (Range.Optional)
    Begin = fmt::format("MEMSAFE_ADDRESS(${}) ? {} : (void *)0", Range.Argument, Begin);
  Range.Begin = Recipe("$v = " + Begin);
  auto End = [&](const std::string &More) {
    return Recipe(fmt::format("MEMSAFE_BOUNCED($v, ${0}) ? (memsafe_unbounce(@{0}, $v, "
                              "(memsafe_size){1}, (memsafe_size)({2}), $s){3}) : (void)0",
                              Range.Argument, Size, Stored.str(), More));
  };
  Range.End = End("");
  Range.EndReturning = End(
      fmt::format(", (void)($r = $r ? (__typeof__($r))MEMSAFE_ADDRESS(${}) : 0)", Range.Argument));
}

void addRange(LibcModel &Model, StringRef Verb, StringRef Rest) {
  bool Optional = Verb.consume_back("?");
  auto [Size, Stored] = Rest.split(" -> ");
  Words Parts = split(Size);
  LibcModel::Range Range{number(Parts[0]), Verb != "read", {}, !Stored.empty()};
  for (StringRef Factor : llvm::drop_begin(Parts))
    Range.Factors.push_back(Factor.str());
  if (!Optional || Verb == "fill") {
    Range.Optional = Optional;
    Range.Size = Recipe(product(Range.Argument, Range.Factors));
    if (Range.AtMost)
      addBounce(Range, product(Range.Argument, Range.Factors), Stored);
    Model.Ranges.push_back(Range);
    return;
  }
  Model.MayWrite |= Range.Writes;
  Model.Before.emplace_back(
      fmt::format("MEMSAFE_ADDRESS(${0}) ? memsafe_{1}(@{0}, {2}, $s) : (void)0", Range.Argument,
                  Range.Writes ? "filling" : "reading", product(Range.Argument, Range.Factors)));
}

void addFormat(LibcModel &Model, StringRef Verb, const Words &Parts) {
  using Kind = LibcModel::Format::Kind;
  LibcModel::Format Format{Verb == "printf" ? Kind::Printf : Kind::Scanf, number(Parts[0])};
  for (size_t I = 1; I < Parts.size(); ++I) {
    Format.TakesList |= Parts[I] == "list";
    Format.Wide |= Parts[I] == "wide";
    if (Parts[I] == "to")
      Format.Destination = number(Parts[I + 1]);
    if (Parts[I] == "limit")
      Format.Limit = number(Parts[I + 1]);
  }
  unsigned Text = Format.Argument, List = Text + 1;
  if (Format.What == Kind::Scanf)
    Format.Scanner = Recipe(fmt::format("$s, MEMSAFE_SCANNER($f, {:d}, {:d}, {})", Text > 0,
                                        Format.TakesList, Text ? "$0" : "0"));
  else if (Format.TakesList)
    Format.CheckList = Recipe(fmt::format("memsafe_vprintf($s, @{}, {}, ${})", Text,
                                          Format.Wide ? "MEMSAFE_WCHAR" : "1", List));
  if (Format.TakesList && Format.Destination)
    Format.CheckDestination = Recipe(fmt::format(
        "memsafe_vsprintf($s, @{}, {}, ${}, ${})", *Format.Destination,
        Format.Limit ? fmt::format("${}", *Format.Limit) : "MEMSAFE_NO_LIMIT", Text, List));
  Model.Formats = Format;
}

void addStrings(LibcModel &Model, StringRef Verb, const Words &Arguments) {
  for (StringRef Argument : Arguments)
    if (Verb == "string")
      Model.Strings.push_back(number(Argument));
    else
      Model.Before.emplace_back(
          Verb == "wide" ? fmt::format("memsafe_length(@{}, MEMSAFE_NO_LIMIT, MEMSAFE_WCHAR, $s)",
                                       Argument.str())
                         : fmt::format("memsafe_optional_string(@{}, MEMSAFE_NO_LIMIT, 1, $s)",
                                       Argument.str()));
}

void addClause(LibcModel &Model, StringRef Clause) {
  using Role = LibcModel::Role;
  auto [Verb, Rest] = Clause.trim().split(' ');
  Words Parts = split(Rest);
  StringRef Stem = Verb.rtrim('?');
  if (Stem == "read" || Stem == "write" || Stem == "fill") {
    addRange(Model, Verb, Rest);
  } else if (Stem == "string" || Verb == "wide") {
    addStrings(Model, Verb, Parts);
  } else if (Verb == "printf" || Verb == "scanf") {
    addFormat(Model, Verb, Parts);
  } else if (Verb == "before" || Verb == "after") {
    (Verb == "before" ? Model.Before : Model.After).emplace_back(Rest);
  } else if (Verb == "returns" || Verb == "finds") {
    Model.ResultFrom = number(Rest);
    Model.MayReturnNull = Verb == "finds";
  } else if (Verb == "result") {
    Model.Result = Recipe(Rest.contains('?') ? "(" + Rest.str() + ")" : Rest.str());
  } else if (Verb == "call") {
    Model.Replacement = Recipe(Parts[0]);
    Model.Appended = Recipe(Rest.split(' ').second);
    Model.Unrecorded = Recipe(Parts[0].rsplit('_').first.str() + "_unrecorded");
  } else if (Verb == "allocates") {
    Model.Allocates.assign(Parts.begin(), Parts.end());
    Model.UsesHeap = true;
  } else if (Verb == "copy") {
    Model.Copies = true;
    Model.CopyTo = number(Parts[0]);
    Model.CopyFrom = number(Parts[1]);
  } else if (Verb == "role") {
    Model.Does = llvm::StringSwitch<Role>(Rest)
                     .Case("alloca", Role::Alloca)
                     .Case("setjmp", Role::SetJump)
                     .Case("va_start", Role::VaStart)
                     .Case("va_end", Role::VaEnd)
                     .Default(Role::OwnStorage);
  } else if (Verb == "frees" || Verb == "blocks") {
    Model.MayFree = Model.MayWrite = true;
  } else if (Verb == "releases") {
    Model.Releases = Model.MayFree = Model.UsesHeap = true;
  } else if (Verb == "fills") {
    Model.Fills = true;
  } else if (Verb == "keeps") {
    Model.Keeps = true;
  } else if (Verb == "writes") {
    Model.MayWrite = true;
  } else if (Verb == "heap") {
    Model.UsesHeap = true;
  } else if (!Verb.empty()) {
    throw std::logic_error("unknown clause in the libc table: " + Clause.str());
  }
}

llvm::StringMap<LibcModel> readTable() {
  llvm::StringMap<LibcModel> Models;
  for (const Row &Entry : Table) {
    LibcModel Model;
    for (StringRef Clause : llvm::split(Entry.Clauses, ';'))
      addClause(Model, Clause);
    Model.Keeps |=
        !Model.After.empty() || Model.Does != LibcModel::Role::Plain ||
        llvm::any_of(Model.Result.holes(), [](Recipe::Hole It) { return It.Sigil == '#'; });
    for (StringRef Name : split(Entry.Names))
      Models[Name] = Model;
  }
  return Models;
}

} // namespace

std::optional<unsigned> Recipe::Hole::argument() const {
  return llvm::isDigit(Name) ? std::optional<unsigned>(Name - '0') : std::nullopt;
}

Recipe::Recipe(std::string_view Text) {
  for (size_t At; (At = Text.find_first_of("$@#")) != Text.npos; Text.remove_prefix(At + 2)) {
    Pieces.emplace_back(Text.substr(0, At));
    Holes.push_back({Text[At], Text[At + 1]});
  }
  Pieces.emplace_back(Text);
}

bool Recipe::has(char Sigil, unsigned Argument) const {
  return llvm::any_of(Holes,
                      [&](Hole It) { return It.Sigil == Sigil && It.argument() == Argument; });
}

std::string Recipe::filled(const std::vector<std::string> &Texts) const {
  std::string Result = Pieces[0];
  for (auto [Text, Piece] : llvm::zip_equal(Texts, llvm::drop_begin(Pieces)))
    Result += Text + Piece;
  return Result;
}

bool LibcModel::mentionsAfter(char Sigil, unsigned Argument) const {
  auto Has = [&](const Recipe &It) { return It.has(Sigil, Argument); };
  return Has(Result) || llvm::any_of(After, Has) ||
         llvm::any_of(Ranges, [&](const Range &It) { return Has(It.End); });
}

bool LibcModel::mentionsBefore(char Sigil, unsigned Argument) const {
  auto Has = [&](const Recipe &It) { return It.has(Sigil, Argument); };
  return Has(Appended) || llvm::any_of(Before, Has) ||
         (Sigil == '@' && llvm::is_contained(Strings, Argument));
}

bool LibcModel::mentions(char Sigil, unsigned Argument) const {
  return mentionsBefore(Sigil, Argument) || mentionsAfter(Sigil, Argument);
}

bool LibcModel::needsPointer(unsigned Argument) const {
  return mentions('@', Argument) || mentions('#', Argument) || ResultFrom == Argument ||
         llvm::any_of(Ranges, [&](const Range &R) { return R.Argument == Argument; }) ||
         (Formats && (Formats->Argument == Argument || Formats->Destination == Argument));
}

unsigned LibcModel::argumentCount() const {
  unsigned Count = Allocates.size();
  for (unsigned I = 0; I < 10; ++I) {
    auto Sizes = [&](const Range &R) { return R.Size.has('$', I); };
    if (needsPointer(I) || mentions('$', I) || llvm::any_of(Ranges, Sizes))
      Count = std::max(Count, I + 1);
  }
  return Count + (Formats && Formats->TakesList);
}

const LibcModel *findLibcModel(std::string_view Name) {
  static const llvm::StringMap<LibcModel> Models = readTable();
  StringRef Key(Name);
  Key.consume_front("__builtin_");
  auto Found = Models.find(Key);
  return Found == Models.end() ? nullptr : &Found->second;
}

} // namespace memsafe
