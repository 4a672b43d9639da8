// Options.h: the command line of memsafe-rewrite.
#pragma once

#include "memsafe/driver/Rewrite.h"

namespace memsafe {

struct Options : Settings {
  enum class Query { Nothing, Help, Version, IncludeDirectory };
  Query Asks = Query::Nothing;

  std::vector<std::string> Inputs;
  std::vector<std::string> CompilerFlags;
  std::string Output, OutputDirectory, BuildDirectory;
  std::string Compiler; ///< Empty for that of the compilation database, or else cc.
  bool EmbedRuntime = false, InlineHeaders = false;
  bool WholeProgram = false, OpenProgram = false;
  std::string Facts, NewFacts; ///< The files to read and to write.
  bool Stats = false, Diff = false, Check = false;
  std::string Report; ///< Its format.
  unsigned Jobs = 0;  ///< 0 for one on each processor.
  bool Verify = false, Leaks = false, EmitTask = false;
  unsigned Seconds = 0, Mebibytes = 0; ///< The limits of --verify; 0 for the defaults.

  /// Whether the run has another result than the rewritten file.
  bool reviews() const { return Stats || Diff || Check || !Report.empty() || !NewFacts.empty(); }
};

/// Throws Failure for bad usage.
Options parseOptions(const std::vector<std::string> &Arguments);

std::string helpText();

} // namespace memsafe
