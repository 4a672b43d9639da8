// Callees.h: whose function a call reaches: libc's, the compiler's or the program's.
#pragma once

#include "memsafe/model/Syntax.h"

namespace memsafe {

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
/// A builtin such as __builtin_constant_p, which does not evaluate its arguments.
bool ignoresArguments(const clang::CallExpr *Call);
/// A call that neither touches the program's memory nor runs its code, such as sqrt.
bool isPureCall(const clang::CallExpr *Call);
/// For an atomic builtin, the pointer to the object that it works on; otherwise null.
const clang::Expr *atomicObject(const clang::Expr *E);

/// Whether its name alone does not give its address.
bool isOverloaded(const clang::FunctionDecl *Function);

} // namespace memsafe
