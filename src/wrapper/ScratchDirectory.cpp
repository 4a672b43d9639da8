// ScratchDirectory.cpp: creates and removes the directory of intermediate files.
#include "memsafe/wrapper/ScratchDirectory.h"

#include "llvm/Support/xxhash.h"

#include <fmt/core.h>

#include <cerrno>
#include <cstdlib>
#include <filesystem>

#include <sys/stat.h>
#include <unistd.h>

namespace memsafe::wrapper {
namespace {

/// Numbered names keep the path repeatable after a killed build has left its directory behind.
constexpr int NumberedNames = 8;

/// As in GCC, an unusable TMPDIR is passed over. Clang cannot map a prefix that holds `=`.
std::string parentDirectory() {
  const char *Given = std::getenv("TMPDIR");
  if (!Given || access(Given, W_OK | X_OK) != 0)
    return "/tmp";
  std::error_code Error;
  const std::string Real = std::filesystem::canonical(Given, Error);
  return Error || llvm::StringRef(Real).contains('=') ? "/tmp" : Real;
}

} // namespace

ScratchDirectory::ScratchDirectory(llvm::StringRef Key) {
  const std::string Parent = parentDirectory();
  const std::string Stem =
      fmt::format("{}/memsafe-cc-{}-{:016x}", Parent, geteuid(), llvm::xxh3_64bits(Key));
  for (int Number = 0; Number < NumberedNames; ++Number) {
    Path = fmt::format("{}-{}", Stem, Number);
    if (mkdir(Path.c_str(), S_IRWXU) == 0)
      return;
  }
  Path = Stem + "-XXXXXX";
  if (!mkdtemp(Path.data()))
    throw std::system_error(errno, std::generic_category(),
                            "cannot create a directory in '" + Parent + "'");
}

ScratchDirectory::~ScratchDirectory() {
  std::error_code Ignored;
  std::filesystem::remove_all(Path, Ignored);
}

} // namespace memsafe::wrapper
