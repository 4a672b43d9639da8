// Process.cpp: child processes and signals on POSIX.
#include "memsafe/wrapper/Process.h"

#include "llvm/ADT/ScopeExit.h"

#include <array>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <system_error>

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

namespace memsafe::wrapper {
namespace {

constexpr std::array Deferred = {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGPIPE};
std::atomic<int> PendingSignal;
std::atomic<pid_t> RunningChild;

void forwardSignal(int Signal) {
  const int SavedErrno = errno;
  PendingSignal = Signal;
  if (const pid_t Child = RunningChild)
    kill(Child, Signal);
  errno = SavedErrno;
}

/// Leaves alone a signal with another handler, such as the SIGHUP that nohup ignores.
void replaceHandlers(void (*Old)(int), void (*New)(int)) {
  for (int Signal : Deferred) {
    struct sigaction Action = {};
    if (sigaction(Signal, nullptr, &Action) == 0 && Action.sa_handler == Old) {
      Action.sa_handler = New;
      sigaction(Signal, &Action, nullptr);
    }
  }
}

std::vector<char *> argumentVector(const Words &Command) {
  std::vector<char *> Result;
  for (const std::string &Word : Command)
    Result.push_back(const_cast<char *>(Word.c_str()));
  Result.push_back(nullptr);
  return Result;
}

[[noreturn]] void failToRun(const Words &Command, int Error) {
  throw std::system_error(Error, std::generic_category(), "cannot run '" + Command.front() + "'");
}

pid_t spawn(const Words &Command, const Redirections &Streams, int OutputPipe = -1) {
  posix_spawn_file_actions_t Actions;
  posix_spawn_file_actions_init(&Actions);
  auto Redirect = [&](int Stream, const std::string &File, int Mode) {
    if (!File.empty())
      posix_spawn_file_actions_addopen(&Actions, Stream, File.c_str(), Mode, S_IRUSR | S_IWUSR);
  };
  Redirect(STDIN_FILENO, Streams.In, O_RDONLY);
  Redirect(STDOUT_FILENO, Streams.Out, O_WRONLY | O_CREAT | O_TRUNC);
  Redirect(STDERR_FILENO, Streams.Err, O_WRONLY | O_CREAT | O_TRUNC);
  if (OutputPipe >= 0)
    posix_spawn_file_actions_adddup2(&Actions, OutputPipe, STDOUT_FILENO);
  pid_t Child = 0;
  const int Error = posix_spawnp(&Child, Command.front().c_str(), &Actions, nullptr,
                                 argumentVector(Command).data(), environ);
  posix_spawn_file_actions_destroy(&Actions);
  if (Error)
    failToRun(Command, Error);
  return Child;
}

int waitFor(pid_t Child) {
  RunningChild = Child;
  if (const int Signal = PendingSignal) // It may have come before the handler knew the child.
    kill(Child, Signal);
  int Status = 0;
  pid_t Ended = 0;
  do
    Ended = waitpid(Child, &Status, 0);
  while (Ended < 0 && errno == EINTR);
  RunningChild = 0;
  if (PendingSignal)
    throw Interrupted();
  if (Ended < 0)
    throw std::system_error(errno, std::generic_category(), "cannot wait for a child process");
  return WIFSIGNALED(Status) ? SignalStatus + WTERMSIG(Status) : WEXITSTATUS(Status);
}

} // namespace

DeferredSignals::DeferredSignals() { replaceHandlers(SIG_DFL, forwardSignal); }

DeferredSignals::~DeferredSignals() {
  replaceHandlers(forwardSignal, SIG_DFL);
  if (const int Signal = PendingSignal)
    raise(Signal);
}

int runProcess(const Words &Command, const Redirections &Streams) {
  if (PendingSignal)
    throw Interrupted();
  signal(SIGCHLD, SIG_DFL); // If it is inherited as ignored, children leave no status.
  return waitFor(spawn(Command, Streams));
}

std::string readOutputOf(const Words &Command) {
  std::array<int, 2> Pipe{};
  if (pipe2(Pipe.data(), O_CLOEXEC) != 0)
    failToRun(Command, errno);
  auto CloseReader = llvm::make_scope_exit([&] { close(Pipe[0]); });
  pid_t Child = 0;
  {
    auto CloseWriter = llvm::make_scope_exit([&] { close(Pipe[1]); });
    Child = spawn(Command, {"/dev/null", "", "/dev/null"}, Pipe[1]);
  }
  std::string Text;
  std::array<char, 4096> Block{};
  for (ssize_t Size = 0; (Size = read(Pipe[0], Block.data(), Block.size())) > 0;)
    Text.append(Block.data(), Size);
  waitpid(Child, nullptr, 0);
  return Text;
}

void becomeProcess(const Words &Command) {
  execvp(Command.front().c_str(), argumentVector(Command).data());
  failToRun(Command, errno);
}

} // namespace memsafe::wrapper
