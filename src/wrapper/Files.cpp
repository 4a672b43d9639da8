// Files.cpp: whole-file input and output.
#include "memsafe/wrapper/Files.h"

#include "llvm/Support/MemoryBuffer.h"
#include "llvm/Support/raw_ostream.h"

namespace memsafe::wrapper {

std::string readFile(const std::string &Path) {
  auto Buffer = llvm::MemoryBuffer::getFileOrSTDIN(Path);
  if (!Buffer)
    throw std::system_error(Buffer.getError(), "cannot read '" + Path + "'");
  return (*Buffer)->getBuffer().str();
}

void writeFile(const std::string &Path, llvm::StringRef Text) {
  std::error_code Error;
  llvm::raw_fd_ostream Stream(Path, Error);
  if (!Error) {
    (Stream << Text).flush();
    Error = Stream.error();
    Stream.clear_error();
  }
  if (Error)
    throw std::system_error(Error, "cannot write '" + Path + "'");
}

} // namespace memsafe::wrapper
