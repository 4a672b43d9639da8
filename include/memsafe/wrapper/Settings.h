// Settings.h: which compiler and rewriter memsafe-cc runs, and with which options.
#pragma once

#include "memsafe/wrapper/Words.h"

#include <optional>

namespace memsafe::wrapper {

/// Set for every program that memsafe-cc runs, so that it notices being run by one of them.
inline constexpr const char *NestingVariable = "MEMSAFE_CC_ACTIVE";

enum class Family { Gcc, Clang, Tcc, Other };

struct Compiler {
  Words Command; // Launchers and the compiler, without flags: {"ccache", "gcc"}.
  Family Kind = Family::Other;
};

struct Settings {
  Compiler Real;
  std::string Rewriter;
  Words RewriterFlags; // MEMSAFE_FLAGS without --exclude and --whole-program.
  bool WholeProgram = false;
  Words Excluded; // The globs of --exclude.
  std::string WorkingDirectory;
};

/// Whether Program is a cache or a distributor that takes the compiler as its first argument.
bool isLauncher(llvm::StringRef Program);

/// Recognises a compiler by a name such as `aarch64-linux-gnu-gcc-12`. `cc` says nothing.
std::optional<Family> familyByName(llvm::StringRef Program);

/// Sets RewriterFlags, WholeProgram and Excluded from the text of MEMSAFE_FLAGS.
void setRewriterFlags(Settings &Options, llvm::StringRef Text);

/// Reads the environment; Self is the real path of memsafe-cc. Removes the compiler from Arguments
/// in the launcher form, and otherwise puts the flags of MEMSAFE_CC in front of them.
/// Throws std::runtime_error if there is no real compiler.
Settings loadSettings(const std::string &Self, Words &Arguments);

} // namespace memsafe::wrapper
