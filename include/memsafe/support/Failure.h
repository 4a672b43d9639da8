// Failure.h: the error that ends a run with a message and status 2.
#pragma once

#include <stdexcept>

namespace memsafe {

/// Bad usage or input. An empty message means that the cause has already been printed.
struct Failure : std::runtime_error {
  using std::runtime_error::runtime_error;
};

} // namespace memsafe
