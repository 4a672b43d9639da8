#include "memsafe/driver/Jobs.h"

#include "memsafe/support/Failure.h"
#include "memsafe/wrapper/Words.h"

#include <clang/Tooling/JSONCompilationDatabase.h>
#include <fmt/format.h>
#include <llvm/ADT/ScopeExit.h>
#include <llvm/Support/FileSystem.h>
#include <llvm/Support/VirtualFileSystem.h>

#include <filesystem>

namespace memsafe {
namespace {

namespace fs = std::filesystem;
using clang::tooling::CompilationDatabase;

std::unique_ptr<CompilationDatabase> loadDatabase(const std::string &Given) {
  std::string Path = llvm::sys::fs::is_regular_file(Given)
                         ? Given
                         : (fs::path(Given) / "compile_commands.json").string();
  std::string Problem;
  auto Database = clang::tooling::JSONCompilationDatabase::loadFromFile(
      Path, Problem, clang::tooling::JSONCommandLineSyntax::Gnu);
  if (!Database)
    throw Failure(fmt::format("cannot read '{}': {}", Path, Problem));
  return clang::tooling::expandResponseFiles(std::move(Database),
                                             llvm::vfs::createPhysicalFileSystem().release());
}

void applyDatabase(const CompilationDatabase &Database, const Options &Given, Job &To) {
  std::string Absolute = fs::absolute(To.File.Path).lexically_normal().string();
  auto Commands = Database.getCompileCommands(Absolute);
  if (Commands.empty() || Commands[0].CommandLine.empty())
    throw Failure(fmt::format("'{}' has no entry in the compilation database of '{}'", To.File.Path,
                              Given.BuildDirectory));
  const std::vector<std::string> &Words = Commands[0].CommandLine;
  To.File.Flags.insert(To.File.Flags.begin(), Words.begin() + 1, Words.end());
  To.File.Directory = Commands[0].Directory;
  if (!llvm::sys::fs::equivalent(To.File.Directory, "."))
    To.File.Path = Absolute;
  if (Given.Compiler.empty() && fs::path(Words[0]).filename() != "memsafe-cc")
    To.Compiler = wrapper::joinWords({Words[0]});
}

} // namespace

std::vector<Job> planJobs(const Options &Given) {
  auto Database = Given.BuildDirectory.empty() ? nullptr : loadDatabase(Given.BuildDirectory);
  std::vector<std::string> Inputs = Given.Inputs;
  if (Inputs.empty()) {
    Inputs = Database->getAllFiles();
    std::erase_if(Inputs, [](const std::string &Name) { return !Name.ends_with(".c"); });
    llvm::sort(Inputs);
  }
  std::vector<Job> Jobs;
  std::map<std::string, unsigned> Stems;
  for (const std::string &Path : Inputs) {
    Job It{{Path, Given.CompilerFlags, Given.InlineHeaders, ""},
           Given.Compiler.empty() ? "cc" : Given.Compiler,
           Given.Output};
    if (Database)
      applyDatabase(*Database, Given, It);
    std::string Stem = fs::path(Path).stem().string();
    if (unsigned Count = ++Stems[Stem]; Count > 1)
      Stem += "." + std::to_string(Count);
    if (!Given.OutputDirectory.empty())
      It.Output = (fs::path(Given.OutputDirectory) / (Stem + ".safe.c")).string();
    else if (It.Output.empty() && !Given.reviews())
      It.Output = "-";
    for (const std::string &Other : Inputs)
      for (const std::string &Written : {It.Output, Jobs.empty() ? Given.NewFacts : ""})
        if (!Written.empty() && llvm::sys::fs::equivalent(Other, Written))
          throw Failure(
              fmt::format("the output '{}' would overwrite the input '{}'", Written, Other));
    Jobs.push_back(std::move(It));
  }
  return Jobs;
}

std::unique_ptr<Unit> readUnit(const Job &It) {
  std::string Diagnostics;
  auto Print = llvm::make_scope_exit([&] { llvm::errs() << Diagnostics; });
  return std::make_unique<Unit>(It.File, It.Compiler, Diagnostics);
}

} // namespace memsafe
