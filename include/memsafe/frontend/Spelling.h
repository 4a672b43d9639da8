// Spelling.h: turns the tokens of an expansion back into text.
#pragma once

#include "memsafe/frontend/Expander.h"

namespace memsafe {

/// Whether the end of Before and the start of After would run together.
bool needsSpace(llvm::StringRef Before, llvm::StringRef After);

/// Spaced as they were, as far as that keeps them apart. Starts with a space if the first had one.
std::string spell(llvm::ArrayRef<Lexeme> Tokens);

/// Tokens without marks, in which each marked use that Wanted accepts has become its own text
/// again. Nothing if that takes more than Budget steps.
std::optional<Lexemes> unexpand(llvm::ArrayRef<Lexeme> Tokens, bool (*Wanted)(const Macro &),
                                size_t Budget);

/// What the operator # makes of Tokens. If they hold what a macro such as NULL expanded to, the
/// string is left to the host compiler: `MEMSAFE_SPELL(p != NULL)`.
Word *stringify(llvm::ArrayRef<Lexeme> Tokens, Expander &Macros, const Setting &How);

} // namespace memsafe
