// Stored.h: a function's Knowledge as JSON, and a digest of the model that it is about.
#pragma once

#include "memsafe/plan/Plan.h"

#include <llvm/Support/JSON.h>

namespace memsafe {

llvm::json::Value store(const Knowledge &It);
/// Nothing if Stored is not about a function of F's shape.
std::optional<Knowledge> restore(const llvm::json::Value &Stored, const Function &F);

std::string digestOf(const Program &Code);
std::string digestOf(llvm::StringRef Text);

} // namespace memsafe
