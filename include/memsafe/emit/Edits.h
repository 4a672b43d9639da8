// Edits.h: changes to ranges of expanded tokens. Ranges nest and never overlap in part.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

namespace memsafe {

struct TokenRange {
  unsigned First, Last; ///< Both included.
};

struct Edit {
  unsigned Last;
  std::string Prefix, Suffix;
  std::optional<std::string> Replacement;
};

/// Of two edits to one range, the later goes around the earlier.
class Edits {
public:
  /// By first token, innermost first.
  using Table = std::map<unsigned, std::vector<Edit>>;

  void wrap(TokenRange Range, std::string Prefix, std::string Suffix);
  /// Also drops the edits inside the range.
  void replace(TokenRange Range, std::string Text);
  void erase(TokenRange Range);

  Table snapshot(TokenRange Range) const;
  void restore(TokenRange Range, Table Saved);
  const Table &table() const { return ByFirst; }

private:
  void add(unsigned First, Edit It);
  Table ByFirst;
};

/// Stands in an edit for a place in the source. It becomes the last argument of a check, once it is
/// known on which line the text ends up.
std::string sitePlaceholder(unsigned Line, unsigned Column);
/// Likewise for the value that __LINE__ has on a line.
std::string linePlaceholder(unsigned Line);
std::string resolvePlaceholders(std::string_view Text, unsigned Line);

} // namespace memsafe
