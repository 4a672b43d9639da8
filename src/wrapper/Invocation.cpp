// Invocation.cpp: works out the goal of a command line and the language of each input.
#include "memsafe/wrapper/Invocation.h"

#include "llvm/ADT/STLExtras.h"
#include "llvm/ADT/SmallString.h"
#include "llvm/ADT/StringSwitch.h"
#include "llvm/Support/Path.h"

#include <fnmatch.h>

namespace memsafe::wrapper {
namespace {

namespace path = llvm::sys::path;

InputKind kindBySuffix(llvm::StringRef Path) {
  return llvm::StringSwitch<InputKind>(path::extension(Path))
      .Case(".c", InputKind::C)
      .Case(".i", InputKind::PreprocessedC)
      .Cases(".h", ".hh", ".hpp", ".hxx", ".H", InputKind::Header)
      .Cases(".cc", ".cp", ".cpp", ".cxx", ".c++", ".C", ".CPP", ".ii", InputKind::OtherSource)
      .Cases(".s", ".S", ".sx", ".m", ".mm", ".ll", ".bc", ".cu", InputKind::OtherSource)
      .Cases(".f", ".F", ".f90", ".F90", InputKind::OtherSource)
      .Default(InputKind::LinkerInput);
}

InputKind kindByLanguage(llvm::StringRef Language) {
  return llvm::StringSwitch<InputKind>(Language)
      .Case("c", InputKind::C)
      .Case("cpp-output", InputKind::PreprocessedC)
      .EndsWith("-header", InputKind::Header)
      .Default(InputKind::OtherSource);
}

InputKind kindOf(llvm::StringRef Path, llvm::StringRef Language, const Compiler &Real) {
  if (!Language.empty())
    return kindByLanguage(Language);
  if (Path == "-" && Real.Kind == Family::Tcc)
    return InputKind::C;
  const InputKind Kind = kindBySuffix(Path);
  const bool ReadsCAsCxx = path::filename(Real.Command.back()).contains("++");
  return ReadsCAsCxx && (Kind == InputKind::C || Kind == InputKind::PreprocessedC)
             ? InputKind::OtherSource
             : Kind;
}

bool isExcluded(const std::string &Path, const Settings &Options) {
  llvm::SmallString<128> Absolute(path::is_absolute(Path) ? "" : Options.WorkingDirectory);
  path::append(Absolute, Path);
  path::remove_dots(Absolute, /*remove_dot_dot=*/true);
  const Words Names = {Path, std::string(Absolute), path::filename(Path).str()};
  for (const std::string &Glob : Options.Excluded)
    for (const std::string &Name : Names)
      if (fnmatch(Glob.c_str(), Name.c_str(), 0) == 0)
        return true;
  return false;
}

/// Everything after the file in `tcc -run FILE ARGUMENTS` belongs to the program.
void protectProgramArguments(std::vector<Argument> &Arguments) {
  auto Run = llvm::find_if(Arguments, [](const Argument &Arg) { return Arg.Name == "-run"; });
  auto File =
      std::find_if(Run, Arguments.end(), [](const Argument &Arg) { return Arg.has(Input); });
  if (File == Arguments.end())
    return;
  for (Argument &Arg : llvm::make_range(std::next(File), Arguments.end())) {
    Arg.Traits = Linker;
    Arg.Name.clear();
    Arg.Incomplete = false;
  }
}

Goal goalOf(const Invocation &Call) {
  if (Call.hasTrait(NoCode) || llvm::any_of(Call.Arguments, std::mem_fn(&Argument::Incomplete)))
    return Goal::Nothing;
  if (!Call.hasTrait(Stage)) {
    const bool Links = !Call.valueOf("-l").empty() || llvm::any_of(Call.Inputs, [](auto &File) {
      return File.Kind != InputKind::Header;
    });
    return Links ? Goal::Link : Goal::Nothing;
  }
  const auto Sources = llvm::count_if(
      Call.Inputs, [](const InputFile &File) { return File.Kind != InputKind::LinkerInput; });
  if (Sources > 1 && !Call.Output.empty())
    return Goal::Nothing;
  const bool StopsAtAssembly = llvm::any_of(
      Call.Arguments, [](const Argument &Arg) { return Arg.has(Stage) && Arg.Name == "-S"; });
  return StopsAtAssembly ? Goal::Assembly : Goal::Object;
}

} // namespace

bool Invocation::hasTrait(unsigned AnyOf) const {
  return llvm::any_of(Arguments, [&](const Argument &Arg) { return Arg.has(AnyOf); });
}

bool Invocation::hasFlag(llvm::StringRef Prefix) const {
  return llvm::any_of(Arguments, [&](const Argument &Arg) {
    return llvm::StringRef(Arg.Spelled.front()).starts_with(Prefix);
  });
}

std::string Invocation::valueOf(llvm::StringRef Name) const {
  for (const Argument &Arg : llvm::reverse(Arguments))
    if (Arg.Name == Name && !Arg.Forwarded)
      return Arg.Value;
  return {};
}

bool hasInputSuffix(llvm::StringRef Path) {
  return kindBySuffix(Path) != InputKind::LinkerInput || path::filename(Path).contains(".so.") ||
         llvm::is_contained({".o", ".lo", ".a", ".so"}, path::extension(Path));
}

Invocation parseInvocation(const Words &CommandLine, const Settings &Options) {
  Invocation Call;
  Call.CommandLine = CommandLine;
  Call.Arguments = classifyArguments(CommandLine);
  protectProgramArguments(Call.Arguments);

  std::string InForce;
  for (const Argument &Arg : Call.Arguments) {
    if (Arg.has(Language)) {
      InForce = Arg.Value == "none" || Arg.Value == "n" ? "" : Arg.Value; // tcc abbreviates it.
    } else if (Arg.has(Input)) {
      const InputKind Kind = kindOf(Arg.Value, InForce, Options.Real);
      const bool IsC = Kind == InputKind::C || Kind == InputKind::PreprocessedC;
      Call.Inputs.push_back({Arg.Value, InForce, Kind, IsC && !isExcluded(Arg.Value, Options)});
    }
  }
  Call.Output = Call.valueOf("-o");
  Call.Makes = goalOf(Call);
  return Call;
}

} // namespace memsafe::wrapper
