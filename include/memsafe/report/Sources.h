// Sources.h: the lines of the files that a report quotes.
#pragma once

#include "memsafe/model/Model.h"

#include <llvm/ADT/StringRef.h>

#include <map>

namespace memsafe {

class Sources {
public:
  void add(const std::string &Name, llvm::StringRef Text);
  /// Without line ends or a byte-order mark. Empty for a file that is only named by #line.
  const std::vector<std::string> &lines(const std::string &Name) const;
  llvm::StringRef line(const Location &Where) const;

private:
  std::map<std::string, std::vector<std::string>> Files;
};

/// Text as valid UTF-8. If it is not that already, it is taken for Latin-1.
std::string asUtf8(llvm::StringRef Text);

} // namespace memsafe
