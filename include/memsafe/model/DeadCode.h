// DeadCode.h: finds the static functions and variables that an optimising compiler drops.
//
// A program may rely on that. With `if (HAVE_ZSTD) use(&zstd_table);`, the table can name functions
// that no file defines, and it links for as long as nothing of ours refers to the table.
#pragma once

#include <llvm/ADT/DenseSet.h>

namespace clang {
class ASTContext;
class Decl;
} // namespace clang

namespace memsafe {

/// The first declarations of the functions and static variables that other files can name, that
/// attributes keep, and that those mention in code that can run. Doubt counts as a
/// mention.
llvm::DenseSet<const clang::Decl *> findSurvivors(const clang::ASTContext &Context);

} // namespace memsafe
