// Verify.h: decides whether any run of a program commits a memory error.
#pragma once

#include "memsafe/frontend/Unit.h"
#include "memsafe/plan/Plan.h"

#include <chrono>
#include <functional>

namespace memsafe::verify {

using Clock = std::chrono::steady_clock;

/// One file of the program, with the decisions about its checks.
struct Part {
  const Unit *File;
  const Program *Code;
  const FilePlan *Plans;
};

struct Request {
  std::vector<Part> Parts;
  const Unit *Library; ///< The models of libc.
  bool Subobjects = true, Leaks = false, Slices = true, Summarises = true;
  Clock::time_point Deadline;
  size_t MemoryLimit; ///< In bytes.
  std::function<void(const std::string &)> Progress;
};

struct Answer {
  enum class Verdict { Safe, Unsafe, Unknown } Is;
  std::string Details;     ///< Lines: what was covered, the report and its path, or why not.
  std::string Replay = {}; ///< For Unsafe, a C file that supplies the inputs.
};

/// Changes the syntax trees of the parts. Throws Failure if they do not make a program.
Answer verify(const Request &Given);

} // namespace memsafe::verify
