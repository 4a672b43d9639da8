// FileContext.h: what the parts of the emitter share about one file.
#pragma once

#include "memsafe/emit/Emit.h"
#include "memsafe/emit/Printer.h"
#include "memsafe/frontend/Unit.h"
#include "memsafe/model/Callees.h"
#include "memsafe/schedule/Schedule.h"

#include <clang/Basic/SourceManager.h>
#include <llvm/ADT/SetVector.h>

namespace memsafe {

class FileContext {
public:
  FileContext(const Unit &File, const Program &Code, const FilePlan &Plans,
              const std::vector<Schedule> &Schedules, const EmitOptions &Options);

  unsigned position(clang::SourceLocation Loc) const;
  TokenRange range(const clang::Stmt *S) const;
  const clang::Token &token(unsigned Index) const { return File.source().Tokens[Index]; }

  /// Wanted, or something like it that the file does not use.
  std::string unusedName(const std::string &Wanted) const;

  /// The index of the model of Function, or None.
  Id indexOf(const clang::FunctionDecl *Function) const;
  std::string innerName(Id Function) const;
  /// What callers leave in the slots to name Function.
  std::string calleeTag(const clang::FunctionDecl *Function) const;

  /// The handle that the address of Function carries.
  std::string functionHandle(const clang::FunctionDecl *Function);
  /// The variable that holds the handle of It.
  std::string soleHandle(const SoleObject &It);

  const Unit &File;
  clang::ASTContext &Context;
  const clang::SourceManager &SM;
  const Program &Code;
  const std::vector<FunctionPlan> &Plans;
  const std::vector<Schedule> &Schedules;
  const EmitOptions &Options;
  Printer Print;
  Edits Changes;

  llvm::SetVector<const clang::FunctionDecl *> StandIns; ///< Of libc, whose address is taken.
  llvm::SetVector<const clang::RecordDecl *> SizedTypes; ///< Whose layout the output relies on.
  std::map<SoleObject, std::string> SoleHandles;
  std::set<Id> DeclaredInner;
  std::optional<llvm::DenseSet<const clang::Decl *>> Survivors; ///< Found when first needed.
  bool UsesHeap = false, CallsOutside = false;

private:
  llvm::DenseMap<const clang::FunctionDecl *, Id> Indices;
};

/// What gives the pointers of a variable with static storage their handles.
struct StaticBindings {
  std::string Rows; ///< The declaration of a table, or "".
  std::vector<std::string> Actions;
};
StaticBindings bindStatic(FileContext &File, const clang::VarDecl *Variable,
                          const std::string &Table);
/// The constructor that binds and exports the variables at file scope, or "".
std::string writeConstructor(FileContext &File);

/// Whether a stand-in can be written for this function of libc.
bool canStandIn(const clang::FunctionDecl *Function, const Unit &File);
std::string writeStandIn(FileContext &File, const clang::FunctionDecl *Function);

/// Edits the declarations of a function as its schedule says.
void writeFunction(FileContext &File, Id Index);
/// The same, with the macros put aside that would undo that.
void writeProtected(FileContext &File, Id Index);

} // namespace memsafe
