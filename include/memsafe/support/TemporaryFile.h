// TemporaryFile.h: a file that is removed again, also on a signal, unless it is kept.
//
// LLVM's own would replace every '%' in the name of the directory.
#pragma once

#include <llvm/Support/raw_ostream.h>

#include <string>

namespace memsafe {

class TemporaryFile {
public:
  /// Its path will be Prefix and a random number.
  explicit TemporaryFile(std::string Prefix) : Path(std::move(Prefix)) {}
  TemporaryFile(const TemporaryFile &) = delete;
  TemporaryFile &operator=(const TemporaryFile &) = delete;
  ~TemporaryFile();

  /// Creates it. To be called once.
  std::error_code write(llvm::StringRef Text);
  std::error_code keepAs(const std::string &Target);
  llvm::StringRef path() const { return Path; }

private:
  std::string Path;
  bool Exists = false;
};

/// One in the system's directory for such files. Throws Failure if it cannot be written.
class ScratchFile : public TemporaryFile {
public:
  explicit ScratchFile(llvm::StringRef Text);
  std::string read() const;
};

std::error_code writeAll(llvm::raw_fd_ostream &Out, llvm::StringRef Text);

} // namespace memsafe
