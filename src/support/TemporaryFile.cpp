#include "memsafe/support/TemporaryFile.h"

#include "memsafe/support/Failure.h"

#include <llvm/Support/FileSystem.h>
#include <llvm/Support/MemoryBuffer.h>
#include <llvm/Support/Path.h>
#include <llvm/Support/Signals.h>

#include <random>

namespace memsafe {
namespace {

std::string scratchPrefix() {
  llvm::SmallString<128> Directory;
  llvm::sys::path::system_temp_directory(true, Directory);
  return Directory.str().str() + "/memsafe-";
}

} // namespace

std::error_code writeAll(llvm::raw_fd_ostream &Out, llvm::StringRef Text) {
  (Out << Text).flush();
  std::error_code Problem = Out.error();
  Out.clear_error();
  return Problem;
}

TemporaryFile::~TemporaryFile() {
  if (Exists && !llvm::sys::fs::remove(Path))
    llvm::sys::DontRemoveFileOnSignal(Path);
}

std::error_code TemporaryFile::write(llvm::StringRef Text) {
  std::random_device Random;
  Path += std::to_string(Random()) + std::to_string(Random());
  std::error_code Problem;
  llvm::raw_fd_ostream Out(Path, Problem, llvm::sys::fs::CD_CreateNew);
  if (Problem)
    return Problem;
  Exists = true;
  llvm::sys::RemoveFileOnSignal(Path);
  return writeAll(Out, Text);
}

std::error_code TemporaryFile::keepAs(const std::string &Target) {
  return llvm::sys::fs::rename(Path, Target);
}

ScratchFile::ScratchFile(llvm::StringRef Text) : TemporaryFile(scratchPrefix()) {
  if (std::error_code Problem = write(Text))
    throw Failure("cannot write '" + path().str() + "': " + Problem.message());
}

std::string ScratchFile::read() const {
  auto Buffer = llvm::MemoryBuffer::getFile(path());
  return Buffer ? (*Buffer)->getBuffer().str() : "";
}

} // namespace memsafe
