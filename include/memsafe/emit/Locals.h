// Locals.h: names and declares the variables that instrumentation adds to one function.
#pragma once

#include "memsafe/emit/FileContext.h"

namespace memsafe {

class Locals {
public:
  Locals(const FileContext &File, const clang::FunctionDecl *Function);

  /// A variable that no other has during Statement, or at all if that is None. Names are used
  /// again from one statement to the next, which keeps the output small and stable.
  std::string temporary(const std::string &Type, char Letter, Id Statement);
  /// A name that the function does not use yet.
  std::string fresh(const std::string &Wanted);
  /// Declares a variable for the user's one that is declared at the token Position.
  void declare(unsigned Position, const std::string &Declaration);

  /// Each thread that runs an OpenMP construct needs its own variables, so they are declared in it.
  void openRegion(unsigned Position);
  /// Returns the declarations of the innermost region, or of the function.
  std::string close();

  std::optional<std::string> typeName(clang::QualType Type) const;

private:
  struct Pool {
    std::vector<std::string> Names;
    Id Statement = None;
    size_t InUse = 0;
  };
  struct Region {
    unsigned Position;
    std::string Declarations = {};
    std::map<std::string, Pool> Pools = {};
  };

  const FileContext &File;
  const clang::FunctionDecl *Function;
  std::vector<Region> Regions;
  std::set<std::string> Names;
  std::map<std::string, unsigned> Counts; ///< Of the names that were made from each.
};

} // namespace memsafe
