// Loops.cpp: writes a loop with its guard, its checked copy and the bounds fetched before it.
#include "memsafe/emit/Files.h"
#include "memsafe/emit/GuardText.h"
#include "memsafe/emit/Lowering.h"
#include "memsafe/support/Text.h"

#include <fmt/format.h>
#include <llvm/Support/SaveAndRestore.h>

using namespace clang;

namespace memsafe {

void Lowering::loopParts(const Stmt *S) {
  Breakable.push_back(S);
  if (const auto *For = dyn_cast<ForStmt>(S)) {
    fullExpression(For->getCond(), false);
    fullExpression(For->getInc(), true);
    statement(For->getBody());
  } else if (const auto *While = dyn_cast<WhileStmt>(S)) {
    fullExpression(While->getCond(), false);
    statement(While->getBody());
  } else {
    statement(cast<DoStmt>(S)->getBody());
    fullExpression(cast<DoStmt>(S)->getCond(), false);
  }
  Breakable.pop_back();
}

class Lowering::LoopNames : public GuardNames {
public:
  explicit LoopNames(Lowering &Owner) : Owner(Owner) {}

  std::string variable(Id Variable) override { return Owner.F.Variables[Variable].Name; }
  std::string object(Id Object) override { return Owner.F.Objects[Object].Name; }
  std::string variableHandle(Id Variable) override { return Owner.variableHandle(Variable); }
  std::string objectHandle(Id Object) override {
    std::vector<std::string> Steps;
    std::string Handle = Owner.objectHandle(Object, object(Object), Steps);
    return Steps.empty() ? Handle : fmt::format("({}, {})", Steps[0], Handle);
  }
  std::string soleHandle(Id Value) override {
    return Owner.File.soleHandle(Owner.Plan.Given.Soles[Value]);
  }
  std::string temporary(Id Number) override {
    std::string &Name = Temporaries[Number];
    return Name = Name.empty() ? Owner.Added.temporary("memsafe_i64", 'g') : Name;
  }

private:
  Lowering &Owner;
  std::map<Id, std::string> Temporaries;
};

std::string Lowering::coveredComment(const LoopPlan &Its) {
  constexpr size_t MostListed = 8, LongestListed = 40;
  llvm::SetVector<std::string, std::vector<std::string>, std::set<std::string>> Texts;
  for (Id Access : Its.Covered) {
    std::string Text = File.Print.flatten(
        File.range(static_cast<const Expr *>(F.Accesses[Access].Syntax)), Edits());
    Text = resolvePlaceholders(Text, 0);
    Texts.insert(Text.size() > LongestListed ? Text.substr(0, LongestListed) + "..." : Text);
  }
  std::vector<std::string> Listed = Texts.takeVector();
  if (Listed.size() > MostListed) {
    Listed[MostListed] = fmt::format("and {} more", Listed.size() - MostListed);
    Listed.resize(MostListed + 1);
  }
  for (Id Call : Its.CoveredCalls)
    if (std::string Name = File.Code.Functions[F.Calls[Call].Callee].Name + "()";
        !llvm::is_contained(Listed, Name))
      Listed.push_back(Name);
  return Listed.empty() ? "" : " /* covers " + commentSafe(joined(Listed, ", ")) + " */";
}

void Lowering::optimisedLoop(const Stmt *S, Id Index, const LoopPlan &Its) {
  TokenRange Range = File.statementRange(S);
  Locals::FullExpression Scope(Added);
  std::string Opening = "{ ", Closing = " }";
  if (const Stmt *Init = isa<ForStmt>(S) && Its.AfterInit ? cast<ForStmt>(S)->getInit() : nullptr) {
    Opening += take(Init) + (isa<Expr>(Init) ? "; " : " ");
    File.Changes.replace(File.range(Init), isa<Expr>(Init) ? "" : ";");
  }

  LoopNames Names(*this);
  std::map<Id, std::string> KeptBefore = KeptHandles;
  if (!Its.Guard.empty()) {
    bool ByCaller = !Retrying && Its.Holds.empty() && Its.CoveredCalls.empty() && Plan.TakesCover &&
                    llvm::all_of(Plan.Checks, [&](const CheckPlan &It) {
                      return It.Loop != Index || It.ByCaller;
                    });
    Opening += fmt::format("if ({}MEMSAFE_GUARD({})){} {{ ", ByCaller ? "memsafe_covered || " : "",
                           guardText(Its.Guard, Names), ExpressionDepth ? "" : coveredComment(Its));
    Edits::Table Before = File.Changes.snapshot(Range);
    InCheckedCopy = true;
    loopParts(S);
    InCheckedCopy = false;
    // A short copy stays on one line, which spares the output a line number.
    constexpr unsigned LongestOnOneLine = 40;
    std::optional<std::string> Copy;
    if (!ExpressionDepth && Range.Last - Range.First > LongestOnOneLine)
      Copy = copyLines(File.File, File.Print, File.Changes, Range);
    Closing = " } else { " + (Copy ? *Copy : File.Print.flatten(Range, File.Changes)) + " } }";
    File.Changes.restore(Range, std::move(Before));
    Peeks.erase(Range);
    KeptHandles = KeptBefore;
  }
  for (Id Hold = 0; Hold < Its.Holds.size(); ++Hold) {
    std::string Bounds = Held[{Index, Hold}] = Added.temporary("memsafe_bounds", 'b');
    Opening += fmt::format("MEMSAFE_HOLD({}, {}); ", Bounds, guardText(Its.Holds[Hold], Names));
  }
  OpenLoops.insert(Index);
  loopParts(S);
  OpenLoops.erase(Index);
  KeptHandles = std::move(KeptBefore);
  File.Changes.wrap(Range, Opening, Closing);
}

void Lowering::retriedLoop(const Stmt *S, Id Index) {
  llvm::SaveAndRestore Copy(InCheckedCopy, false), Second(Retrying, true);
  optimisedLoop(S, Index, Plan.RetriedLoops[Index]);
}

void Lowering::loop(const Stmt *S) {
  const Stmt *Init = isa<ForStmt>(S) ? cast<ForStmt>(S)->getInit() : nullptr;
  if (const auto *Declarations = dyn_cast_or_null<DeclStmt>(Init))
    declarations(Declarations, true);
  else
    fullExpression(cast_or_null<Expr>(Init), true);

  auto Found = Loops.find(S);
  const std::vector<LoopPlan> &Plans = InCheckedCopy ? Plan.RetriedLoops : Plan.Loops;
  const LoopPlan *Its =
      Found == Loops.end() || Retrying || Plans.empty() ? nullptr : &Plans[Found->second];
  if (Its && (!Its->Holds.empty() || !Its->Guard.empty() || !Its->Covered.empty()) &&
      (Its->Guard.empty() || !changesMacros(File.File, File.Print, File.statementRange(S))))
    InCheckedCopy ? retriedLoop(S, Found->second) : optimisedLoop(S, Found->second, *Its);
  else
    loopParts(S);

  std::vector<std::string> Ends = endings([&](const Object &It) { return It.Scope == S; });
  if (!Ends.empty())
    File.Changes.wrap(File.statementRange(S), "{ ", " " + asStatements(Ends) + "}");
}

} // namespace memsafe
