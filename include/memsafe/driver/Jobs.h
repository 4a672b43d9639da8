// Jobs.h: the files that a command line names, each with its flags and its output.
#pragma once

#include "memsafe/driver/Options.h"
#include "memsafe/frontend/Unit.h"

namespace memsafe {

struct Job {
  Input File;
  std::string Compiler;
  std::string Output; ///< "-" for standard output; empty for none.
};

/// Throws Failure if the compilation database is unreadable or lacks a file, or if an output would
/// overwrite an input.
std::vector<Job> planJobs(const Options &Given);

/// Prints Clang's errors and throws Failure if there are any.
std::unique_ptr<Unit> readUnit(const Job &It);

} // namespace memsafe
