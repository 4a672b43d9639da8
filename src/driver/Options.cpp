#include "memsafe/driver/Options.h"

#include "memsafe/support/Failure.h"

#include <fmt/format.h>
#include <llvm/ADT/StringExtras.h>

using llvm::StringRef;

namespace memsafe {
namespace {

struct Flag {
  StringRef Name;
  StringRef Value; ///< What the help calls its value; empty if it takes none.
  StringRef Help;
  void (*Apply)(Options &, const std::string &);
};

void disable(Options &To, const std::string &List) {
  for (StringRef Name : llvm::split(List, ',')) {
    if (llvm::none_of(passes(), [&](const Pass &It) { return Name == It.Name; }))
      throw Failure(fmt::format("there is no pass '{}'; --help lists them", Name.str()));
    To.Plan.Disabled.insert(Name.str());
  }
}

void disableAll(Options &To, const std::string &) {
  for (const Pass &It : passes())
    To.Plan.Disabled.insert(It.Name);
}

void chooseReport(Options &To, const std::string &Format) {
  if (!llvm::is_contained({"text", "json", "sarif", "html"}, Format))
    throw Failure(fmt::format("there is no report '{}'; choose text, json, sarif or html", Format));
  To.Report = Format;
}

unsigned positive(StringRef Option, StringRef Value) {
  unsigned Number = 0;
  if (Value.getAsInteger(10, Number) || !Number)
    throw Failure(fmt::format("option '{}' needs a positive whole number, not '{}'", Option.str(),
                              Value.str()));
  return Number;
}

using Text = const std::string &;
const Flag Flags[] = {
    {"-o", "FILE", "write the result there, not to standard output",
     [](Options &O, Text V) { O.Output = V; }},
    {"--out-dir", "DIR", "write NAME.safe.c there for each input",
     [](Options &O, Text V) { O.OutputDirectory = V; }},
    {"-p", "DIR", "take each file's flags from DIR/compile_commands.json",
     [](Options &O, Text V) { O.BuildDirectory = V; }},
    {"--cc", "COMPILER", "the compiler whose macros the code sees (default: cc)",
     [](Options &O, Text V) { O.Compiler = V; }},
    {"--extra-arg", "FLAG", "a flag for the compiler, where '--' cannot come last",
     [](Options &O, Text V) { O.CompilerFlags.push_back(V); }},
    {"--embed-runtime", "", "copy the runtime into the result",
     [](Options &O, Text) { O.EmbedRuntime = true; }},
    {"--inline-headers", "", "copy all of the project's headers into the result",
     [](Options &O, Text) { O.InlineHeaders = true; }},
    {"--no-subobject", "", "bound pointers by whole objects only",
     [](Options &O, Text) { O.Model.Subobjects = false; }},
    {"--exclude-function", "NAME", "leave that function as it is",
     [](Options &O, Text V) { O.Model.ExcludedFunctions.insert(V); }},
    {"--whole-program", "", "analyse the files as one program",
     [](Options &O, Text) { O.WholeProgram = true; }},
    {"--open-program", "", "with that: other code may use their external symbols",
     [](Options &O, Text) { O.OpenProgram = true; }},
    {"--write-facts", "FILE", "keep the analysis of the whole program there",
     [](Options &O, Text V) { O.NewFacts = V; }},
    {"--facts", "FILE", "rewrite with such facts, unless they are stale",
     [](Options &O, Text V) { O.Facts = V; }},
    {"--only-tainted", "", "check only what input can influence (weaker)",
     [](Options &O, Text) { O.Plan.OnlyTainted = true; }},
    {"--self-check", "", "test the rewriter's own work after every pass",
     [](Options &O, Text) { O.Plan.ChecksItself = true; }},
    {"--trap-overflow", "", "check the arithmetic of sizes and indices",
     [](Options &O, Text) { O.Plan.TrapOverflow = true; }},
    {"--no-opt", "", "put a check at every access", disableAll},
    {"--disable", "PASS,...", "switch single passes off", disable},
    {"--stats", "", "print how the accesses were decided",
     [](Options &O, Text) { O.Stats = true; }},
    {"--diff", "", "print the changes as a unified diff", [](Options &O, Text) { O.Diff = true; }},
    {"--report", "FORMAT", "print each decision and why: text, json, sarif or html", chooseReport},
    {"--check", "", "print the errors that are certain, and write nothing",
     [](Options &O, Text) { O.Check = true; }},
    {"--verify", "", "prove the program safe, or find an input that breaks it",
     [](Options &O, Text) { O.Verify = true; }},
    {"--timeout", "SECONDS", "with that: give up after so long (default: 60)",
     [](Options &O, Text V) { O.Seconds = positive("--timeout", V); }},
    {"--memory-limit", "MIB", "with that: use about so much memory at most (default: 2048)",
     [](Options &O, Text V) { O.Mebibytes = positive("--memory-limit", V); }},
    {"--leaks", "", "with that: count a lost heap block as an error",
     [](Options &O, Text) { O.Leaks = true; }},
    {"--emit-task", "", "write self-contained C in which an error calls reach_error()",
     [](Options &O, Text) { O.EmitTask = true; }},
    {"-j", "N", "check so many files at once (default: one per processor)",
     [](Options &O, Text V) { O.Jobs = positive("-j", V); }},
    {"--print-include-dir", "", "print the directory that holds memsafe.h",
     [](Options &O, Text) { O.Asks = Options::Query::IncludeDirectory; }},
    {"--version", "", "print the version",
     [](Options &O, Text) { O.Asks = Options::Query::Version; }},
    {"--help", "", "print this text", [](Options &O, Text) { O.Asks = Options::Query::Help; }},
};

[[noreturn]] void rejectUnknown(StringRef Name) {
  const Flag *Near =
      std::min_element(std::begin(Flags), std::end(Flags), [&](const Flag &A, const Flag &B) {
        return Name.edit_distance(A.Name) < Name.edit_distance(B.Name);
      });
  std::string Hint = !Name.starts_with("--") ? "flags for the compiler go after '--'"
                     : Name.edit_distance(Near->Name) <= 2
                         ? fmt::format("did you mean '{}'?", Near->Name.str())
                         : "--help lists the options";
  throw Failure(fmt::format("unknown option '{}'; {}", Name.str(), Hint));
}

void validate(const Options &It) {
  if (It.Asks != Options::Query::Nothing)
    return;
  if (It.Inputs.empty() && It.BuildDirectory.empty())
    throw Failure("no input file; --help shows the usage");
  if (!It.Output.empty() && !It.OutputDirectory.empty())
    throw Failure("-o and --out-dir exclude each other");
  if (!It.Verify && (It.Seconds || It.Mebibytes || It.Leaks))
    throw Failure("--timeout, --memory-limit and --leaks need --verify");
  if (It.Verify &&
      (It.reviews() || It.EmitTask || !It.OutputDirectory.empty() || !It.Facts.empty() ||
       It.OpenProgram || It.Plan.OnlyTainted || It.Plan.TrapOverflow))
    throw Failure("--verify takes the whole program and all of its memory errors, and writes only "
                  "the inputs of a failure (-o)");
  if (It.Inputs.size() != 1 && It.OutputDirectory.empty() && !It.Verify &&
      (!It.Output.empty() || !It.reviews()))
    throw Failure("several files need --out-dir");
  if (It.Stats + It.Diff + It.Check + !It.Report.empty() > 1)
    throw Failure("--stats, --diff, --check and --report exclude each other");
  if (It.Check && !(It.Output.empty() && It.OutputDirectory.empty() && It.NewFacts.empty()))
    throw Failure("--check writes nothing, so it takes no -o, --out-dir or --write-facts");
  if (!It.Facts.empty() && It.WholeProgram)
    throw Failure("--facts takes the place of --whole-program and --write-facts");
  if (!(It.Facts.empty() && It.NewFacts.empty()) && llvm::is_contained(It.Inputs, "-"))
    throw Failure("facts cannot be about standard input");
}

} // namespace

Options parseOptions(const std::vector<std::string> &Arguments) {
  Options Result;
  for (auto At = Arguments.begin(); At != Arguments.end(); ++At) {
    StringRef Argument = *At == "-h" ? StringRef("--help") : StringRef(*At);
    if (Argument == "--") {
      Result.CompilerFlags.insert(Result.CompilerFlags.end(), At + 1, Arguments.end());
      break;
    }
    if (Argument == "-" || !Argument.starts_with("-")) {
      Result.Inputs.push_back(*At);
      continue;
    }
    bool Long = Argument.starts_with("--");
    StringRef Name = Long ? Argument.split('=').first : Argument.take_front(2);
    const Flag *Found = llvm::find_if(Flags, [&](const Flag &It) { return It.Name == Name; });
    if (Found == std::end(Flags))
      rejectUnknown(Long ? Name : Argument);
    bool Attached = Argument.size() > Name.size();
    std::string Value = Attached ? Argument.drop_front(Name.size() + Long).str() : "";
    if (!Found->Value.empty() && !Attached && At + 1 != Arguments.end())
      Value = *++At;
    if (Found->Value.empty() ? Attached : Value.empty())
      throw Failure(fmt::format("option '{}' {}", Name.str(),
                                Found->Value.empty() ? "takes no value" : "needs a value"));
    Found->Apply(Result, Value);
  }
  Result.Model.DirectCalls = Result.Plan.enabled("registers");
  Result.Model.Types = Result.Plan.enabled("types");
  Result.WholeProgram |= !Result.NewFacts.empty() || Result.Verify;
  Result.EmbedRuntime |= Result.EmitTask;
  Result.InlineHeaders |= Result.EmitTask;
  // A verifier gains nothing from a second copy of a loop, or from a check of two accesses.
  if (Result.Verify || Result.EmitTask)
    Result.Plan.Disabled.insert({"callers", "hoist", "neighbours"});
  Result.Closed = Result.WholeProgram && !Result.OpenProgram;
  validate(Result);
  return Result;
}

std::string helpText() {
  std::string Text =
      "Usage: memsafe-rewrite FILE.c [-o FILE.safe.c] [OPTIONS] [-- COMPILER_FLAGS]\n\n"
      "Rewrites C so that a memory error stops the program before it happens.\n\nOptions:\n";
  for (const Flag &It : Flags) {
    StringRef Separator = It.Value.empty() ? "" : It.Name.starts_with("--") ? "=" : " ";
    Text += fmt::format("  {:<25} {}\n", (It.Name + Separator + It.Value).str(), It.Help.str());
  }
  Text += "\nPasses:\n";
  for (const Pass &It : passes())
    Text += fmt::format("  {:<25} {}\n", It.Name, It.Summary);
  return Text + "\nExit status: 0 done, 1 findings, 2 bad usage or input, 3 no verdict.\n";
}

} // namespace memsafe
