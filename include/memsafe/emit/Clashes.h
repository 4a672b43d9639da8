// Clashes.h: finds the user's macros that would change text that we write.
//
// After `#define count (state->count)`, the member's name cannot be written out, as it would be
// expanded again. After `#define static`, our own declarations lose a word. Such a macro is put
// aside while our text is read, and its uses there are written out.
#pragma once

#include "memsafe/frontend/Expander.h"

#include <llvm/ADT/SetVector.h>

namespace memsafe {

class Unit;

using MacroList = llvm::SetVector<const clang::IdentifierInfo *>;

class Clashes {
public:
  explicit Clashes(const Unit &File);

  /// The macro that would expand the expanded Token if it were written out, or null.
  const clang::IdentifierInfo *atToken(unsigned Token) const;
  /// The project's macros that would change Text at Place, or what the runtime's macros make of it.
  /// Those in Meant are taken for uses that the user wrote, unless we could have written the word.
  MacroList inText(const std::string &Text, clang::SourceLocation Place,
                   const MacroNames &Meant = {}) const;
  /// Whether the project anywhere defines a keyword, or a word of the runtime's macros.
  bool areLikely() const { return !Reserved.empty(); }

private:
  bool expands(Word &Name, bool Called, clang::SourceLocation Place) const;

  const Unit &File;
  Expander &Macros;
  MacroNames OfProject, Reserved;
};

/// The macros from -D and -include that would change the runtime's code.
MacroList macrosAheadOfRuntime(const Unit &File);

/// The directives that put macros aside, and those that bring them back.
std::string suspension(const MacroList &Names);
std::string resumption(const MacroList &Names);

} // namespace memsafe
