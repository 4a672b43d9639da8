// Arguments.cpp: reads a command line with the help of the flag table.
#include "memsafe/wrapper/Arguments.h"

#include "llvm/ADT/ArrayRef.h"
#include "llvm/ADT/StringExtras.h"

namespace memsafe::wrapper {
namespace {

using Cursor = llvm::ArrayRef<std::string>;

std::string take(Cursor &Rest) {
  std::string Word = Rest.front();
  Rest = Rest.drop_front();
  return Word;
}

Words spellAlias(const Argument &Flag) {
  if (llvm::StringRef(Flag.Name).ends_with("="))
    return {Flag.Name + Flag.Value};
  if (Flag.Value.empty())
    return {Flag.Name};
  return {Flag.Name, Flag.Value};
}

Argument takeArgument(Cursor &Rest, bool Forwarded) {
  std::string Word = take(Rest);
  Argument Result;
  Result.Spelled = Result.Plain = {Word};
  Result.Forwarded = Forwarded;
  if (Word == "-" || !Word.starts_with('-')) {
    Result.Value = Word;
    Result.Traits = Forwarded ? 0U : Input;
    return Result;
  }
  const FlagInfo *Flag = findFlag(Word);
  if (!Flag)
    return Result;

  Result.Name = Flag->Alias.empty() ? Flag->Spelling : Flag->Alias;
  Result.Traits = Flag->Traits;
  // Only the driver decides what is made, and only the driver derives the name of a -MD file.
  if (Forwarded)
    Result.Traits &= ~(Stage | NoCode | Output | Language | Linker | NoExports);
  if (takesNextWord(Word) || (Forwarded && (Word == "-MD" || Word == "-MMD"))) {
    Result.Incomplete = Rest.empty();
    if (!Rest.empty())
      Result.Spelled.push_back(Result.Value = take(Rest));
  } else if (Flag->Shape != Form::Switch) {
    Result.Value = Word.substr(Flag->Spelling.size() + (Flag->Shape == Form::EqualsOrSeparate));
  }
  Result.Plain = Flag->Alias.empty() ? Result.Spelled : spellAlias(Result);
  return Result;
}

/// Takes a run of `-Wp,A,B` or of `Carrier A Carrier B`; a flag and its value may be in two.
Words takeForwardedWords(Cursor &Rest, llvm::StringRef Carrier) {
  Words Inner;
  if (Carrier == "-Wp,") {
    while (!Rest.empty() && Rest.front().starts_with("-Wp,")) {
      std::string List = take(Rest).substr(Carrier.size());
      for (llvm::StringRef Word : llvm::split(List, ','))
        Inner.push_back(Word.str());
    }
  } else {
    for (; Rest.size() >= 2 && Rest.front() == Carrier; Rest = Rest.drop_front(2))
      Inner.push_back(Rest[1]);
  }
  return Inner;
}

Words forward(const Words &Inner, const std::string &Carrier) {
  if (Carrier == "-Wp,")
    return {Carrier + llvm::join(Inner, ",")};
  Words Result;
  for (const std::string &Word : Inner)
    append(Result, {Carrier, Word});
  return Result;
}

} // namespace

std::vector<Argument> classifyArguments(const Words &CommandLine) {
  const Words Expanded = expandResponseFiles(CommandLine);
  std::vector<Argument> Result;
  for (Cursor Rest = Expanded; !Rest.empty();) {
    const std::string Carrier = Rest.front().starts_with("-Wp,") ? "-Wp," : Rest.front();
    if (Carrier != "-Wp," &&
        (Rest.size() < 2 || (Carrier != "-Xpreprocessor" && Carrier != "-Xclang"))) {
      Result.push_back(takeArgument(Rest, /*Forwarded=*/false));
      continue;
    }
    const Words Inner = takeForwardedWords(Rest, Carrier);
    for (Cursor InnerRest = Inner; !InnerRest.empty();) {
      Argument &Flag = Result.emplace_back(takeArgument(InnerRest, /*Forwarded=*/true));
      Flag.Spelled = forward(Flag.Spelled, Carrier);
    }
  }
  return Result;
}

Words spellWithout(const std::vector<Argument> &Arguments, unsigned Unwanted) {
  Words Result;
  for (const Argument &Arg : Arguments)
    if (!Arg.has(Unwanted))
      append(Result, Arg.Spelled);
  return Result;
}

} // namespace memsafe::wrapper
