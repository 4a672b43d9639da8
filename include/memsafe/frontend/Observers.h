// Observers.h: the three listeners that the frontend attaches to the preprocessor.
#pragma once

namespace clang {
class Preprocessor;
} // namespace clang

namespace memsafe {

class HostCompiler;
struct Source;

/// Shows the project's files the host compiler's macros. System headers keep seeing Clang's, since
/// what they declare for another compiler Clang cannot read.
void impersonate(clang::Preprocessor &PP, const HostCompiler &Host);

/// Records tokens, macro uses, inclusions and pragmas.
void recordSource(clang::Preprocessor &PP, const HostCompiler &Host, Source &Result);

/// Records what the project's conditionals and -D macros assume about the build.
void recordAssumptions(clang::Preprocessor &PP, Source &Result);

} // namespace memsafe
