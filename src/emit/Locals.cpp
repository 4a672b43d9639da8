#include "memsafe/emit/Locals.h"

#include "memsafe/emit/TypeNames.h"

#include <fmt/format.h>

namespace memsafe {

Locals::Locals(const FileContext &File, const clang::FunctionDecl *Function)
    : File(File), Function(Function) {
  openRegion(0);
}

std::string Locals::fresh(const std::string &Wanted) {
  std::string Name = File.unusedName(Wanted);
  for (unsigned Count = 2; !Names.insert(Name).second; ++Count)
    Name = File.unusedName(Wanted + std::to_string(Count));
  return Name;
}

std::string Locals::temporary(const std::string &Type, char Letter) {
  Pool &From = Regions.back().Pools[Letter + Type];
  if (From.InUse == From.Names.size()) {
    From.Names.push_back(fresh(fmt::format("ms_{}{}", Letter, ++Counts[Letter])));
    Regions.back().Declarations +=
        fmt::format(" {} MEMSAFE_UNUSED;", declaration(Type, From.Names.back()));
  }
  Taken.push_back(&From);
  return From.Names[From.InUse++];
}

void Locals::declare(unsigned Position, const std::string &Declaration) {
  auto Holder = llvm::find_if(llvm::reverse(Regions),
                              [&](const Region &It) { return It.Position <= Position; });
  Holder->Declarations += ' ' + Declaration;
}

Locals::FullExpression::~FullExpression() {
  for (; Owner.Taken.size() > Mark; Owner.Taken.pop_back())
    --Owner.Taken.back()->InUse;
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
