// Text.h: writes users' text into C so that it stays text.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace memsafe {

/// A C string literal with the bytes of Text, safe from trigraphs.
std::string quoteC(std::string_view Text);

/// Text changed just enough to stand inside a one-line C comment.
std::string commentSafe(std::string_view Text);

/// Text without the control characters, tabs aside, that a terminal would obey.
std::string printable(std::string_view Text);

std::string joined(const std::vector<std::string> &Parts, const char *Separator);
/// Each part followed by "; ".
std::string asStatements(const std::vector<std::string> &Parts);

} // namespace memsafe
