#include "memsafe/emit/FileContext.h"

#include "memsafe/support/Failure.h"

#include <llvm/Support/xxhash.h>

#include <fmt/format.h>

using namespace clang;

namespace memsafe {

FileContext::FileContext(const Unit &File, const Program &Code, const FilePlan &Plans,
                         const std::vector<Schedule> &Schedules, const EmitOptions &Options)
    : File(File), Context(File.context()), SM(Context.getSourceManager()), Code(Code), Plans(Plans),
      Schedules(Schedules), Options(Options), Print(File) {
  for (const Schedule &It : Schedules) {
    UsesHeap |= It.UsesHeap;
    CallsOutside |= It.CallsOutside;
  }
  for (Id Index = 0; Index < Code.Functions.size(); ++Index)
    Indices[static_cast<const FunctionDecl *>(Code.Functions[Index].Declaration)
                ->getCanonicalDecl()] = Index;
}

unsigned FileContext::position(SourceLocation Loc) const {
  std::optional<unsigned> Found = File.source().Index.find(Loc);
  if (!Found)
    throw Failure(
        fmt::format("{}: cannot find this code among the file's tokens; exclude its function",
                    Loc.printToString(SM)));
  return *Found;
}

TokenRange FileContext::range(const Stmt *S) const {
  return {position(S->getBeginLoc()), position(S->getEndLoc())};
}

std::string FileContext::unusedName(const std::string &Wanted) const {
  std::string Name = Wanted;
  while (Context.Idents.find(Name) != Context.Idents.end())
    Name += '_';
  return Name;
}

Id FileContext::indexOf(const FunctionDecl *Function) const {
  auto Found = Indices.find(Function->getCanonicalDecl());
  return Found == Indices.end() ? None : Found->second;
}

std::string FileContext::innerName(Id Function) const {
  return unusedName(Code.Functions[Function].Name + "_inner");
}

std::string FileContext::calleeTag(const FunctionDecl *Function) const {
  const FunctionDecl *Definition = Function->getDefinition();
  if (Definition && Definition->isInlined() && Definition->isExternallyVisible() &&
      indexOf(Function) != None)
    return fmt::format("MEMSAFE_NAME({:#x})",
                       llvm::xxh3_64bits(Function->getName()) % 0x3ffffff * 32 + 1);
  return Function->getName().str();
}

std::string FileContext::functionHandle(const FunctionDecl *Function) {
  if (!canStandIn(Function, File))
    return "MEMSAFE_UNKNOWN";
  StandIns.insert(Function->getCanonicalDecl());
  return fmt::format("memsafe_model_of_{}()", Function->getName().str());
}

} // namespace memsafe
