// Review.h: what the reports say of a file, whatever their format.
#pragma once

#include "memsafe/analysis/Faults.h"
#include "memsafe/plan/Plan.h"
#include "memsafe/report/Sources.h"

#include <llvm/ADT/STLFunctionalExtras.h>

#include <array>

namespace memsafe {

/// The words for a decision in reports. The last is for code that is left alone.
constexpr std::array Verdicts = {"proved", "guarded", "merged", "checked", "not instrumented"};

struct Finding {
  Location Where;
  std::string Function, Expression; ///< Both are empty for code that is left alone.
  bool Writes = false;
  size_t Verdict = 0;    ///< An index into Verdicts.
  std::string Form = {}; ///< The decision as --stats names it.
  std::string Pass = {}, Reason = {};
  std::string Obstacle = {}; ///< Why the check could not leave its loop,
  std::string Advice = {};   ///< and what would let it.

  /// The decision and all of its reasons, as a sentence.
  std::string explanation() const;
};

struct Review {
  std::string Name, Rewritten;
  Sources Texts;
  std::vector<Finding> Findings; ///< In the order of the source.
  std::vector<Fault> Faults;
};

std::vector<Finding> listFindings(const Program &Code, const FilePlan &Plans,
                                  llvm::function_ref<std::string(Node)> Spelling);

std::string textReport(const std::vector<Review> &Files);
std::string jsonReport(const std::vector<Review> &Files);
std::string sarifReport(const std::vector<Review> &Files);
std::string htmlReport(const std::vector<Review> &Files);

/// In the style of a compiler, with the line and a caret.
std::string diagnostic(const Fault &It, const Sources &Texts, bool Coloured);

} // namespace memsafe
