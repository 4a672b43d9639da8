#include "memsafe/frontend/Unit.h"

#include "memsafe/frontend/HostCompiler.h"
#include "memsafe/frontend/Observers.h"
#include "memsafe/frontend/Source.h"
#include "memsafe/frontend/UnreadBodies.h"
#include "memsafe/support/Failure.h"
#include "memsafe/wrapper/CompilerFlags.h"

#include <clang/AST/ASTConsumer.h>
#include <clang/Frontend/CompilerInstance.h>
#include <clang/Frontend/FrontendAction.h>
#include <clang/Frontend/TextDiagnosticPrinter.h>
#include <clang/Frontend/Utils.h>
#include <clang/Lex/Pragma.h>
#include <clang/Lex/Preprocessor.h>
#include <clang/Lex/PreprocessorOptions.h>
#include <fmt/format.h>
#include <llvm/Support/Path.h>
#include <llvm/Support/VirtualFileSystem.h>

#if LLVM_VERSION_MAJOR >= 22
#include <clang/Driver/CreateInvocationFromArgs.h>
#endif

using namespace clang;

namespace memsafe {
namespace {

constexpr size_t LargestFile = size_t{256} << 20;
constexpr llvm::StringLiteral BorrowedHeaders = "/memsafe-host-headers";

class ReadAction : public ASTFrontendAction {
public:
  ReadAction(const HostCompiler &Host, UnreadBodies &Unread, Source &Result)
      : Host(Host), Unread(Unread), Result(Result) {}

protected:
  std::unique_ptr<ASTConsumer> CreateASTConsumer(CompilerInstance &Compiler, StringRef) override {
    impersonate(Compiler.getPreprocessor(), Host);
    recordSource(Compiler.getPreprocessor(), Host, Result);
    recordAssumptions(Compiler.getPreprocessor(), Result);
    return Unread.skipper(Result);
  }

  // The real compiler decides which warnings are errors, here as on the command line.
  void ExecuteAction() override {
    for (const char *Namespace : {"GCC", "clang"}) {
      EmptyPragmaHandler ByName("diagnostic");
      getCompilerInstance().getPreprocessor().RemovePragmaHandler(Namespace, &ByName);
    }
    ASTFrontendAction::ExecuteAction();
  }

private:
  const HostCompiler &Host;
  UnreadBodies &Unread;
  Source &Result;
};

/// Prints Clang's errors, and notes those that another reading can avoid.
class ErrorPrinter : public TextDiagnosticPrinter {
public:
  using TextDiagnosticPrinter::TextDiagnosticPrinter;

  void HandleDiagnostic(DiagnosticsEngine::Level Level, const Diagnostic &It) override {
    if (Compiler && Compiler->hasSema())
      Unread->note(It, Compiler->getSema());
    TextDiagnosticPrinter::HandleDiagnostic(Level, It);
  }

  const CompilerInstance *Compiler = nullptr;
  UnreadBodies *Unread = nullptr;
};

std::unique_ptr<llvm::MemoryBuffer> readInput(const Input &File, llvm::vfs::FileSystem &Files) {
  auto Buffer =
      File.Path == "-" ? llvm::MemoryBuffer::getSTDIN() : Files.getBufferForFile(File.Path);
  if (!Buffer)
    throw Failure(fmt::format("cannot read '{}': {}", File.Path, Buffer.getError().message()));
  StringRef Text = (*Buffer)->getBuffer();
  if (Text.size() > LargestFile)
    throw Failure(fmt::format("'{}' is over the limit of {} MiB", File.Path, LargestFile >> 20));
  if (Text.starts_with("\xff\xfe") || Text.starts_with("\xfe\xff") ||
      (Text.size() >= 4 && Text.take_front(4).count('\0') >= 2))
    throw Failure(fmt::format("'{}' is UTF-16 or UTF-32 text, which C compilers do not read; save "
                              "it as UTF-8",
                              File.Path));
  return std::move(*Buffer);
}

/// Clang keeps its own stddef.h and the like. Of the host's private headers it borrows only those
/// that it lacks, because its own would include the rest with #include_next, and omp.h, whose types
/// are those of the host's library.
void addSystemDirectories(const HostCompiler &Host, llvm::vfs::InMemoryFileSystem &Borrowed,
                          std::vector<std::string> &Arguments) {
  namespace fs = llvm::sys::fs;
  if (Host.systemDirectories().empty())
    return;
  Arguments.emplace_back("-nostdlibinc");
  for (const std::string &Directory : Host.systemDirectories()) {
    if (!fs::exists(Directory + "/stdarg.h") || fs::exists(Directory + "/stdio.h")) {
      Arguments.insert(Arguments.end(), {"-idirafter", Directory});
      continue;
    }
    std::error_code Error;
    for (fs::directory_iterator It(Directory, Error), End; It != End && !Error;
         It.increment(Error)) {
      StringRef Name = llvm::sys::path::filename(It->path());
      std::string Own = (MEMSAFE_CLANG_RESOURCES "/include/" + Name).str();
      bool Lacks = !fs::exists(Own);
      if (Lacks || (Name == "omp.h" && !fs::equivalent(Own, It->path())))
        Borrowed.addFile(
            Lacks ? (BorrowedHeaders + "/" + Name).str() : Own, 0,
            llvm::MemoryBuffer::getMemBufferCopy(fmt::format(
                "#define __malloc__(f) __malloc__\n#include \"{}\"\n#undef __malloc__\n",
                It->path())));
    }
  }
  Arguments.insert(Arguments.end(), {"-idirafter", BorrowedHeaders.str()});
}

std::vector<std::string> clangArguments(const Input &File, const HostCompiler &Host,
                                        llvm::vfs::InMemoryFileSystem &Borrowed) {
  // The real compiler decides what deserves a warning, and accepts much that Clang makes an error.
  std::vector<std::string> Arguments = {"clang",           "-fsyntax-only",
                                        "-Wno-everything", "-fbracket-depth=4096",
                                        "-resource-dir",   MEMSAFE_CLANG_RESOURCES};
  if (!Host.target().empty())
    Arguments.push_back("--target=" + Host.target());
  auto Standard = Host.macros().find("__STDC_VERSION__");
  if (Standard != Host.macros().end() && std::stol(Standard->second) > 201710)
    Arguments.emplace_back("-std=gnu2x");
  llvm::append_range(Arguments, parserFlags(File.Flags));
  addSystemDirectories(Host, Borrowed, Arguments);
  Arguments.insert(Arguments.end(), {"-xc", "-"});
  return Arguments;
}

using FileSystem = llvm::IntrusiveRefCntPtr<llvm::vfs::FileSystem>;

/// Null if Clang's driver rejects the arguments.
std::shared_ptr<CompilerInvocation> invocationFor(const std::vector<std::string> &Arguments,
                                                  const FileSystem &Files,
                                                  llvm::raw_ostream &Messages) {
  CreateInvocationOptions Driver;
#if LLVM_VERSION_MAJOR >= 22
  DiagnosticOptions Options;
  TextDiagnosticPrinter Printer(Messages, Options);
  Driver.Diags = CompilerInstance::createDiagnostics(*Files, Options, &Printer, false);
#else
  auto Options = llvm::makeIntrusiveRefCnt<DiagnosticOptions>();
  TextDiagnosticPrinter Printer(Messages, Options.get());
  Driver.Diags = CompilerInstance::createDiagnostics(Options.get(), &Printer, false);
#endif
  Driver.Diags->setIgnoreAllWarnings(true);
  Driver.VFS = Files;
  std::vector<const char *> Pointers;
  Pointers.reserve(Arguments.size());
  for (const std::string &Argument : Arguments)
    Pointers.push_back(Argument.c_str());
  std::shared_ptr<CompilerInvocation> Result = createInvocation(Pointers, Driver);
  return Driver.Diags->hasErrorOccurred() ? nullptr : Result;
}

std::unique_ptr<CompilerInstance> instanceFor(std::shared_ptr<CompilerInvocation> Invocation,
                                              const FileSystem &Files, UnreadBodies &Unread,
                                              llvm::raw_ostream &Messages) {
  DiagnosticOptions &Options = Invocation->getDiagnosticOpts();
  Options.ShowPresumedLoc = true;
  Options.ShowColors = false;
#if LLVM_VERSION_MAJOR >= 22
  auto Result = std::make_unique<CompilerInstance>(std::move(Invocation));
  Result->setVirtualFileSystem(Files);
  auto *Errors = new ErrorPrinter(Messages, Options);
  Result->createDiagnostics(Errors);
  Result->createFileManager();
#else
  auto Result = std::make_unique<CompilerInstance>();
  Result->setInvocation(std::move(Invocation));
  auto *Errors = new ErrorPrinter(Messages, &Options);
  Result->createDiagnostics(Errors);
  Result->createFileManager(Files);
#endif
  Errors->Compiler = Result.get();
  Errors->Unread = &Unread;
  return Result;
}

/// One run of Clang over the file.
struct Reading {
  Reading(const HostCompiler &Host, UnreadBodies &Unread)
      : Unread(Unread), Action(Host, Unread, Text) {}
  Reading(const Reading &) = delete;
  Reading &operator=(const Reading &) = delete;
  ~Reading() {
    if (Begun)
      Action.EndSourceFile();
  }

  /// Returns false if Clang finds errors.
  bool run(const std::vector<std::string> &Arguments, const FileSystem &Files,
           const std::string &Name, const llvm::MemoryBuffer &Contents) {
    Text.ResourceDirectory = MEMSAFE_CLANG_RESOURCES;
    std::shared_ptr<CompilerInvocation> Invocation = invocationFor(Arguments, Files, Stream);
    if (!Invocation)
      return false;
    FrontendInputFile Main(Name, InputKind(Language::C));
    Invocation->getFrontendOpts().Inputs = {Main};
    Invocation->getFrontendOpts().DisableFree = false;
    Invocation->getFrontendOpts().SkipFunctionBodies = Unread.count() > 0;
    Invocation->getPreprocessorOpts().addRemappedFile(
        Name, llvm::MemoryBuffer::getMemBuffer(Contents.getMemBufferRef()).release());
    Compiler = instanceFor(std::move(Invocation), Files, Unread, Stream);
    Begun = Compiler->createTarget() && Action.BeginSourceFile(*Compiler, Main);
    return Begun && !llvm::errorToBool(Action.Execute()) &&
           !Compiler->getDiagnostics().hasErrorOccurred() &&
           Unread.standIn(Text, Compiler->getASTContext());
  }

  UnreadBodies &Unread;
  Source Text;
  std::string Messages;
  llvm::raw_string_ostream Stream{Messages};
  std::unique_ptr<CompilerInstance> Compiler;
  ReadAction Action;
  bool Begun = false;
};

} // namespace

struct Unit::State {
  State(const Input &File, const std::string &Compiler,
        std::unique_ptr<llvm::MemoryBuffer> Contents)
      : File(File), Name(File.Path == "-" ? "<stdin>" : File.Path), Host(Compiler, File.Flags),
        Contents(std::move(Contents)) {}

  Input File;
  std::string Name;
  HostCompiler Host;
  std::unique_ptr<llvm::MemoryBuffer> Contents;
  UnreadBodies Unread;
  std::unique_ptr<Reading> Parsed;
};

Unit::Unit(const Input &File, const std::string &Compiler, std::string &Diagnostics) {
  auto Files = llvm::makeIntrusiveRefCnt<llvm::vfs::OverlayFileSystem>(
      llvm::vfs::createPhysicalFileSystem().release());
  auto Borrowed = llvm::makeIntrusiveRefCnt<llvm::vfs::InMemoryFileSystem>();
  Files->pushOverlay(Borrowed);
  if (auto Error = File.Directory.empty() ? std::error_code()
                                          : Files->setCurrentWorkingDirectory(File.Directory))
    throw Failure(fmt::format("cannot enter '{}': {}", File.Directory, Error.message()));
  Self = std::make_unique<State>(File, Compiler, readInput(File, *Files));

  std::vector<std::string> Arguments = clangArguments(File, Self->Host, *Borrowed);
  std::string OpenMp = Self->Host.openMpFlag(), Errors;
  if (!OpenMp.empty())
    Arguments.push_back(OpenMp);
  for (bool OpenMpUnread = false;;) {
    size_t Skipped = Self->Unread.count();
    Self->Parsed = std::make_unique<Reading>(Self->Host, Self->Unread);
    Self->Parsed->Text.OpenMpUnread = OpenMpUnread;
    if (Self->Parsed->run(Arguments, Files, Self->Name, *Self->Contents))
      break;
    if (!Self->Parsed->Messages.empty())
      Errors = Self->Parsed->Messages;
    if (Self->Unread.count() > Skipped)
      continue;
    if (OpenMp.empty() || std::exchange(OpenMpUnread, true)) {
      Diagnostics += Errors;
      throw Failure("");
    }
    // The compilers differ in the clauses that they know and in the loops that they accept.
    Arguments.pop_back();
  }
  Diagnostics += Self->Parsed->Messages;
  Source &Text = Self->Parsed->Text;
  Text.Index = TokenIndex(Text.Tokens);
  preprocessor().getPPCallbacks()->EndOfMainFile();
}

Unit::~Unit() = default;
ASTContext &Unit::context() const { return Self->Parsed->Compiler->getASTContext(); }
Preprocessor &Unit::preprocessor() const { return Self->Parsed->Compiler->getPreprocessor(); }
const Source &Unit::source() const { return Self->Parsed->Text; }
const HostCompiler &Unit::host() const { return Self->Host; }
const Input &Unit::input() const { return Self->File; }
const std::string &Unit::name() const { return Self->Name; }

std::vector<std::pair<std::string, std::string_view>> Unit::projectFiles() const {
  const SourceManager &SM = preprocessor().getSourceManager();
  std::vector<std::pair<std::string, std::string_view>> Files = {
      {name(), SM.getBufferData(SM.getMainFileID())}};
  for (const Inclusion &It : source().Inclusions)
    if (It.Entered.isValid() && !SM.isInSystemHeader(SM.getLocForStartOfFile(It.Entered)))
      Files.emplace_back(It.File->getName(), SM.getBufferData(It.Entered));
  return Files;
}

} // namespace memsafe
