// Search.h: takes the paths of a program in turn, until one fails or none is left.
#pragma once

#include "memsafe/verify/Reachable.h"

#include <deque>

namespace memsafe::verify {

class Search {
public:
  /// If it Summarises, it covers lists of any length, but a failure may be one that no run has.
  Search(const Request &Given, const Image &Program, const Slice &Part, Solver &Terms, Hints Guide,
         bool Summarises);

  enum class Result {
    Covered, ///< Every path has ended, or come to a state that another has had.
    Failed,  ///< The machine is in the state that has failed.
    Stuck,   ///< No path is left, but some were given up.
    Paused   ///< It can go on.
  };
  Result run(Clock::time_point Until);

  Executor Machine;
  Violation Failure;
  std::string Obstacle; ///< Why a path was given up, if any was.
  size_t Paths = 0;

private:
  bool advance();
  void runTurn();
  bool isNew();
  void requireNoLeak(bool End);
  void giveUp(const std::string &Why);
  bool dependsOnGuess() const;

  const Request &Given;
  bool Summarises;
  std::deque<State> Waiting;
  llvm::DenseSet<Signature> Seen;
};

} // namespace memsafe::verify
