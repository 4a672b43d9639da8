// Process.h: runs other programs, and lets a signal unwind the stack before it ends this one.
#pragma once

#include "memsafe/wrapper/Words.h"

#include <exception>

namespace memsafe::wrapper {

/// Files for the standard streams of a child. An empty name leaves that stream shared.
struct Redirections {
  std::string In, Out, Err;
};

/// Thrown by runProcess once a deferred signal has arrived and the child has ended.
struct Interrupted : std::exception {};

/// While it lives, SIGINT, SIGTERM, SIGHUP, SIGQUIT and SIGPIPE go on to the running child and do
/// not end this process. The destructor then dies of the signal, as the parent expects.
class DeferredSignals {
public:
  DeferredSignals();
  ~DeferredSignals();
  DeferredSignals(const DeferredSignals &) = delete;
  DeferredSignals &operator=(const DeferredSignals &) = delete;
};

/// A status above this is that of a child that died of signal `Status - SignalStatus`.
inline constexpr int SignalStatus = 128;

/// Runs Command and returns its status. Throws std::system_error if it cannot be started.
int runProcess(const Words &Command, const Redirections &Streams);

/// Runs Command with empty input and returns what it prints to standard output.
std::string readOutputOf(const Words &Command);

/// Replaces this process by Command, or throws std::system_error.
[[noreturn]] void becomeProcess(const Words &Command);

} // namespace memsafe::wrapper
