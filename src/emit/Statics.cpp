// Statics.cpp: the pointers in constant initialisers, which get their entries at start-up.
#include "memsafe/emit/FileContext.h"
#include "memsafe/model/Constants.h"
#include "memsafe/model/DeadCode.h"
#include "memsafe/support/Text.h"

#include <clang/AST/RecordLayout.h>
#include <fmt/format.h>

using namespace clang;

namespace memsafe {
namespace {

bool isDefinedHere(const VarDecl *Variable) {
  return Variable ==
         (Variable->getDefinition() ? Variable->getDefinition() : Variable->getActingDefinition());
}

/// Another file may declare it without its size. Those in sections are walked from one to the next.
bool isExported(const VarDecl *Variable) {
  return Variable->isExternallyVisible() && Variable->getType()->isAggregateType() &&
         Variable->getTLSKind() == VarDecl::TLS_None && !Variable->hasAttr<SectionAttr>() &&
         !Variable->hasAttr<AliasAttr>() && !Variable->isWeak();
}

/// Whether the plain build keeps it. If not, we must not: what it points to may not exist.
bool survives(const VarDecl *Variable, FileContext &File) {
  if (Variable->isExternallyVisible())
    return true;
  if (!Variable->isUsed())
    return false;
  if (!File.Survivors)
    File.Survivors = findSurvivors(File.Context);
  return File.Survivors->contains(Variable->getCanonicalDecl());
}

} // namespace

std::string FileContext::soleHandle(const SoleObject &It) {
  auto [Found, IsNew] = SoleHandles.try_emplace(It);
  if (IsNew && It.Function == None) {
    Found->second = It.Size ? fmt::format("memsafe_member_{}_{}_of_", It.Offset, It.Size)
                            : "memsafe_handle_of_";
    Found->second += Code.Symbols[It.Index].Name;
  } else if (IsNew) {
    const Function &F = Code.Functions[It.Function];
    auto Publishes = [](const Traffic::OfCall &Call) { return Call.Publishes; };
    auto Earlier = llvm::ArrayRef(Plans[It.Function].Routes.Calls).take_front(It.Index + 1);
    Found->second =
        fmt::format("memsafe_block_{}_of_{}",
                    Publishes(Earlier.back()) ? llvm::count_if(Earlier, Publishes) : 0, F.Name);
  }
  return Found->second;
}

static std::vector<std::string> bindOne(FileContext &File, const std::string &Variable,
                                        uint64_t Offset, const StaticTarget &Target) {
  if (Target.Function)
    return {fmt::format("MEMSAFE_SET({}, {}, {})", Variable, Offset,
                        File.functionHandle(static_cast<const FunctionDecl *>(Target.Function)))};
  std::vector<std::string> Actions = {
      fmt::format("MEMSAFE_BIND({}, {}, {}, {})", Variable, Offset, Target.Offset, Target.Size)};
  if (Target.Member)
    Actions.push_back(fmt::format("MEMSAFE_BIND_MEMBER({}, {}, {}, {})", Variable, Offset,
                                  Target.Member->first, Target.Member->second));
  return Actions;
}

StaticBindings bindStatic(FileContext &File, const VarDecl *Variable, const std::string &Table) {
  StaticBindings Result;
  if (!Variable->getInit() || !carriesPointers(Variable->getType()) || !survives(Variable, File))
    return Result;
  std::string Name = Variable->getName().str(), Rows;
  forEachInitialiser(Variable->getInit(), 0, File.Context, [&](const Expr *E, uint64_t Offset) {
    std::optional<StaticTarget> Target = staticTarget(E, File.File, File.Options.Subobjects);
    if (Target && !Target->Function && !Target->Member && Target->Offset >= 0)
      Rows += fmt::format("{}{{{}, {}, {}}}", Rows.empty() ? "" : ", ", Offset, Target->Offset,
                          Target->Size);
    else if (Target)
      llvm::append_range(Result.Actions, bindOne(File, Name, Offset, *Target));
  });
  if (!Rows.empty()) {
    Result.Rows = fmt::format("static const memsafe_binding {}[] = {{{}}}; ", Table, Rows);
    Result.Actions.push_back(fmt::format("MEMSAFE_BIND_ALL({}, {})", Name, Table));
  }
  return Result;
}

/// For each global, the statements that set its sole handles.
static llvm::StringMap<std::vector<std::string>> publishGlobals(const FileContext &File) {
  llvm::StringMap<std::vector<std::string>> Result;
  for (const auto &[It, Handle] : File.SoleHandles) {
    if (It.Function != None)
      continue;
    const std::string &Name = File.Code.Symbols[It.Index].Name;
    Result[Name].push_back(
        It.Size
            ? fmt::format("{0} = MEMSAFE_BLOCK(MEMSAFE_SLOT({1}, {2}), {3}, MEMSAFE_GLOBAL({1}))",
                          Handle, Name, It.Offset, It.Size)
            : fmt::format("{} = MEMSAFE_GLOBAL({})", Handle, Name));
  }
  return Result;
}

std::string writeConstructor(FileContext &File) {
  auto Publishing = publishGlobals(File);
  std::string Undefine, Body;
  bool SharesPointers = false;
  for (const Decl *D : File.Context.getTranslationUnitDecl()->decls()) {
    const auto *Variable = dyn_cast<VarDecl>(D);
    if (!Variable || File.SM.isInSystemHeader(File.SM.getExpansionLoc(Variable->getLocation())))
      continue;
    SharesPointers |= Variable->isExternallyVisible() && Variable->isUsed() &&
                      carriesPointers(Variable->getType());
    if (!isDefinedHere(Variable) || Variable->getStorageClass() == SC_Register)
      continue;
    std::string Name = Variable->getName().str();
    StaticBindings Bindings = bindStatic(File, Variable, "memsafe_rows");
    if (std::optional<uint64_t> Size =
            isExported(Variable) ? sizeOfVariable(Variable, File.Context) : std::nullopt)
      Bindings.Actions.push_back(fmt::format("MEMSAFE_EXPORT({}, {})", Name, *Size));
    llvm::append_range(Bindings.Actions, Publishing.lookup(Name));
    if (Bindings.Actions.empty() || !survives(Variable, File))
      continue;
    if (Variable->getIdentifier()->hasMacroDefinition())
      Undefine += "#undef " + Name + "\n";
    Body += fmt::format("  {{ {}{}}}\n", Bindings.Rows, asStatements(Bindings.Actions));
  }
  if (SharesPointers && File.CallsOutside)
    Body += "  MEMSAFE_SHARES_POINTERS();\n";
  return Body.empty()
             ? ""
             : fmt::format(
                   "{}MEMSAFE_CONSTRUCTOR static void memsafe_bind_statics(void) {{\n{}}}\n",
                   Undefine, Body);
}

} // namespace memsafe
