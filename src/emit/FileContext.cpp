#include "memsafe/emit/FileContext.h"

#include <llvm/Support/xxhash.h>

#include <fmt/format.h>

using namespace clang;

namespace memsafe {

FileContext::FileContext(const Unit &File, const Program &Code,
                         const std::vector<FunctionPlan> &Plans, const EmitOptions &Options)
    : File(File), Context(File.context()), SM(Context.getSourceManager()), Code(Code), Plans(Plans),
      Options(Options), Print(File) {
  for (Id Index = 0; Index < Code.Functions.size(); ++Index)
    Indices[static_cast<const FunctionDecl *>(Code.Functions[Index].Declaration)
                ->getCanonicalDecl()] = Index;
}

unsigned FileContext::position(SourceLocation Loc) const {
  std::optional<unsigned> Found = File.source().Index.find(Loc);
  if (!Found)
    throw Unplaced{};
  return *Found;
}

TokenRange FileContext::range(const Stmt *S) const {
  return {position(S->getBeginLoc()), position(S->getEndLoc())};
}

TokenRange FileContext::statementRange(const Stmt *S) const {
  const Stmt *Tail = S;
  while (!isa<Expr, CompoundStmt, DeclStmt, DoStmt, ReturnStmt, AsmStmt, IndirectGotoStmt>(Tail)) {
    const Stmt *Last = nullptr;
    for (const Stmt *Child : Tail->children())
      Last = Child ? Child : Last;
    if (!Last)
      break;
    Tail = Last;
  }
  TokenRange Result{position(S->getBeginLoc()), position(Tail->getEndLoc())};
  if (!isa<CompoundStmt, DeclStmt, NullStmt>(Tail) && token(Result.Last + 1).is(tok::semi))
    ++Result.Last;
  return Result;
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

bool FileContext::takesHandle(Id Index, unsigned Position) const {
  const Function &F = Code.Functions[Index];
  Id Variable = F.Parameters[Position];
  return carriesPointers(
             static_cast<const FunctionDecl *>(F.Declaration)->getParamDecl(Position)->getType()) &&
         (Variable == None ? Plans[Index].Routes.Parameters[Position]
                           : Plans[Index].Metadata.Variables[Variable]);
}

bool FileContext::returnsHandle(Id Index) const {
  const auto *Declaration = static_cast<const FunctionDecl *>(Code.Functions[Index].Declaration);
  return Declaration->getReturnType()->isPointerType() && Plans[Index].Routes.Result;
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
