// Witness.h: the report, the path and the inputs of a failure.
#pragma once

#include "memsafe/verify/Executor.h"

namespace memsafe::verify {

/// Chooses the inputs of a state that has failed, small ones if it can.
class Witness {
public:
  Witness(const Image &Program, Executor &Machine, const Violation &Failure);

  Hints hints() const;
  std::string report() const;
  /// A C file that gives the program those inputs.
  std::string replay() const;

private:
  uint64_t valueOf(const Bits &It) const;
  std::string heading() const;
  std::string object() const;
  std::string path() const;
  std::vector<std::string> arguments() const;
  std::string standardInput() const;

  const Image &Program;
  const Executor &Machine;
  const Violation &Failure;
  std::vector<const Step *> Steps; ///< Earliest first.
  llvm::DenseMap<Term, uint64_t> Values;
  bool UsesUnset = false;
};

} // namespace memsafe::verify
