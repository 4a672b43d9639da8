// FileContext.h: what the parts of the emitter share about one file.
#pragma once

#include "memsafe/emit/Emit.h"
#include "memsafe/emit/Printer.h"
#include "memsafe/frontend/Unit.h"
#include "memsafe/model/Syntax.h"

#include <clang/Basic/SourceManager.h>
#include <llvm/ADT/SetVector.h>

namespace memsafe {

/// A constant pointer into a static object, or to a function that has a model.
struct StaticTarget {
  int64_t Offset = 0;
  uint64_t Size = 0;
  std::optional<std::pair<int64_t, uint64_t>>
      Member;          ///< The same, for the array it is narrowed to.
  std::string StandIn; ///< The handle, for a function.
};

/// A node of the AST does not start or end at an expanded token.
struct Unplaced {};

class FileContext {
public:
  FileContext(const Unit &File, const Program &Code, const std::vector<FunctionPlan> &Plans,
              const EmitOptions &Options);

  unsigned position(clang::SourceLocation Loc) const;
  TokenRange range(const clang::Stmt *S) const;
  /// With the semicolon that ends it.
  TokenRange statementRange(const clang::Stmt *S) const;
  const clang::Token &token(unsigned Index) const { return File.source().Tokens[Index]; }

  /// Wanted, or something like it that the file does not use.
  std::string unusedName(const std::string &Wanted) const;

  /// The index of the model of Function, or None.
  Id indexOf(const clang::FunctionDecl *Function) const;
  /// Whether a function that takes handles as arguments takes one for this parameter.
  bool takesHandle(Id Function, unsigned Position) const;
  bool returnsHandle(Id Function) const;
  std::string innerName(Id Function) const;
  /// What callers leave in the slots to name Function.
  std::string calleeTag(const clang::FunctionDecl *Function) const;

  /// The handle that the address of Function carries.
  std::string functionHandle(const clang::FunctionDecl *Function);
  /// The variable that holds the handle of It.
  std::string soleHandle(const SoleObject &It);
  /// Nothing if E is not a constant, or points to nothing that has bounds.
  std::optional<StaticTarget> staticTarget(const clang::Expr *E);

  const Unit &File;
  clang::ASTContext &Context;
  const clang::SourceManager &SM;
  const Program &Code;
  const std::vector<FunctionPlan> &Plans;
  const EmitOptions &Options;
  Printer Print;
  Edits Changes;

  llvm::SetVector<const clang::FunctionDecl *> StandIns; ///< Of libc, whose address is taken.
  llvm::SetVector<const clang::RecordDecl *> SizedTypes; ///< Whose layout the output relies on.
  std::map<SoleObject, std::string> SoleHandles;
  std::set<Id> DeclaredInner;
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
/// The actions for one pointer, at byte Offset of Variable.
std::vector<std::string> bindOne(const std::string &Variable, uint64_t Offset,
                                 const StaticTarget &Target);
/// The constructor that binds and exports the variables at file scope, or "".
std::string writeConstructor(FileContext &File);

/// Whether a stand-in can be written for this function of libc.
bool canStandIn(const clang::FunctionDecl *Function, const Unit &File);
std::string writeStandIn(FileContext &File, const clang::FunctionDecl *Function);

/// Of a definition, with any attributes that Clang does not count as part of it.
unsigned firstToken(FileContext &File, const clang::FunctionDecl *Declaration);

void lowerFunction(FileContext &File, Id Index);

} // namespace memsafe
