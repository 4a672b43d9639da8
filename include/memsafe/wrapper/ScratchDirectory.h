// ScratchDirectory.h: a private temporary directory with a repeatable name.
#pragma once

#include "llvm/ADT/StringRef.h"

#include <string>

namespace memsafe::wrapper {

/// The name depends only on TMPDIR, the user and Key, because ccache hashes the path of a source.
/// If anything has that name already, it is left alone and another name is taken.
class ScratchDirectory {
public:
  /// Throws std::system_error if no directory can be made.
  explicit ScratchDirectory(llvm::StringRef Key);
  /// Removes the directory and all that it holds.
  ~ScratchDirectory();
  ScratchDirectory(const ScratchDirectory &) = delete;
  ScratchDirectory &operator=(const ScratchDirectory &) = delete;

  const std::string &path() const { return Path; }

private:
  std::string Path;
};

} // namespace memsafe::wrapper
