// Stats.h: counts how the accesses of some files were decided.
#pragma once

#include "memsafe/plan/Plan.h"

#include <map>

namespace memsafe {

/// The word for a decision in reports.
const char *nameOf(Decision What);

class Stats {
public:
  void add(const Program &Code, const std::vector<FunctionPlan> &Plans);
  std::string text() const;

private:
  unsigned Functions = 0, Omissions = 0, Accesses = 0, Guards = 0;
  unsigned CoveredCalls = 0, Unworthy = 0, Unrouted = 0, Reused = 0, Sole = 0, Overflows = 0,
           ByName = 0;
  std::map<Decision, unsigned> ByDecision;
  std::map<std::string, unsigned> ByPass;
};

} // namespace memsafe
