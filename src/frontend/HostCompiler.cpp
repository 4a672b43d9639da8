#include "memsafe/frontend/HostCompiler.h"

#include "memsafe/support/Failure.h"
#include "memsafe/support/TemporaryFile.h"
#include "memsafe/wrapper/CompilerFlags.h"

#include <fmt/format.h>
#include <llvm/ADT/StringExtras.h>
#include <llvm/Support/CommandLine.h>
#include <llvm/Support/FileSystem.h>
#include <llvm/Support/Program.h>
#include <llvm/Support/StringSaver.h>

namespace memsafe {
namespace {

constexpr llvm::StringLiteral KnownPrefix = "__memsafe_knows";

/// The user's own macros and directories are Clang's business, and would hide the compiler's.
std::vector<std::string> withoutUserPaths(const std::vector<std::string> &Flags) {
  std::vector<std::string> Kept;
  for (size_t I = 0; I < Flags.size(); ++I) {
    llvm::StringRef Flag = Flags[I];
    bool Dropped = false;
    for (llvm::StringRef Prefix : {"-D", "-U", "-I", "-isystem", "-iquote", "-idirafter"})
      if (Flag.starts_with(Prefix)) {
        Dropped = true;
        I += Flag == Prefix;
      }
    if (!Dropped)
      Kept.push_back(Flag.str());
  }
  return Kept;
}

} // namespace

const std::vector<std::string> &HostCompiler::featureTests() {
  static const std::vector<std::string> Tests = {
      "__has_builtin",   "__has_attribute", "__has_c_attribute",        "__has_cpp_attribute",
      "__has_feature",   "__has_extension", "__has_declspec_attribute", "__has_warning",
      "__is_identifier", "__has_include",   "__has_include_next",       "__has_embed"};
  return Tests;
}

HostCompiler::HostCompiler(const std::string &CommandLine, const std::vector<std::string> &Flags) {
  llvm::BumpPtrAllocator Allocator;
  llvm::StringSaver Saver(Allocator);
  llvm::SmallVector<const char *> Words;
  llvm::cl::TokenizeGNUCommandLine(CommandLine, Saver, Words);
  if (Words.empty())
    throw Failure("--cc names no compiler");
  auto Program = llvm::sys::findProgramByName(Words[0]);
  if (!Program || !llvm::sys::fs::can_execute(*Program))
    throw Failure(fmt::format("cannot find the compiler '{}'; name one with --cc", Words[0]));
  Command.assign(Words.begin(), Words.end());
  Command[0] = *Program;
  llvm::append_range(Command, withoutUserPaths(configurationFlags(Flags)));

  std::string Probe;
  for (const std::string &Test : featureTests())
    Probe += fmt::format("#ifdef {0}\n#define {1}{0}\n#endif\n", Test, KnownPrefix.data());
  Output Result = preprocess(Probe, {"-dM", "-v"});
  if (Result.Status != 0)
    throw Failure(fmt::format("the compiler '{}' rejects these flags:\n{}", CommandLine,
                              llvm::StringRef(preprocess("", {}).Err).trim().str()));
  readMacros(Result.Out);
  readSearchPath(Result.Err);
}

HostCompiler::Output HostCompiler::preprocess(const std::string &Source,
                                              const std::vector<std::string> &Extra) const {
  ScratchFile In(Source), Out(""), Err("");
  std::vector<llvm::StringRef> Arguments(Command.begin(), Command.end());
  llvm::append_range(Arguments, Extra);
  llvm::append_range(Arguments, std::initializer_list<llvm::StringRef>{"-w", "-E", "-xc", "-"});
  int Status = llvm::sys::ExecuteAndWait(Command[0], Arguments, std::nullopt,
                                         {In.path(), Out.path(), Err.path()});
  return {Out.read(), Err.read(), Status};
}

void HostCompiler::readMacros(const std::string &Text) {
  for (llvm::StringRef Line : llvm::split(Text, '\n')) {
    if (!Line.consume_front("#define "))
      continue;
    llvm::StringRef Name = Line.take_until([](char C) { return C == ' ' || C == '('; });
    if (Name.starts_with(KnownPrefix))
      KnownTests.insert(Name.drop_front(KnownPrefix.size()).str());
    else if (Name != "__BASE_FILE__" && !Name.starts_with("__builtin_")) // tcc lists these.
      Macros[Name.str()] = Line.drop_front(Name.size()).rtrim().str();
  }
}

// The messages around the search list are translated, but only its lines are a space and a path.
void HostCompiler::readSearchPath(const std::string &Text) {
  bool InList = false;
  for (llvm::StringRef Line : llvm::split(Text, '\n')) {
    if (Line.consume_front("Target: "))
      Target = Line.trim().str();
    else if (Line.contains("<...>") && !Line.starts_with(" "))
      InList = true;
    else if (InList && Line.starts_with(" "))
      SystemDirectories.push_back(Line.trim().str());
    else
      InList = false;
  }
}

std::string HostCompiler::answer(const std::string &Test, const std::string &Argument) const {
  // The value matters only for the dates that __has_c_attribute gives.
  Output Result = preprocess(fmt::format("memsafe_answer {}({})\n", Test, Argument), {"-P"});
  llvm::StringRef Value = llvm::StringRef(Result.Out).split("memsafe_answer").second.trim();
  return Result.Status == 0 && !Value.empty() && llvm::isDigit(Value[0]) ? Value.str() : "0";
}

std::string HostCompiler::openMpFlag() const {
  if (defines("_OPENMP"))
    return "-fopenmp";
  for (const std::string &Flag : llvm::reverse(Command))
    if (Flag == "-fopenmp-simd" || Flag == "-fno-openmp-simd")
      return Flag == "-fopenmp-simd" ? Flag : "";
  return "";
}

bool HostCompiler::evaluatesArgumentsBackwards() const {
  return defines("__GNUC__") && !defines("__clang__") &&
         (defines("__x86_64__") || defines("__i386__"));
}

} // namespace memsafe
