#include "memsafe/emit/Locals.h"

#include "memsafe/model/TypeNames.h"

#include <fmt/format.h>

namespace memsafe {

Locals::Locals(const FileContext &File, const clang::FunctionDecl *Function)
    : File(File), Function(Function) {
  openRegion(0);
}

std::string Locals::fresh(const std::string &Wanted) {
  for (unsigned &Count = Counts[Wanted];;) {
    std::string Name = File.unusedName(++Count == 1 ? Wanted : Wanted + std::to_string(Count));
    if (Names.insert(Name).second)
      return Name;
  }
}

std::string Locals::temporary(const std::string &Type, char Letter, Id Statement) {
  auto Make = [&] {
    std::string Name = fresh(fmt::format("ms_{}{}", Letter, ++Counts[{Letter}]));
    Regions.back().Declarations += fmt::format(" {} MEMSAFE_UNUSED;", declaration(Type, Name));
    return Name;
  };
  if (Statement == None)
    return Make();
  Pool &From = Regions.back().Pools[Letter + Type];
  if (std::exchange(From.Statement, Statement) != Statement)
    From.InUse = 0;
  if (From.InUse == From.Names.size())
    From.Names.push_back(Make());
  return From.Names[From.InUse++];
}

void Locals::declare(unsigned Position, const std::string &Declaration) {
  auto Holder = llvm::find_if(llvm::reverse(Regions),
                              [&](const Region &It) { return It.Position <= Position; });
  Holder->Declarations += ' ' + Declaration;
}

void Locals::openRegion(unsigned Position) { Regions.push_back({Position}); }

std::string Locals::close() {
  std::string Declarations = std::move(Regions.back().Declarations);
  Regions.pop_back();
  return Declarations;
}

std::optional<std::string> Locals::typeName(clang::QualType Type) const {
  return memsafe::typeName(Type, File.File, Function->getBody()->getBeginLoc(), Function);
}

} // namespace memsafe
