// Settings.cpp: finds the real compiler and reads the environment.
#include "memsafe/wrapper/Settings.h"

#include "memsafe/wrapper/FlagTable.h"
#include "memsafe/wrapper/Invocation.h"
#include "memsafe/wrapper/Process.h"

#include "llvm/ADT/STLExtras.h"
#include "llvm/ADT/SmallString.h"
#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/FileSystem.h"
#include "llvm/Support/Path.h"

#include <fmt/core.h>

#include <cstdlib>
#include <stdexcept>

namespace memsafe::wrapper {
namespace {

namespace fs = llvm::sys::fs;
namespace path = llvm::sys::path;

llvm::StringRef environment(const char *Name, const char *Default = "") {
  const char *Value = std::getenv(Name);
  return Value && *Value ? Value : Default;
}

/// Returns every program that Name can stand for, in the order of PATH.
Words findPrograms(const std::string &Name) {
  Words Found;
  if (path::has_parent_path(Name))
    Found.push_back(Name);
  else
    for (llvm::StringRef Directory : llvm::split(environment("PATH", "/usr/bin:/bin"), ':'))
      Found.push_back((Directory.empty() ? "." : Directory.str()) + "/" + Name);
  std::erase_if(Found, [](const std::string &File) { return !fs::can_execute(File); });
  return Found;
}

bool namesProgram(const std::string &Word) {
  return !Word.starts_with('-') && !Word.starts_with('@') && !hasInputSuffix(Word) &&
         !findPrograms(Word).empty();
}

/// Takes `ccache gcc` from `ccache gcc -c a.c`. A build may name memsafe-cc as both the launcher
/// and the compiler, so a word that can only be memsafe-cc is skipped.
Words takeLaunchedCompiler(const std::string &Self, Words &Arguments) {
  auto IsSelf = [&](const std::string &File) { return fs::equivalent(File, Self); };
  Words Command;
  while (!Arguments.empty() && namesProgram(Arguments.front()) &&
         (Command.empty() || isLauncher(Command.back()))) {
    if (!llvm::all_of(findPrograms(Arguments.front()), IsSelf))
      Command.push_back(Arguments.front());
    Arguments.erase(Arguments.begin());
  }
  return Command;
}

/// Moves the flags that end Command, as in `gcc -m32`, to the front of Arguments.
void moveTrailingFlags(Words &Command, Words &Arguments) {
  auto FirstFlag = Command.end();
  while (FirstFlag - Command.begin() > 1 &&
         (FirstFlag[-1].starts_with('-') || takesNextWord(FirstFlag[-2])))
    --FirstFlag;
  Arguments.insert(Arguments.begin(), FirstFlag, Command.end());
  Command.erase(FirstFlag, Command.end());
}

/// Where Word would run memsafe-cc, replaces it by the next program of that name on PATH.
void avoidSelf(const std::string &Self, std::string &Word) {
  const Words Found = findPrograms(Word);
  if (Found.empty() || !fs::equivalent(Found.front(), Self))
    return;
  auto Other =
      llvm::find_if(Found, [&](const std::string &File) { return !fs::equivalent(File, Self); });
  if (Other == Found.end())
    throw std::runtime_error(
        fmt::format("'{}' is memsafe-cc itself; set MEMSAFE_CC to the real compiler", Word));
  Word = *Other;
}

Family identify(const Words &Command) {
  if (std::optional<Family> Kind = familyByName(Command.back()))
    return *Kind;
  const Words Found = findPrograms(Command.back());
  llvm::SmallString<128> Target;
  if (!Found.empty() && !fs::real_path(Found.front(), Target))
    if (std::optional<Family> Kind = familyByName(Target))
      return *Kind;

  Words Query = Command;
  append(Query, {"-E", "-dM", "-"});
  const std::string Macros = readOutputOf(Query);
  for (auto [Macro, Kind] : {std::pair{"#define __TINYC__ ", Family::Tcc},
                             std::pair{"#define __clang__ ", Family::Clang},
                             std::pair{"#define __GNUC__ ", Family::Gcc}})
    if (llvm::StringRef(Macros).contains(Macro))
      return Kind;
  return Family::Other;
}

} // namespace

bool isLauncher(llvm::StringRef Program) {
  return llvm::is_contained({"ccache", "sccache", "distcc", "icecc"}, path::filename(Program));
}

std::optional<Family> familyByName(llvm::StringRef Program) {
  for (llvm::StringRef Part :
       llvm::reverse(llvm::to_vector(llvm::split(path::filename(Program), '-')))) {
    if (Part == "gcc" || Part == "g++")
      return Family::Gcc;
    if (Part == "clang" || Part == "clang++")
      return Family::Clang;
    if (Part == "tcc")
      return Family::Tcc;
  }
  return std::nullopt;
}

void setRewriterFlags(Settings &Options, llvm::StringRef Text) {
  for (const std::string &Word : splitWords(Text)) {
    if (llvm::StringRef Glob = Word; Glob.consume_front("--exclude="))
      Options.Excluded.push_back(Glob.str());
    else if (Word == "--whole-program")
      Options.WholeProgram = true;
    else
      Options.RewriterFlags.push_back(Word);
  }
}

Settings loadSettings(const std::string &Self, Words &Arguments) {
  if (!environment(NestingVariable).empty())
    throw std::runtime_error("the real compiler runs memsafe-cc again; set MEMSAFE_CC to the full "
                             "path of the real compiler");
  setenv(NestingVariable, "1", /*replace=*/1);

  Words Command = takeLaunchedCompiler(Self, Arguments);
  if (Command.empty())
    Command = splitWords(environment("MEMSAFE_CC"));
  if (Command.empty())
    Command = {"cc"};
  moveTrailingFlags(Command, Arguments);
  for (std::string &Word : Command)
    avoidSelf(Self, Word);

  Settings Options;
  Options.Real = {Command, identify(Command)};
  Options.Rewriter = path::parent_path(Self).str() + "/memsafe-rewrite";
  setRewriterFlags(Options, environment("MEMSAFE_FLAGS"));
  llvm::SmallString<128> Directory;
  if (std::error_code Error = fs::current_path(Directory))
    throw std::system_error(Error, "cannot find the working directory");
  Options.WorkingDirectory = Directory.str();
  return Options;
}

} // namespace memsafe::wrapper
