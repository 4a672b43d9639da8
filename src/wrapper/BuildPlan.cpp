// BuildPlan.cpp: turns an invocation into commands for the rewriter and the real compiler.
#include "memsafe/wrapper/BuildPlan.h"

#include "memsafe/wrapper/DebugNames.h"

#include "llvm/ADT/STLExtras.h"
#include "llvm/ADT/SmallString.h"
#include "llvm/Support/FileSystem.h"
#include "llvm/Support/Path.h"

#include <fmt/core.h>

namespace memsafe::wrapper {
namespace {

namespace path = llvm::sys::path;

/// The arguments that each planned command supplies for itself.
constexpr unsigned Operands = Input | Output | Language | Stage;

bool targetsElf(const Invocation &Call, const Compiler &Real) {
  const std::string Names = path::filename(Real.Command.back()).str() + " " +
                            Call.valueOf("-target") + " " + Call.valueOf("--target=");
  for (const char *Other : {"apple", "cygwin", "darwin", "emcc", "mingw", "wasm", "windows"})
    if (llvm::StringRef(Names).contains(Other))
      return false;
  return true;
}

/// A library loaded with dlopen shares the program's runtime state only if the program exports it.
Words exportFlags(const Invocation &Call, const Compiler &Real) {
  if (Call.Makes != Goal::Link || Call.hasTrait(NoExports) || !targetsElf(Call, Real) ||
      (Real.Kind != Family::Gcc && Real.Kind != Family::Clang))
    return {};
  return {"-Wl,--export-dynamic-symbol=memsafe_*"};
}

Words spellInput(const InputFile &File) {
  return File.Language.empty() ? Words{File.Path} : Words{"-x", File.Language, File.Path};
}

std::string withExtension(llvm::StringRef Path, llvm::StringRef Extension) {
  llvm::SmallString<128> Result(Path);
  path::replace_extension(Result, Extension);
  return std::string(Result);
}

class Planner {
public:
  Planner(const Invocation &Call, const Settings &Options, const std::string &Scratch)
      : Call(Call), Options(Options), Scratch(Scratch) {}

  BuildPlan plan() const {
    BuildPlan Plan;
    if (Words Files = analysedTogether(); !Files.empty()) {
      Files.push_back("--write-facts=" + factsFile());
      if (!isClosed())
        Files.emplace_back("--open-program");
      Plan.Analysis = rewriter(Files, 0);
    }
    for (const InputFile &File : Call.Inputs) {
      if (File.Instrumented)
        Plan.Steps.push_back(rewriteStep(File));
      else if (!links())
        Plan.Steps.push_back({plainCommand(File), {}});
    }
    if (is(Family::Tcc) && Call.hasFlag("-MD") && !Call.hasFlag("-run"))
      Plan.DependencyRuns = dependencyRuns();
    if (links())
      Plan.Link = linkCommand();
    return Plan;
  }

private:
  const Invocation &Call;
  const Settings &Options;
  const std::string &Scratch;

  bool is(Family Kind) const { return Options.Real.Kind == Kind; }
  bool links() const { return Call.Makes == Goal::Link; }
  const char *stageFlag() const { return Call.Makes == Goal::Assembly ? "-S" : "-c"; }

  std::string directoryOf(const InputFile &File) const {
    return fmt::format("{}/{}", Scratch, &File - Call.Inputs.data());
  }

  std::string outputOf(const InputFile &File) const {
    const llvm::StringRef Name = path::filename(File.Path);
    if (links())
      return directoryOf(File) + "/object/" + withExtension(Name, "o");
    if (!Call.Output.empty())
      return Call.Output;
    const bool Bitcode = Call.hasFlag("-emit-llvm");
    if (Call.Makes == Goal::Assembly)
      return withExtension(Name, Bitcode ? "ll" : "s");
    return withExtension(Name, Bitcode ? "bc" : "o");
  }

  /// Starts a command that compiles one input. Clang must not call a flag unused when another
  /// command of the plan uses it.
  Words compiler(unsigned Without) const {
    Words Command = Options.Real.Command;
    append(Command, spellWithout(Call.Arguments, Operands | Without | (links() ? Linker : 0U)));
    if (is(Family::Clang) && links())
      Command.emplace_back("-Qunused-arguments");
    return Command;
  }

  /// Returns the user's own -c, -S and -o, from which the compiler derives other names.
  Words stageAndOutput() const {
    Words Result = links() ? Words{} : Words{stageFlag()};
    if (!Call.Output.empty())
      append(Result, {"-o", Call.Output});
    return Result;
  }

  Words plainCommand(const InputFile &File) const {
    Words Command = compiler(0);
    append(Command, stageAndOutput());
    append(Command, spellInput(File));
    return Command;
  }

  /// There is no output to cache and little work to distribute, so launchers are left out.
  Words checkCommand(const InputFile &File) const {
    Words Command = Options.Real.Command;
    while (Command.size() > 1 && isLauncher(Command.front()))
      Command.erase(Command.begin());
    append(Command, spellWithout(Call.Arguments, Operands | SideFile | Linker));
    if (is(Family::Clang))
      Command.emplace_back("-Qunused-arguments");
    Command.emplace_back("-fsyntax-only");
    append(Command, stageAndOutput());
    append(Command, spellInput(File));
    return Command;
  }

  Words originalCommand(const InputFile &File) const {
    Words Command = compiler(Dependency | SideFile);
    append(Command, {stageFlag(), "-o", Scratch + "/discarded"});
    append(Command, spellInput(File));
    return Command;
  }

  /// Preprocessed input already shows the effect of -D and -include; it must not get it twice.
  static unsigned spentFlags(const InputFile &File) {
    return File.Kind == InputKind::PreprocessedC ? Preprocessor : 0U;
  }

  /// Returns the prefix of GCC's side files, such as the .gcno, in a command that links.
  std::string sideFilePrefix(const InputFile &File) const {
    llvm::StringRef Program = Call.Output.empty() ? "a.out" : llvm::StringRef(Call.Output);
    if (path::filename(Program) == "a.out" || Program.ends_with(".exe"))
      Program = Program.drop_back(4);
    if (Call.Inputs.size() == 1 && path::filename(Program) == path::stem(File.Path))
      return path::has_parent_path(Program) ? path::parent_path(Program).str() + "/" : "./";
    return Program.str() + "-";
  }

  Words gccOnlyFlags(const InputFile &File) const {
    Words Flags;
    if (Call.hasFlag("-flto") && !Call.hasFlag("-frandom-seed"))
      Flags.push_back("-frandom-seed=" + File.Path + ":" + Call.Output);
    if (links() && Call.hasTrait(SideFile) && !Call.hasFlag("-dumpdir"))
      append(Flags, {"-dumpdir", sideFilePrefix(File)});
    return Flags;
  }

  Unit unit(const InputFile &File) const {
    const Disguise Place = disguiseAs(File.Path, directoryOf(File) + "/source", Call);
    Unit Result;
    Result.Source = File.Path;
    Result.Rewritten = Place.Path;
    Result.Output = outputOf(File);
    Result.Original = originalCommand(File);
    Result.Compile = compiler(Dependency | Inlined | spentFlags(File));
    if (is(Family::Tcc)) {
      // tcc has no prefix maps, and puts the directory of its input before each #line name.
      Result.CompilesStandardInput = true;
      append(Result.Compile, {stageFlag(), "-o", Result.Output, "-"});
      return Result;
    }

    Result.Check = checkCommand(File);
    // `__has_include("config.h")` looks beside the source first.
    const llvm::StringRef Beside = path::parent_path(File.Path);
    Result.Compile.insert(Result.Compile.begin() + std::ssize(Options.Real.Command),
                          {"-iquote", Beside.empty() ? "." : Beside.str()});
    Result.Compile.push_back(Place.PrefixMap);
    if (is(Family::Gcc))
      append(Result.Compile, gccOnlyFlags(File));
    append(Result.Compile, {stageFlag(), "-o", Result.Output});
    // distcc keeps a command with -x at home.
    if (path::extension(Place.Path) != ".c" || !File.Language.empty())
      append(Result.Compile, {"-x", "c"});
    Result.Compile.push_back(Place.Path);
    return Result;
  }

  Words rewriter(const Words &Files, unsigned Without) const {
    Words Command = {Options.Rewriter};
    append(Command, Options.RewriterFlags);
    append(Command,
           {"--cc=" + joinWords(Options.Real.Command), "--inline-headers", "--embed-runtime"});
    append(Command, Files);
    Command.emplace_back("--");
    append(Command, spellWithout(Call.Arguments, Operands | Dependency | Linker | Without));
    return Command;
  }

  std::string factsFile() const { return Scratch + "/facts"; }

  /// A pipe can be read only once, and preprocessed input has other flags.
  static bool canBeAnalysed(const InputFile &File) {
    return File.Instrumented && File.Kind == InputKind::C &&
           llvm::sys::fs::is_regular_file(File.Path);
  }

  Words analysedTogether() const {
    Words Files;
    for (const InputFile &File : Call.Inputs)
      if (Options.WholeProgram && canBeAnalysed(File))
        Files.push_back(File.Path);
    return Files;
  }

  /// Whether the sources are all the code that can name their symbols.
  bool isClosed() const {
    auto Opens = [](const Argument &Arg) {
      if (Arg.Name == "-l")
        return !llvm::is_contained({"m", "c", "dl", "rt", "pthread", "atomic", "gcc"}, Arg.Value);
      return Arg.has(Linker) &&
             !llvm::is_contained({"-static", "-static-pie", "-pie", "-no-pie", "-s"},
                                 Arg.Spelled.front()) &&
             !Arg.Spelled.front().starts_with("-fuse-ld") && !Arg.Spelled.front().starts_with("-L");
    };
    return links() && !Call.hasFlag("-shared") && llvm::all_of(Call.Inputs, canBeAnalysed) &&
           llvm::none_of(Call.Arguments, Opens);
  }

  /// A program of one file is whole without anybody saying so.
  bool isAlone() const {
    auto Chooses = [](llvm::StringRef Flag) {
      return Flag == "--open-program" || Flag.starts_with("--facts");
    };
    return Call.Inputs.size() == 1 && isClosed() && llvm::none_of(Options.RewriterFlags, Chooses);
  }

  Step rewriteStep(const InputFile &File) const {
    const Unit Only = unit(File);
    Words Files = {File.Path, "-o", Only.Rewritten};
    if (Options.WholeProgram && canBeAnalysed(File))
      Files.push_back("--facts=" + factsFile());
    else if (isAlone())
      Files.emplace_back("--whole-program");
    return {rewriter(Files, spentFlags(File)), Only};
  }

  DependencyRun dependencyRun(Words Command, const std::string &Target) const {
    DependencyRun Run{std::move(Command), Call.valueOf("-MF"), Scratch + "/decoy", Target};
    if (Run.File.empty())
      Run.File = withExtension(Target, "d");
    append(Run.Command, {"-w", "-MD", "-MF", Run.File, "-o", Run.Decoy});
    return Run;
  }

  std::vector<DependencyRun> dependencyRuns() const {
    if (links()) {
      Words Command = Options.Real.Command;
      append(Command, spellWithout(Call.Arguments, Output | Dependency));
      return {dependencyRun(Command, Call.Output.empty() ? "a.out" : Call.Output)};
    }
    std::vector<DependencyRun> Runs;
    for (const InputFile &File : Call.Inputs) {
      if (!File.Instrumented)
        continue;
      Words Command = compiler(Dependency);
      Command.emplace_back(stageFlag());
      append(Command, spellInput(File));
      Runs.push_back(dependencyRun(Command, outputOf(File)));
    }
    return Runs;
  }

  /// Each object takes the place of its source, so the order of the link is the user's.
  Words linkCommand() const {
    Words Command = Options.Real.Command;
    const InputFile *Next = Call.Inputs.data();
    std::string InForce;
    for (const Argument &Arg : Call.Arguments) {
      if (Arg.has(Input)) {
        const InputFile &File = *Next++;
        const std::string Wanted = File.Instrumented ? "" : File.Language;
        if (std::exchange(InForce, Wanted) != Wanted)
          append(Command, {"-x", Wanted.empty() ? "none" : Wanted});
        Command.push_back(File.Instrumented ? outputOf(File) : File.Path);
      } else if (!Arg.has(Language) && !(Arg.has(Dependency) && is(Family::Tcc))) {
        append(Command, Arg.Spelled);
      }
    }
    if (is(Family::Clang))
      Command.emplace_back("-Qunused-arguments");
    append(Command, exportFlags(Call, Options.Real));
    return Command;
  }
};

} // namespace

bool needsRewriting(const Invocation &Call) {
  return Call.Makes != Goal::Nothing &&
         llvm::any_of(Call.Inputs, std::mem_fn(&InputFile::Instrumented));
}

Words passThroughCommand(const Invocation &Call, const Settings &Options) {
  Words Command = Options.Real.Command;
  append(Command, Call.CommandLine);
  append(Command, exportFlags(Call, Options.Real));
  return Command;
}

BuildPlan planBuild(const Invocation &Call, const Settings &Options, const std::string &Scratch) {
  return Planner(Call, Options, Scratch).plan();
}

} // namespace memsafe::wrapper
