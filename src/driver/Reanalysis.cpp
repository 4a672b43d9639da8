#include "memsafe/driver/Reanalysis.h"

#include "memsafe/analysis/Traffic.h"
#include "memsafe/frontend/Source.h"
#include "memsafe/plan/Stored.h"
#include "memsafe/support/Failure.h"

#include <fmt/format.h>
#include <llvm/ADT/StringExtras.h>

namespace memsafe {
namespace {

namespace fs = std::filesystem;

/// Why the program cannot be read as it will be compiled.
struct Doubt {
  std::string Reason;
};

template <typename Predicate> bool anyWord(llvm::StringRef Text, Predicate Matches) {
  auto InWord = [](char C) { return llvm::isAlnum(C) || C == '_'; };
  while (!(Text = Text.drop_until(InWord)).empty()) {
    llvm::StringRef Word = Text.take_while(InWord);
    if (Matches(Word))
      return true;
    Text = Text.drop_front(Word.size());
  }
  return false;
}

/// Whether another -D, or -fopenmp, could give the file another meaning.
bool dependsOnFlags(const Unit &File) {
  auto IsSetting = [](llvm::StringRef Word) {
    return !llvm::isDigit(Word[0]) &&
           !llvm::is_contained({"defined", "__cplusplus", "__GNUC__", "__GNUC_MINOR__", "__clang__",
                                "__linux__", "__APPLE__", "_MSC_VER", "_WIN32"},
                               Word);
  };
  auto IsSwitched = [](llvm::StringRef Word) { return Word == "assert" || Word == "omp"; };
  return llvm::any_of(File.source().Assumptions,
                      [&](const Assumption &It) { return anyWord(It.Condition, IsSetting); }) ||
         llvm::any_of(File.projectFiles(),
                      [&](const auto &It) { return anyWord(It.second, IsSwitched); });
}

/// From the compilation database of -p, or else the one beside the facts. Empty if it lacks a file.
std::vector<Job> recordedJobs(const ListedProgram &Listed, const Job &Own, const Options &Given) {
  Options Asked;
  Asked.BuildDirectory = Given.BuildDirectory.empty()
                             ? fs::absolute(Listed.Facts).parent_path().string()
                             : Given.BuildDirectory;
  Asked.Compiler = Own.Compiler;
  Asked.Stats = true; // No outputs.
  for (const ListedProgram::File &It : Listed.Files)
    Asked.Inputs.push_back(It.Path.string());
  try {
    return planJobs(Asked);
  } catch (const Failure &) {
    return {};
  }
}

/// The flags of the file at hand, with a way to each header and no trust in strict aliasing.
std::vector<Job> guessedJobs(const ListedProgram &Listed, const Job &Own) {
  std::set<fs::path> Directories;
  for (const fs::path &It : Listed.Sources)
    Directories.insert({It.parent_path(), It.parent_path().parent_path()});
  Job Like = Own;
  for (const fs::path &It : Directories)
    Like.File.Flags.push_back("-I" + It.string());
  Like.File.Flags.emplace_back("-fno-strict-aliasing");
  std::vector<Job> Jobs(Listed.Files.size(), Like);
  for (auto [It, File] : llvm::zip(Jobs, Listed.Files))
    It.File.Path = File.Path.string();
  return Jobs;
}

std::unique_ptr<Unit> readQuietly(const Job &It) {
  try {
    std::string Ignored;
    return std::make_unique<Unit>(It.File, It.Compiler, Ignored);
  } catch (const Failure &) {
    throw Doubt{fmt::format("'{}' needs other flags", It.File.Path)};
  }
}

void requireSameHeaders(const ListedProgram &Listed, const std::vector<const Unit *> &Files) {
  std::set<fs::path> Read;
  for (const Unit *File : Files)
    for (const auto &[Name, Text] : File->projectFiles())
      Read.insert(canonicalPath(*File, Name));
  if (Read != Listed.Sources)
    throw Doubt{"its files now include other headers"};
}

/// In an open program every external function takes the slots, so one that did not settles it.
bool wasClosed(const ListedProgram &Listed, const std::vector<const Unit *> &Files,
               const Options &Given) {
  for (auto [Stored, File] : llvm::zip(Listed.Files, Files)) {
    Program Code = buildModel(*File, Given.Model);
    if (Code.Functions.size() != Stored.Slots.size())
      continue;
    for (auto [F, Slots] : llvm::zip(Code.Functions, Stored.Slots))
      if (!Slots && Code.Symbols[F.Symbol].External && F.Name != "main")
        return true;
  }
  return false;
}

/// The other objects may come from another analysis, so whatever they could consult is kept.
void passAllHandles(Rewritten &It, const Unit &File, const Options &Given,
                    const EmitOptions &Emitting) {
  std::vector<Knowledge> Known;
  for (auto [F, Plan] : llvm::zip(It.Code.Functions, It.Plans)) {
    Known.push_back({Plan.Given, fullTraffic(F)});
    Known.back().Given.Soles.assign(F.Values.size(), {});
  }
  It.Plans = makePlan(It.Code, Known, Given.Plan);
  writeText(It, File, Given, Emitting);
}

std::optional<Rewritten> analyseTogether(const ListedProgram &Listed, const Job &Own,
                                         const Unit &File, const Options &Given,
                                         const EmitOptions &Emitting) {
  std::vector<Job> Jobs = recordedJobs(Listed, Own, Given);
  bool Recorded = !Jobs.empty();
  if (!Recorded)
    Jobs = guessedJobs(Listed, Own);
  fs::path OwnPath = canonicalPath(File, File.input().Path);
  auto IsOwn = [&](const ListedProgram::File &It) { return It.Path == OwnPath; };
  size_t OwnIndex = llvm::find_if(Listed.Files, IsOwn) - Listed.Files.begin();
  auto Digest = [&](const Unit &It) { return digestOf(buildModel(It, Given.Model)); };
  if (Recorded && Digest(*readQuietly(Jobs[OwnIndex])) != Digest(File))
    return std::nullopt;

  std::vector<std::unique_ptr<Unit>> Others;
  std::vector<const Unit *> Files;
  for (auto [Index, It] : llvm::enumerate(Jobs)) {
    Files.push_back(Index == OwnIndex ? &File : Others.emplace_back(readQuietly(It)).get());
    if (Index != OwnIndex && !Recorded && dependsOnFlags(*Files.back()))
      throw Doubt{fmt::format("the flags of '{}' are not known", It.File.Path)};
  }
  requireSameHeaders(Listed, Files);
  Settings Together = Given;
  Together.Closed = wasClosed(Listed, Files, Given);
  Rewritten Result =
      std::move(rewrite(Files, Together, std::vector(Files.size(), Emitting))[OwnIndex]);
  passAllHandles(Result, File, Given, Emitting);
  return Result;
}

} // namespace

fs::path canonicalPath(const Unit &File, const std::string &Name) {
  return fs::weakly_canonical(fs::absolute(fs::path(File.input().Directory) / Name));
}

std::optional<Rewritten> reanalyse(const ListedProgram &Listed, const Job &Own, const Unit &File,
                                   const Options &Given, const EmitOptions &Emitting) {
  try {
    return analyseTogether(Listed, Own, File, Given, Emitting);
  } catch (const Doubt &It) {
    fmt::print(stderr,
               "{}: warning: analysed alone, as the facts in '{}' have format 1 and {}; make them "
               "again with --write-facts [memsafe]\n",
               File.name(), Listed.Facts, It.Reason);
  }
  return std::move(rewrite({&File}, Given, {Emitting})[0]);
}

} // namespace memsafe
