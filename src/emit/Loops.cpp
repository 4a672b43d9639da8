// Loops.cpp: writes a loop with its guard, its checked copy and the bounds fetched before it.
#include "memsafe/emit/Files.h"
#include "memsafe/emit/GuardText.h"
#include "memsafe/emit/Writer.h"

#include <fmt/format.h>
#include <llvm/Support/SaveAndRestore.h>

using namespace clang;

namespace memsafe {
namespace {

class LoopNames : public GuardNames {
public:
  LoopNames(Writer &W, Id At) : W(W), Statement(W.Blocks ? None : At) {}

  std::string variable(Id Variable) override { return W.F.Variables[Variable].Name; }
  std::string object(Id Object) override { return W.F.Objects[Object].Name; }
  std::string variableHandle(Id Variable) override { return handleName(W, Variable); }
  std::string objectHandle(Id Object) override {
    return text(W, handleOfNamed(W.F, W.Plan, Object));
  }
  std::string soleHandle(Id Value) override { return text(W, {Term::Kind::Sole, Value}); }
  std::string temporary(Id Number) override {
    std::string &Name = Temporaries[Number];
    return Name = Name.empty() ? W.Added.temporary("memsafe_i64", 'g', Statement) : Name;
  }

private:
  Writer &W;
  Id Statement;
  std::map<Id, std::string> Temporaries;
};

std::string coveredComment(Writer &W, const LoopPlan &Its) {
  constexpr size_t MostListed = 8, LongestListed = 40;
  llvm::SetVector<std::string, std::vector<std::string>, std::set<std::string>> Texts;
  for (Id Access : Its.Covered) {
    std::string Text = W.File.Print.flatten(
        W.File.range(static_cast<const Expr *>(W.F.Accesses[Access].Syntax)), Edits());
    Text = resolvePlaceholders(Text, 0);
    Texts.insert(Text.size() > LongestListed ? Text.substr(0, LongestListed) + "..." : Text);
  }
  std::vector<std::string> Listed = Texts.takeVector();
  if (Listed.size() > MostListed) {
    Listed[MostListed] = fmt::format("and {} more", Listed.size() - MostListed);
    Listed.resize(MostListed + 1);
  }
  for (Id Call : Its.CoveredCalls)
    if (std::string Name = W.File.Code.Functions[W.F.Calls[Call].Callee].Name + "()";
        !llvm::is_contained(Listed, Name))
      Listed.push_back(Name);
  return Listed.empty() ? "" : " /* covers " + commentSafe(joined(Listed, ", ")) + " */";
}

void writeParts(Writer &W, Id At) {
  for (Id Part : llvm::drop_begin(W.F.Steps[At].Operands))
    writeStep(W, Part);
}

/// Takes the first clause out of the loop, and returns it as a statement.
std::string takeInit(Writer &W, Id Init) {
  Step::Kind What = W.F.Steps[Init].What;
  if (What == Step::Kind::Nothing)
    return "";
  std::string Text = W.File.Print.flatten(W.range(Init), W.File.Changes);
  W.File.Changes.replace(W.range(Init), ";");
  return Text + " ";
}

std::string checkedCopy(Writer &W, Id At, Id Version) {
  FileContext &File = W.File;
  TokenRange Range = W.range(At);
  Edits::Table Before = File.Changes.snapshot(Range);
  llvm::SaveAndRestore Other(W.Current, &W.Steps.Versions[Version]);
  writeParts(W, At);
  // A short copy stays on one line, which spares the output a line number.
  constexpr unsigned LongestOnOneLine = 40;
  std::optional<std::string> Copy;
  if (!W.Blocks && Range.Last - Range.First > LongestOnOneLine)
    Copy = copyLines(File.File, File.Print, File.Changes, Range);
  if (!Copy)
    Copy = File.Print.flatten(Range, File.Changes);
  File.Changes.restore(Range, std::move(Before));
  W.Moved.erase(W.Moved.lower_bound(At), W.Moved.lower_bound(W.F.Steps[At].End));
  return *Copy;
}

} // namespace

void writeLoop(Writer &W, Id At) {
  const Additions &Added = W.at(At);
  Id Init = W.F.Steps[At].Operands[0];
  if (W.F.Steps[Init].What == Step::Kind::Declarations)
    writeDeclarations(W, Init, true);
  else
    writeStep(W, Init);
  std::string Opening = Added.InitFirst ? takeInit(W, Init) : "", Closing;
  if (const LoopPlan *Its = Added.Hoisted) {
    LoopNames Names(W, At);
    if (Added.Copy != None)
      Opening += fmt::format("if ({}MEMSAFE_GUARD({})){} {{ ",
                             Added.UnlessCovered ? "memsafe_covered || " : "",
                             guardText(Its->Guard, Names), W.Blocks ? "" : coveredComment(W, *Its));
    for (auto [Bounds, Handle] : llvm::zip(Added.Bounds, Its->Holds))
      Opening +=
          fmt::format("MEMSAFE_HOLD({}, {}); ", temporaryName(W, Bounds), guardText(Handle, Names));
    if (Added.Copy != None)
      Closing = " } else { " + checkedCopy(W, At, Added.Copy) + " }";
  }
  writeParts(W, At);
  Closing += " " + asStatements(texts(W, Added.After));
  if (!Opening.empty() || !Added.After.empty())
    W.File.Changes.wrap(W.range(At), "{ " + Opening, Closing + "}");
}

} // namespace memsafe
