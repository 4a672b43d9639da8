// BuildPlan.h: the commands that carry out one invocation. Planning runs and writes nothing.
#pragma once

#include "memsafe/wrapper/Invocation.h"

#include <optional>

namespace memsafe::wrapper {

/// One C source on its way to an object or to assembly.
struct Unit {
  std::string Source;
  std::string Rewritten;
  std::string Output;
  Words Check;    // Parses the original and writes its dependency file. Empty for tcc.
  Words Original; // Compiles the original, for its diagnostics alone.
  Words Compile;  // Compiles Rewritten to Output.
  bool CompilesStandardInput = false; // Compile expects Rewritten there.
};

/// Command rewrites one unit or, with none, compiles an input that is not instrumented.
struct Step {
  Words Command;
  std::optional<Unit> Rewrites;
};

/// tcc has neither -fsyntax-only nor -MT. Command builds the originals into Decoy, whose name then
/// gives way to Target in File.
struct DependencyRun {
  Words Command;
  std::string File;
  std::string Decoy;
  std::string Target;
};

struct BuildPlan {
  Words Analysis; // Writes the facts that the steps read. Empty without --whole-program.
  std::vector<Step> Steps;
  std::vector<DependencyRun> DependencyRuns;
  Words Link; // Empty with -c and -S.
};

/// Whether any input is rewritten. If none is, passThroughCommand does the whole job.
bool needsRewriting(const Invocation &Call);

/// Returns the command as given, plus the flag that exports the runtime if it links a program.
Words passThroughCommand(const Invocation &Call, const Settings &Options);

/// Plans an invocation that needs rewriting, with every intermediate file under Scratch.
BuildPlan planBuild(const Invocation &Call, const Settings &Options, const std::string &Scratch);

} // namespace memsafe::wrapper
