// Stored.cpp: Knowledge is one list of numbers, in which a run of equal ones is [number, count].
#include "memsafe/plan/Stored.h"

#include "memsafe/analysis/Traffic.h"

#include <fmt/format.h>
#include <llvm/Support/xxhash.h>

namespace memsafe {
namespace {

/// Passes each field through Exchange, which takes a number and gives one.
template <typename Exchanger> void forEachField(Knowledge &It, Exchanger Exchange) {
  auto Field = [&]<typename Type>(Type &Value) {
    Value = static_cast<Type>(Exchange(static_cast<int64_t>(Value)));
  };
  auto Column = [&](auto &Table, auto... Members) {
    (llvm::for_each(Table, [&](auto &Row) { Field(Row.*Members); }), ...);
  };
  Column(It.Given.Calls, &Effects::Ends, &Effects::MayWrite, &Effects::Returns);
  llvm::for_each(It.Given.Classes, Field);
  Column(It.Given.Checks, &PointerFact::Strays, &PointerFact::InBounds, &PointerFact::Alive,
         &PointerFact::Extent, &PointerFact::Tainted);
  Column(It.Given.Soles, &SoleObject::Function, &SoleObject::Index, &SoleObject::Offset,
         &SoleObject::Size);
  for (std::vector<bool> *Flags :
       {&It.Routes.Loads, &It.Routes.Stores, &It.Routes.Holders, &It.Routes.Parameters})
    for (std::vector<bool>::reference Flag : *Flags)
      Flag = Exchange(bool{Flag});
  Column(It.Routes.Calls, &Traffic::OfCall::Arguments, &Traffic::OfCall::Result,
         &Traffic::OfCall::Slots, &Traffic::OfCall::Publishes);
  Field(It.Routes.Result);
  Field(It.Routes.Slots);
}

} // namespace

llvm::json::Value store(const Knowledge &It) {
  std::vector<std::pair<int64_t, int64_t>> Runs;
  Knowledge Copy = It;
  forEachField(Copy, [&](int64_t Number) {
    if (Runs.empty() || Runs.back().first != Number)
      Runs.emplace_back(Number, 0);
    ++Runs.back().second;
    return Number;
  });
  llvm::json::Array Result;
  for (auto [Number, Count] : Runs)
    Result.push_back(Count == 1 ? llvm::json::Value(Number) : llvm::json::Array{Number, Count});
  return Result;
}

std::optional<Knowledge> restore(const llvm::json::Value &Stored, const Function &F) {
  const llvm::json::Array *Runs = Stored.getAsArray();
  Knowledge Result{{std::vector<Effects>(F.Calls.size()), std::vector<Mortals>(F.Values.size()),
                    std::vector<PointerFact>(F.Checks.size()),
                    std::vector<SoleObject>(F.Values.size())},
                   fullTraffic(F)};
  size_t Next = 0;
  int64_t Number = 0, Left = 0;
  bool Fits = Runs != nullptr;
  forEachField(Result, [&](int64_t) {
    Fits = Fits && (Left > 0 || Next < Runs->size());
    if (Fits && Left <= 0) {
      const llvm::json::Value &Run = (*Runs)[Next++];
      const llvm::json::Array *Pair = Run.getAsArray();
      bool Repeats = Pair && Pair->size() == 2;
      Number = (Repeats ? (*Pair)[0] : Run).getAsInteger().value_or(0);
      Left = Repeats ? (*Pair)[1].getAsInteger().value_or(0) : 1;
    }
    --Left;
    return Number;
  });
  return Fits && !Left && Next == Runs->size() ? std::optional(Result) : std::nullopt;
}

std::string digestOf(llvm::StringRef Text) {
  return fmt::format("{:016x}", llvm::xxh3_64bits(Text));
}

std::string digestOf(const Program &Code) {
  std::string Text;
  auto Add = [&](auto... Fields) {
    ((Text += std::to_string(static_cast<int64_t>(Fields)) + ' '), ...);
  };
  for (const Symbol &It : Code.Symbols) {
    Text += It.Name;
    Add(It.External, It.Exposed, It.Function, It.Size.value_or(0));
    for (const Symbol::Initial &Each : It.Initials)
      Add(Each.Slot, Each.Target, Each.Offset);
  }
  for (const Function &F : Code.Functions) {
    Add(F.Calling, F.Checks.size());
    for (const Value &It : F.Values) {
      Add(It.Kind, It.Type.Bits, It.Type.Signed, It.Block, It.Number);
      llvm::for_each(It.Operands, Add);
    }
    for (const Block &It : F.Blocks) {
      Add(It.Condition);
      llvm::for_each(It.Successors, Add);
    }
    for (const Object &It : F.Objects)
      Add(It.Symbol, It.Size.value_or(0));
    for (const Access &It : F.Accesses)
      Add(It.Block, It.Address, It.Size, It.Stored);
    for (const Call &It : F.Calls) {
      Text += It.Libc;
      Add(It.Block, It.Symbol, It.Target, It.Narrows);
      llvm::for_each(It.Arguments, Add);
    }
    for (const Link &It : F.Links)
      Add(It.What, It.From, It.To, It.Offset);
    for (const Return &It : F.Returns)
      Add(It.Value);
  }
  return digestOf(Text);
}

} // namespace memsafe
