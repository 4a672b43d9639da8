// Annotated.h: tests written as C with the answers marked in it.
#pragma once

#include "memsafe/driver/Rewrite.h"

namespace memsafe::test {

/// Takes Code through the whole pipeline, with the options of memsafe-rewrite in Arguments.
Rewritten rewriteText(const std::string &Code, std::vector<std::string> Arguments = {},
                      unsigned long SolverQuota = 0);

inline std::string output(const std::string &Code, std::vector<std::string> Arguments = {}) {
  return rewriteText(Code, std::move(Arguments)).Text;
}

/// Every access in Code is marked with its decision, as in `$proved[[a[i]]]`. Fails on an unmarked
/// access and shows the line of each mismatch.
void expectDecisions(const std::string &Code, std::vector<std::string> Arguments = {},
                     unsigned long SolverQuota = 0);

} // namespace memsafe::test
