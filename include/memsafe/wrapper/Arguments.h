// Arguments.h: groups the words of a command line into flags and inputs.
#pragma once

#include "memsafe/wrapper/FlagTable.h"
#include "memsafe/wrapper/Words.h"

namespace memsafe::wrapper {

/// One input, or one flag with its value.
struct Argument {
  Words Spelled;     // As the real compiler takes it: {"-Wp,-D,X"}.
  Words Plain;       // As Clang's driver takes it: {"-D", "X"}.
  std::string Name;  // The usual spelling of a flag in the table: "-D".
  std::string Value; // "X", or the path of an input.
  unsigned Traits = 0;
  bool Forwarded = false;  // It came through -Wp, -Xpreprocessor or -Xclang.
  bool Incomplete = false; // The command line ends where its value should be.

  bool has(unsigned AnyOf) const { return (Traits & AnyOf) != 0; }
};

/// Returns the arguments of CommandLine in order, with each @file expanded. Flags that are
/// forwarded to the preprocessor come apart: `-Wp,-MD,a.d,-DX` gives `-Wp,-MD,a.d` and `-Wp,-DX`.
std::vector<Argument> classifyArguments(const Words &CommandLine);

/// Returns the words of the arguments that have none of the Unwanted traits.
Words spellWithout(const std::vector<Argument> &Arguments, unsigned Unwanted);

} // namespace memsafe::wrapper
