// Claims.h: the checker for the text.
//
// To write a macro use, as it was or with edits in its arguments, is to claim that it will expand
// to the tokens that we mean. The claim is tested by expanding it.
#pragma once

#include "memsafe/emit/Clashes.h"
#include "memsafe/emit/TokenText.h"

namespace memsafe {

struct Claim {
  std::string Text;
  TokenRange Range;
  Edits::Iterator FirstEdit, EndOfEdits; ///< Those that Text is meant to carry out.
  bool Moved;                            ///< It may not stay on its line.
  const MacroNames *Suspended;           ///< Undefined where it is read.
};

/// If the claim holds, the macros that it relies on. A use that takes far longer to expand than its
/// tokens take to write counts as a claim that fails, so the time is linear in the text.
std::optional<MacroNames> test(const Claim &It, const Unit &File, Expansions &Pieces,
                               TokenText &Tokens, const Clashes &Names);

} // namespace memsafe
