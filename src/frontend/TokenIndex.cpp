#include "memsafe/frontend/TokenIndex.h"

#include <numeric>

using namespace clang;

namespace memsafe {
namespace {

/// Files and macros share one range of offsets, and the highest bit tells them apart.
size_t bucketOf(SourceLocation Loc) {
  constexpr unsigned OffsetsInBucket = 64;
  return (Loc.getRawEncoding() << 1 >> 1) / OffsetsInBucket;
}

} // namespace

TokenIndex::TokenIndex(llvm::ArrayRef<Token> Tokens) : Tokens(Tokens), Sorted(Tokens.size()) {
  size_t Last = 0;
  for (const Token &T : Tokens)
    Last = std::max(Last, bucketOf(T.getLocation()));
  Starts.resize(Last + 2);
  for (const Token &T : Tokens)
    ++Starts[bucketOf(T.getLocation())];
  std::partial_sum(Starts.begin(), Starts.end(), Starts.begin());
  for (unsigned At = 0; At < Tokens.size(); ++At)
    Sorted[--Starts[bucketOf(Tokens[At].getLocation())]] = At;
}

std::optional<unsigned> TokenIndex::find(SourceLocation Loc) const {
  size_t Bucket = bucketOf(Loc);
  if (Bucket + 1 < Starts.size())
    for (unsigned At = Starts[Bucket]; At < Starts[Bucket + 1]; ++At)
      if (Tokens[Sorted[At]].getLocation() == Loc)
        return Sorted[At];
  return std::nullopt;
}

} // namespace memsafe
