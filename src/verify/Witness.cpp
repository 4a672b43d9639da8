#include "memsafe/verify/Witness.h"

#include "memsafe/support/Text.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace memsafe::verify {
namespace {

std::string lineOf(const llvm::Instruction &It) {
  Location Where = locationOf(It);
  return fmt::format("{}:{}", printable(Where.File), Where.Line);
}

llvm::StringRef inputName(const Step &It) {
  const llvm::Function *Callee =
      It.Is == Step::Kind::Input ? calleeOf(*llvm::cast<llvm::CallBase>(It.At)) : nullptr;
  return Callee ? Callee->getName() : "";
}

const char *nameOf(const Region &It) {
  return It.Within                      ? "member"
         : It.Is == Region::Kind::Heap  ? "heap block"
         : It.Is == Region::Kind::Local ? "local object"
                                        : "static object";
}

std::string definitionOf(const std::string &Name, llvm::Type *Result) {
  if (Name == "__VERIFIER_assume")
    return "void __VERIFIER_assume(int holds) { if (!holds) exit(0); }\n";
  if (Name == "__VERIFIER_assert")
    return "void __VERIFIER_assert(int holds) { if (!holds) exit(0); }\n";
  if (!Result->isSingleValueType() || Name.ends_with("_error"))
    return fmt::format("void {}(void) {{ exit(0); }}\n", Name);
  unsigned Width = Result->getScalarSizeInBits();
  // An unsigned type holds the same bits, unless the caller expects them extended.
  bool Signed = llvm::is_contained({"__VERIFIER_nondet_char", "__VERIFIER_nondet_short"}, Name);
  std::string Type = Result->isPointerTy()  ? "void *"
                     : Result->isFloatTy()  ? "float"
                     : Result->isDoubleTy() ? "double"
                     : Width == 1           ? "_Bool"
                     : Width == 8           ? (Signed ? "signed char" : "unsigned char")
                     : Width == 16          ? (Signed ? "short" : "unsigned short")
                     : Width == 32          ? "int"
                                            : "long long";
  return fmt::format("INPUT({}, {})\n", Type, Name);
}

constexpr const char *ReplayHead =
    R"c(/* The inputs of a run that fails. Build the program with this file:
 *   memsafe-cc FILES... THIS_FILE && ./a.out */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static const unsigned long long inputs[] = {{{}}};
static unsigned long used;

#define INPUT(type, name) \
  type name(void) {{ \
    union {{ unsigned long long bits; type value; }} next = {{0}}; \
    if (used < sizeof inputs / sizeof *inputs) \
      next.bits = inputs[used++]; \
    return next.value; \
  }}
)c";

constexpr const char *ReplayRestart = R"c(
/* Starts the program again, with the arguments, standard input and options that it needs. */
__attribute((constructor)) static void restart(void) {{
  static char *const arguments[] = {{{}, 0}};
  static char *const environment[] = {{"MEMSAFE_REPLAY=1", {}0}};
  static const char text[] = {};
  FILE *input;
  if (getenv("MEMSAFE_REPLAY") || !(input = tmpfile()))
    return;
  fwrite(text, 1, sizeof text - 1, input);
  rewind(input);
  dup2(fileno(input), 0);
  execve("/proc/self/exe", arguments, environment);
}}
)c";

} // namespace

Witness::Witness(const Image &Program, Executor &Machine, const Violation &Failure)
    : Program(Program), Machine(Machine), Failure(Failure) {
  constexpr size_t MostMinimised = 64;
  Solver &Terms = Machine.Sums.Terms;
  Constraints Known = Machine.Now.Assumed;
  for (const Constraint *It = Known.get(); It; It = It->Earlier.get())
    UsesUnset |= Terms.dependsOn(It->Holds, Solver::Source::Unset);
  for (const Step *It = Machine.Now.Trail.get(); It; It = It->Earlier.get())
    Steps.push_back(It);
  std::ranges::reverse(Steps);
  std::vector<Term> Wanted;
  auto Prefer = [&](const Bits &It, uint64_t Least, uint64_t Greatest) {
    auto Number = [&](uint64_t Value) { return Terms.constant(Bits(It.width(), Value).Known); };
    Term Within = Terms.compare(llvm::CmpInst::ICMP_ULE,
                                Terms.binary(llvm::Instruction::Sub, It.Symbol, Number(Least)),
                                Number(Greatest - Least));
    bool Can = Terms.mayHold(Known, Within);
    if (Can)
      Known = std::make_shared<const Constraint>(Constraint{Within, Known});
    return Can;
  };
  for (const Step *It : Steps) {
    if (!It->Value.Symbol || It->Value.width() > 64)
      continue;
    Wanted.push_back(It->Value.Symbol);
    bool IsText = It->Is == Step::Kind::Character || inputName(*It) == InputByte;
    if (Wanted.size() > MostMinimised || It->Is == Step::Kind::Case ||
        (IsText && (Prefer(It->Value, 'a', 'a') || Prefer(It->Value, '!', '~'))))
      continue;
    for (uint64_t Limit : {0, 1, 2, 4, 16, 256, 65536})
      if (Prefer(It->Value, 0, Limit) || (Limit == 256 && Prefer(It->Value, -Limit, -1)))
        break;
  }
  auto Want = [&](const Bits &It) { It.Symbol ? Wanted.push_back(It.Symbol) : void(); };
  Want(Failure.Pointer);
  Want(Failure.Size);
  for (const Region *It = Failure.Pointer.From.get(); It; It = It->Within.get())
    Want(It->Start), Want(It->Size);
  if (!Wanted.empty())
    for (auto [Symbol, Value] : llvm::zip(Wanted, Terms.example(Known, Wanted)))
      Values[Symbol] = Value.getZExtValue();
}

uint64_t Witness::valueOf(const Bits &It) const {
  return It.Symbol ? Values.lookup(It.Symbol) : It.number();
}

Hints Witness::hints() const {
  Hints Result;
  for (const Step *It : Steps)
    if (It->Is == Step::Kind::Input)
      Result[It->At].emplace_back(It->Value.width(), valueOf(It->Value));
  return Result;
}

std::string Witness::heading() const {
  using Use = Violation::Use;
  const Region *Its = Failure.Pointer.From.get();
  uint64_t Size = valueOf(Failure.Size), Address = valueOf(Failure.Pointer);
  auto OffsetIn = [&](const Region &It) {
    return llvm::SignExtend64(Address - valueOf(It.Start), It.Start.width());
  };
  if (Failure.By == Use::Leak)
    return fmt::format("nothing points to the {}-byte block allocated here, and it was not freed",
                       Size);
  if (Failure.By == Use::Call)
    return Failure.Kind[0] == 'n' ? "call of a null pointer" : "call of what is not a function";
  if (Failure.By == Use::Free)
    return Failure.Kind == "double-free" ? "the heap block has already been freed"
           : Its && Its->whole().Is == Region::Kind::Heap
               ? fmt::format("the pointer is at offset {} of its heap block",
                             OffsetIn(Its->whole()))
               : "the pointer is not that of a heap block";
  std::string What = fmt::format("{} of {} byte{}", Failure.By == Use::Write ? "write" : "read",
                                 Size, Size == 1 ? "" : "s");
  if (Failure.Kind == "null-dereference")
    return fmt::format("{} at offset {} of a null pointer", What, OffsetIn(*Its));
  if (Failure.Kind == "invalid-pointer")
    return What + " through a pointer that is uninitialised or was made from an integer";
  if (Failure.Kind != "out-of-bounds")
    return fmt::format("{} in a {} that has {}", What, nameOf(Its->whole()),
                       Failure.Kind == "use-after-free" ? "been freed" : "gone out of scope");
  while (Its->Within && OffsetIn(*Its) >= 0 && OffsetIn(*Its) + Size <= valueOf(Its->Size))
    Its = Its->Within.get();
  return fmt::format("{} at offset {} of a {}-byte {}", What, OffsetIn(*Its), valueOf(Its->Size),
                     nameOf(*Its));
}

std::string Witness::object() const {
  const Region *Its = Failure.Pointer.From ? &Failure.Pointer.From->whole() : nullptr;
  if (!Its || !Its->Origin || Failure.By == Violation::Use::Leak)
    return "";
  std::string Text = fmt::format("  object: {}-byte {}\n", valueOf(Its->Size), nameOf(*Its));
  if (Its->Is == Region::Kind::Heap)
    Text += fmt::format("  allocated at {}\n", lineOf(*llvm::cast<llvm::Instruction>(Its->Origin)));
  else if (llvm::StringRef Name = Its->Origin->getName(); !Name.empty() && Name[0] != '.')
    Text += fmt::format("  it is '{}'\n", Name.str());
  for (const Step *It : Steps)
    if (It->Is == Step::Kind::Freed && It->First == Its->address())
      Text += fmt::format("  freed at {}\n", lineOf(*It->At));
  return Text;
}

std::vector<std::string> Witness::arguments() const {
  std::vector<std::string> Result = {"program"};
  llvm::DenseMap<uint64_t, size_t> Numbers; // By address.
  for (const Step *It : Steps)
    if (inputName(*It) == ArgumentCount)
      Result.resize(valueOf(It->Value), "x");
    else if (It->Is == Step::Kind::Argument)
      Result.at(Numbers[It->First] = It->Second).assign(valueOf(It->Value) - 1, 'x');
    else if (It->Is == Step::Kind::Character)
      Result[Numbers[It->First]].at(It->Second) = static_cast<char>(valueOf(It->Value));
  for (std::string &It : Result)
    It = quoteC(It);
  return Result;
}

std::string Witness::standardInput() const {
  std::string Text;
  for (const Step *It : Steps)
    if (inputName(*It) == InputByte && valueOf(It->Value) <= UINT8_MAX)
      Text += static_cast<char>(valueOf(It->Value));
  return Text;
}

std::string Witness::path() const {
  constexpr size_t MostShown = 40;
  std::vector<std::string> Lines;
  for (const Step *It : Steps) {
    int64_t Value = llvm::SignExtend64(valueOf(It->Value), std::clamp(It->Value.width(), 2U, 64U));
    if (It->Is == Step::Kind::Branch)
      Lines.push_back(fmt::format("{}: the condition is {}", lineOf(*It->At), Value != 0));
    else if (It->Is == Step::Kind::Case)
      Lines.push_back(fmt::format("{}: the switch is on {}", lineOf(*It->At), Value));
    else if (It->Is == Step::Kind::Input && isUsers(*It->At->getFunction()))
      Lines.push_back(fmt::format("{}: {}() returns {}", lineOf(*It->At), inputName(*It).str(),
                                  It->At->getType()->isFloatingPointTy()
                                      ? fmt::format("the bits {:#x}", valueOf(It->Value))
                                      : std::to_string(Value)));
  }
  if (Lines.size() > MostShown) {
    Lines[MostShown / 2] = fmt::format("({} more steps)", Lines.size() - MostShown);
    Lines.erase(Lines.begin() + MostShown / 2 + 1, Lines.end() - MostShown / 2);
  }
  if (std::string Text = standardInput(); !Text.empty())
    Lines.insert(Lines.begin(), "standard input is " + quoteC(Text));
  if (std::vector<std::string> Words = arguments(); Words.size() > 1)
    Lines.insert(Lines.begin(),
                 fmt::format("the arguments are {}", fmt::join(llvm::drop_begin(Words), " ")));
  for (const Frame &It : Machine.Now.Stack)
    if (isUsers(*It.At->getFunction()))
      Lines.push_back(
          fmt::format("{}: in {}", lineOf(*It.At), It.At->getFunction()->getName().str()));
  return Lines.empty() ? "" : fmt::format("path:\n  {}\n", fmt::join(Lines, "\n  "));
}

std::string Witness::report() const {
  Location Where = Failure.Access ? Failure.Access->Where
                   : Failure.By == Violation::Use::Leak
                       ? locationOf(*llvm::cast<llvm::Instruction>(Failure.Pointer.From->Origin))
                       : locationOf(*Machine.place());
  std::string Text = fmt::format("{}:{}:{}: memsafe: {}: {}\n", printable(Where.File), Where.Line,
                                 Where.Column, Failure.Kind, heading());
  if (Failure.Access)
    Text += fmt::format("  access: {}\n", printable(Failure.Access->Expression));
  Text += object() + path();
  if (UsesUnset)
    Text += "The path depends on uninitialised memory, which a real run may find otherwise.\n";
  return Text;
}

std::string Witness::replay() const {
  std::vector<std::string> Numbers;
  for (const Step *It : Steps)
    if (It->Is == Step::Kind::Input && !inputName(*It).starts_with("__memsafe"))
      Numbers.push_back(fmt::format("{:#x}", valueOf(It->Value)));
  std::string Text =
      fmt::format(ReplayHead, Numbers.empty() ? "0" : fmt::format("{}", fmt::join(Numbers, ", ")));
  for (const auto &[Name, Result] : Program.wanted())
    Text += definitionOf(Name, Result);
  return Text +
         fmt::format(ReplayRestart, fmt::join(arguments(), ", "),
                     Failure.By == Violation::Use::Leak ? "\"MEMSAFE_OPTIONS=leaks=1\", " : "",
                     quoteC(standardInput()));
}

} // namespace memsafe::verify
