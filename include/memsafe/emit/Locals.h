// Locals.h: the variables that instrumentation adds to one function.
#pragma once

#include "memsafe/emit/FileContext.h"

#include <deque>

namespace memsafe {

/// Each expression has temporaries of its own, so that unsequenced operands never share one. They
/// are reused from one full expression to the next, which keeps the output small and stable.
class Locals {
public:
  Locals(const FileContext &File, const clang::FunctionDecl *Function);

  std::string temporary(const std::string &Type, char Letter);
  std::string handleTemporary() { return temporary("memsafe_handle", 'h'); }
  /// A name that the function does not use yet.
  std::string fresh(const std::string &Wanted);
  /// Declares a variable for the user's one that is declared at the token Position.
  void declare(unsigned Position, const std::string &Declaration);

  /// Temporaries taken while this exists are free again afterwards.
  class FullExpression {
  public:
    explicit FullExpression(Locals &Owner) : Owner(Owner), Mark(Owner.Taken.size()) {}
    FullExpression(const FullExpression &) = delete;
    FullExpression &operator=(const FullExpression &) = delete;
    ~FullExpression();

  private:
    Locals &Owner;
    size_t Mark;
  };

  /// Each thread that runs an OpenMP construct needs its own variables, so they are declared in it.
  void openRegion(unsigned Position);
  /// Returns the declarations of the innermost region, or of the function.
  std::string close();

  std::optional<std::string> typeName(clang::QualType Type) const;

private:
  struct Pool {
    std::vector<std::string> Names;
    size_t InUse = 0;
  };
  struct Region {
    unsigned Position;
    std::string Declarations = {};
    std::map<std::string, Pool> Pools = {};
  };

  const FileContext &File;
  const clang::FunctionDecl *Function;
  std::deque<Region> Regions;
  std::vector<Pool *> Taken;
  std::set<std::string> Names;
  std::map<char, unsigned> Counts;
};

} // namespace memsafe
