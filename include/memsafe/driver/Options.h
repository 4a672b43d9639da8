// Options.h: the command line of memsafe-rewrite.
#pragma once

#include "memsafe/model/Build.h"
#include "memsafe/plan/Plan.h"

namespace memsafe {

struct Options {
  enum class Query { Nothing, Help, Version, IncludeDirectory };
  Query Asks = Query::Nothing;

  std::vector<std::string> Inputs;
  std::vector<std::string> CompilerFlags;
  std::string Output, OutputDirectory, BuildDirectory;
  std::string Compiler; ///< Empty for that of the compilation database, or else cc.
  bool EmbedRuntime = false, InlineHeaders = false;
  bool Stats = false;
  ModelOptions Model;
  PlanOptions Plan;

  /// Whether something other than the rewritten file goes to standard output.
  bool reviews() const { return Stats; }
};

/// Throws Failure for bad usage.
Options parseOptions(const std::vector<std::string> &Arguments);

std::string helpText();

} // namespace memsafe
