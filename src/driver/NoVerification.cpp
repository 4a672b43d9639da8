// NoVerification.cpp: takes the place of Verification.cpp in a build without the verifier.
#include "memsafe/driver/Verification.h"
#include "memsafe/support/Failure.h"

namespace memsafe {

int verifyProgram(const std::vector<Job> &, const Options &) {
  throw Failure("this build has no --verify; install Z3 and build with -DMEMSAFE_VERIFIER=ON");
}

} // namespace memsafe
