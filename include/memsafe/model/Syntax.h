// Syntax.h: the readings of C's syntax on which the model and the emitter must agree.
#pragma once

#include "memsafe/model/Libc.h"
#include "memsafe/model/Model.h"

#include <clang/AST/ASTContext.h>
#include <clang/AST/Attr.h>
#include <clang/AST/Expr.h>
#include <clang/AST/ExprCXX.h>

namespace memsafe {

class Unit;

/// How an lvalue or a pointer is derived from the thing that bounds it. For `p->rows[i][j]` the
/// root is `p`, and the arrays are `p->rows[i]` and `p->rows`.
struct Path {
  enum class Kind {
    Pointer,   ///< Root is a pointer value with a handle of its own.
    Object,    ///< Root is an lvalue that names a variable or a compound literal.
    Unsized,   ///< The same, but its size is not known here.
    Literal,   ///< Root is a string literal, decayed.
    Temporary, ///< Root is a struct that is not an lvalue.
    Function,  ///< Root names a function.
    Trusted    ///< Storage of libc or the linker, whose bounds we cannot know.
  };
  Kind From = Kind::Trusted;
  const clang::Expr *Root = nullptr;
  llvm::SmallVector<const clang::Expr *, 2> Arrays; ///< Innermost first.
  bool Indirect = false;    ///< There is a pointer on the way, if only a decayed array.
  bool Moved = false;       ///< The address may differ from the root's.
  bool SteppedBack = false; ///< It is ((T *)Root)[-1], which may reach the whole object.
  bool RootImplied = false; ///< The last array is a plain member of the root object.

  /// The arrays and the root object, as far as an access needs checking against them.
  llvm::SmallVector<const clang::Expr *, 2> namedBounds(bool Subobjects) const;
  bool needsHandle() const { return From == Kind::Pointer || From == Kind::Unsized; }
  /// Whether one named array is all that bounds it.
  bool boundedByName(bool Subobjects) const {
    return !needsHandle() && namedBounds(Subobjects).size() == 1;
  }
};

Path pathOfPlace(const clang::Expr *LValue, const clang::ASTContext &Context);
Path pathOfPointer(const clang::Expr *Pointer, const clang::ASTContext &Context);

/// For a cast to a pointer to a struct, the size that must fit in a member for the pointer to stay
/// narrowed to it.
std::optional<uint64_t> wideningSize(const clang::Expr *E, const clang::ASTContext &Context);
/// For `(char *)p - 16` or `((size_t *)p)[-1]`, which leave a part for its whole, the cast.
const clang::Expr *steppedBackFrom(const clang::Expr *E, const clang::ASTContext &Context);
/// For `(T *)((uintptr_t)p & ~7)` and the like, the one pointer that goes into it.
const clang::Expr *rederivedFrom(const clang::CastExpr *ToPointer,
                                 const clang::ASTContext &Context);
/// The expression that gives a statement expression its value, or null.
const clang::Expr *resultOf(const clang::StmtExpr *E);
/// The variable that E names, ignoring parentheses, or null.
const clang::VarDecl *namedVariable(const clang::Expr *E);

/// Whether S has no effect, and uses only addresses and variables that are in registers.
bool isStill(const clang::Stmt *S, llvm::function_ref<bool(const clang::Expr *)> InRegister);

bool containsCall(const clang::Stmt *S);

/// Calls Visit on the children of S that run when S does.
void forEachEvaluatedChild(const clang::Stmt *S,
                           llvm::function_ref<void(const clang::Stmt *)> Visit);

/// Calls Visit for each expression of an initialiser, with the offset that it initialises.
void forEachInitialiser(const clang::Expr *Init, uint64_t Offset, const clang::ASTContext &Context,
                        llvm::function_ref<void(const clang::Expr *, uint64_t)> Visit);

/// A pointer, whether or not it is _Atomic.
bool isPointer(clang::QualType Type);
/// A struct, union or array with a pointer somewhere in it.
bool holdsPointers(clang::QualType Type);
inline bool carriesPointers(clang::QualType Type) { return isPointer(Type) || holdsPointers(Type); }
/// The offsets of those pointers, unless there are more than Limit.
std::optional<std::vector<uint64_t>> pointerOffsets(clang::QualType Type,
                                                    const clang::ASTContext &Context, size_t Limit);
std::optional<uint64_t> constantSize(clang::QualType Type, const clang::ASTContext &Context);
/// The bytes of its record that a bit-field occupies, as offset and size.
std::pair<uint64_t, uint64_t> bitFieldBytes(const clang::FieldDecl *Field);

/// Whether Place is a number, or an element of an array of them, in a struct to which GCC's
/// scalar_storage_order may apply. It then has no address, and its bytes may be the other way
/// round.
bool mayBeReversed(const clang::Expr *Place, const Unit &File);

/// The model of a function that is libc's and not the program's own, or null.
const LibcModel *libcModel(const clang::FunctionDecl *Function);
/// If Call is of a static function that only passes its parameters on to memcpy or the like, that
/// inner call. It is made in Call's place, where the arguments are known.
const clang::CallExpr *forwardedCall(const clang::CallExpr *Call);
/// The model of the callee or of the forwarded call, provided that the call's arguments suit it.
const LibcModel *libcModel(const clang::CallExpr *Call);
/// The format of a printf call, if it is a literal that agrees with the arguments.
std::optional<PrintfFormat> literalPrintfFormat(const clang::CallExpr *Call,
                                                const LibcModel::Format &Format);
/// A builtin or an intrinsic, which has no address and no instrumented body.
bool belongsToCompiler(const clang::FunctionDecl *Function, const Unit &File);
/// A call that neither touches the program's memory nor runs its code, such as sqrt.
bool isPureCall(const clang::CallExpr *Call);
/// For an atomic builtin, the pointer to the object that it works on; otherwise null.
const clang::Expr *atomicObject(const clang::Expr *E);

/// The text of an asm statement or declaration.
template <typename Assembly> std::string assemblyText(const Assembly *It) {
#if LLVM_VERSION_MAJOR >= 21
  return It->getAsmString();
#else
  return It->getAsmString()->getString().str();
#endif
}

/// Whether the output can hold a changed copy of the file in which Loc is expanded.
bool isEditable(clang::SourceLocation Loc, const Unit &File);
/// Whether the function has __attribute__((annotate("memsafe_exclude"))).
bool isAnnotatedExcluded(const clang::FunctionDecl *Function);

/// The text of the OpenMP directive that applies to S, or "".
llvm::StringRef openMpDirective(const clang::Stmt *S, const Unit &File);
/// How many nested loops, starting with S, such a directive shares out.
unsigned openMpLoopDepth(const clang::Stmt *S, const Unit &File);

/// Where reports place E: in the user's file, even if it comes from a macro.
clang::SourceLocation reportedLocation(const clang::Expr *E, const clang::SourceManager &SM);
Location describe(clang::SourceLocation Loc, const clang::SourceManager &SM);

} // namespace memsafe
