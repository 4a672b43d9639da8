// CompilerFlags.cpp: selects the flags that the rewriter needs.
#include "memsafe/wrapper/CompilerFlags.h"

#include "memsafe/wrapper/Arguments.h"

namespace memsafe {

using namespace wrapper;

std::vector<std::string> configurationFlags(const std::vector<std::string> &Arguments) {
  std::vector<Argument> All = classifyArguments(Arguments);
  std::erase_if(All, [](const Argument &Arg) { return Arg.Incomplete; });
  return spellWithout(All, Input | Output | Language | Stage | NoCode | Dependency | Reporting |
                               Linker | ExtraInput | SideFile);
}

std::vector<std::string> parserFlags(const std::vector<std::string> &Arguments) {
  // Forwarded flags reach the preprocessor last: `-Wp,-DX -UX` leaves X defined.
  Words Direct, Forwarded;
  for (const Argument &Arg : classifyArguments(Arguments))
    if (Arg.has(Parser) && !Arg.Incomplete)
      append(Arg.Forwarded ? Forwarded : Direct, Arg.Plain);
  append(Direct, Forwarded);
  return Direct;
}

} // namespace memsafe
