// Constants.h: what the pointers in constant initialisers point into.
#pragma once

#include "memsafe/model/Syntax.h"

namespace memsafe {

/// With the part of a flexible array that its initialiser fills.
std::optional<uint64_t> sizeOfVariable(const clang::VarDecl *Variable,
                                       const clang::ASTContext &Context);

/// Nothing if E is not a constant, or points to nothing that has bounds.
std::optional<StaticTarget> staticTarget(const clang::Expr *E, const Unit &File, bool Subobjects);

} // namespace memsafe
