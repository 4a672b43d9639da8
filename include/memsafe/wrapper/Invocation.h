// Invocation.h: what a compiler command line asks for.
#pragma once

#include "memsafe/wrapper/Arguments.h"
#include "memsafe/wrapper/Settings.h"

namespace memsafe::wrapper {

enum class Goal {
  Nothing, // Preprocessing, a query, or a command that the compiler will refuse.
  Assembly,
  Object,
  Link,
};

enum class InputKind { C, PreprocessedC, Header, OtherSource, LinkerInput };

struct InputFile {
  std::string Path;
  std::string Language; // The -x in force, or empty.
  InputKind Kind;
  bool Instrumented; // It is C, and not excluded.
};

struct Invocation {
  Words CommandLine; // As given.
  std::vector<Argument> Arguments;
  std::vector<InputFile> Inputs; // One for each argument with the Input trait.
  Goal Makes = Goal::Link;
  std::string Output; // The value of -o, or empty.

  bool hasTrait(unsigned AnyOf) const;
  bool hasFlag(llvm::StringRef Prefix) const;
  /// Returns the value of the last flag with this name in the flag table, or an empty string.
  std::string valueOf(llvm::StringRef Name) const;
};

/// Whether Path ends like a source, an object or a library.
bool hasInputSuffix(llvm::StringRef Path);

Invocation parseInvocation(const Words &CommandLine, const Settings &Options);

} // namespace memsafe::wrapper
