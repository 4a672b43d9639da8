// DebugNames.cpp: maps the path of a rewritten file to the name of its original.
#include "memsafe/wrapper/DebugNames.h"

#include "llvm/ADT/STLExtras.h"

namespace memsafe::wrapper {
namespace {

/// A compiler applies one prefix map to a path, so ours must include the effect of the user's.
std::string applyPrefixMaps(llvm::StringRef Path, const Invocation &Call) {
  for (const Argument &Arg : llvm::reverse(Call.Arguments)) {
    if (Arg.Name != "-fdebug-prefix-map=" && Arg.Name != "-ffile-prefix-map=")
      continue;
    auto [Old, New] = llvm::StringRef(Arg.Value).rsplit('=');
    if (Path.consume_front(Old))
      return New.str() + Path.str();
  }
  return Path.str();
}

/// Returns where the part of Name starts that is recreated on disk. That is the base name, or more
/// if a directory holds `=`, which GCC cannot take on the right of a prefix map.
size_t keptPart(llvm::StringRef Name) {
  const size_t BaseName = Name.rfind('/') + 1;
  const size_t FromEquals = Name.take_front(Name.find('=')).rfind('/') + 1;
  return Name.substr(FromEquals).contains("/../") ? BaseName : FromEquals;
}

} // namespace

Disguise disguiseAs(const std::string &Source, const std::string &Directory,
                    const Invocation &Call) {
  const std::string Name = Source == "-" ? "<stdin>" : applyPrefixMaps(Source, Call);
  const size_t Kept = keptPart(Name);
  return {Directory + "/" + Name.substr(Kept),
          "-ffile-prefix-map=" + Directory + "/=" + Name.substr(0, Kept)};
}

} // namespace memsafe::wrapper
