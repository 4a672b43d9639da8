#include "memsafe/driver/Output.h"

#include "memsafe/support/Failure.h"
#include "memsafe/support/TemporaryFile.h"

#include <fmt/format.h>
#include <llvm/Support/FileSystem.h>
#include <llvm/Support/Process.h>

namespace memsafe {

void writeOutput(const std::string &Path, const std::string &Text) {
  namespace fs = llvm::sys::fs;
  std::error_code Problem;
  llvm::SmallString<256> Real(Path);
  if (Path == "-" || (fs::exists(Path) && !fs::is_regular_file(Path))) {
    llvm::raw_fd_ostream Out(Path, Problem);
    if (!Problem)
      Problem = writeAll(Out, Text);
  } else if (fs::exists(Path) && !fs::can_write(Path)) {
    Problem = std::make_error_code(std::errc::permission_denied);
  } else {
    std::string Target = fs::real_path(Path, Real) ? Path : Real.str().str();
    TemporaryFile Draft(Target + ".");
    if (!(Problem = Draft.write(Text)))
      Problem = Draft.keepAs(Target);
  }
  if (Problem)
    throw Failure(fmt::format("cannot write '{}': {}", Path, Problem.message()));
}

bool wantsColour() {
  const char *Refusal = std::getenv("NO_COLOR");
  return llvm::sys::Process::StandardOutIsDisplayed() && !(Refusal && *Refusal);
}

void showProgress(const std::string &Text) {
  if (llvm::sys::Process::StandardErrIsDisplayed())
    llvm::errs() << "\r\x1b[K" << Text;
}

} // namespace memsafe
