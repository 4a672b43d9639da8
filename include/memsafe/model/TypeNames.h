// TypeNames.h: spells types so that any compiler reads them.
#pragma once

#include <clang/AST/Decl.h>

namespace memsafe {

class Unit;

/// A name that can stand in front of a declarator's identifier, such as `__typeof__(int[4]) *`.
/// Nothing if Type needs a declaration that is local, that comes after Before, or that a parameter
/// of Within hides.
std::optional<std::string> typeName(clang::QualType Type, const Unit &File,
                                    clang::SourceLocation Before,
                                    const clang::FunctionDecl *Within = nullptr);

/// The same for the end of the expression Use, in Within. Local declarations count, unless another
/// there has the same identifier.
std::optional<std::string> typeNameAt(clang::QualType Type, const Unit &File,
                                      const clang::Stmt *Use, const clang::FunctionDecl *Within);

/// Type and Name as a declaration.
std::string declaration(const std::string &Type, const std::string &Name);

} // namespace memsafe
