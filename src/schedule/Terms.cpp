#include "memsafe/schedule/Terms.h"

namespace memsafe {

bool Term::isSettled() const {
  switch (What) {
  case Kind::Number:
  case Kind::Temporary:
  case Kind::Handle:
  case Kind::Record: return true;
  default: return What == Kind::Apply && Operands.empty();
  }
}

Term Term::filled(const Term &Value) const {
  if (What == Kind::Result)
    return Value;
  Term Copy{What, Index, {}, Text};
  for (const Term &Operand : Operands)
    Copy.Operands.push_back(Operand.filled(Value));
  return Copy;
}

} // namespace memsafe
