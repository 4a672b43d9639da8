// FlagTable.h: what the flags of GCC, Clang and tcc mean to the wrapper and the rewriter.
#pragma once

#include "llvm/ADT/StringRef.h"

#include <string_view>

namespace memsafe::wrapper {

/// How a flag is spelled and where its value is.
enum class Form {
  Exact,            // -c
  Switch,           // -fcommon or -fno-common
  Joined,           // -std=c99
  Separate,         // -Xlinker VALUE
  JoinedOrSeparate, // -IDIR or -I DIR
  EqualsOrSeparate, // --sysroot=DIR or --sysroot DIR
};

/// A flag without traits goes to every run of the real compiler, and not to Clang's parser.
enum Trait : unsigned {
  Parser = 1U << 0,       // Clang needs it to read the file.
  Preprocessor = 1U << 1, // It has no effect on preprocessed input.
  Inlined = 1U << 2,      // Its effect is already in the rewritten text.
  ExtraInput = 1U << 3,   // It changes what text is read, rather than the configuration.
  Dependency = 1U << 4,   // -MD and its family.
  Reporting = 1U << 5,    // It changes only diagnostics, listings or debug information.
  SideFile = 1U << 6,     // It writes a file beside the output.
  Linker = 1U << 7,       // Only the linker needs it.
  NoExports = 1U << 8,    // The link makes something other than a dynamic executable.
  Stage = 1U << 9,        // -c or -S.
  NoCode = 1U << 10,      // The compiler generates no code: -E, --version.
  Output = 1U << 11,      // -o.
  Language = 1U << 12,    // -x.
  Input = 1U << 13,       // Not a flag but a file.
};

struct FlagInfo {
  std::string_view Spelling;
  Form Shape;
  unsigned Traits;
  std::string_view Alias = {}; // The usual spelling that Clang knows, where it differs.
};

/// Returns the row with the longest spelling that matches Word, or null for an unknown flag.
const FlagInfo *findFlag(llvm::StringRef Word);

/// Whether the word after Word is its value: true for `-I`, false for `-Iinclude`.
bool takesNextWord(llvm::StringRef Word);

} // namespace memsafe::wrapper
