#include "memsafe/report/Sources.h"

#include <llvm/ADT/StringExtras.h>
#include <llvm/Support/JSON.h>

namespace memsafe {

void Sources::add(const std::string &Name, llvm::StringRef Text) {
  auto [Found, IsNew] = Files.try_emplace(Name);
  Text.consume_front("\xef\xbb\xbf");
  Text.consume_back("\n");
  if (IsNew)
    for (llvm::StringRef Line : llvm::split(Text, '\n'))
      Found->second.push_back(Line.rtrim('\r').str());
}

const std::vector<std::string> &Sources::lines(const std::string &Name) const {
  static const std::vector<std::string> Nothing;
  llvm::StringRef Bare = Name;
  Bare.consume_front("./");
  for (const std::string &Each : {Name, Bare.str(), "./" + Name})
    if (auto Found = Files.find(Each); Found != Files.end())
      return Found->second;
  return Nothing;
}

llvm::StringRef Sources::line(const Location &Where) const {
  const std::vector<std::string> &All = lines(Where.File);
  return Where.Line - 1 < All.size() ? llvm::StringRef(All[Where.Line - 1]) : "";
}

std::string asUtf8(llvm::StringRef Text) {
  if (llvm::json::isUTF8(Text))
    return Text.str();
  std::string Result;
  for (unsigned char Byte : Text)
    if (Byte < 0x80)
      Result += static_cast<char>(Byte);
    else
      Result += {static_cast<char>(0xc0 | Byte >> 6), static_cast<char>(0x80 | (Byte & 0x3f))};
  return Result;
}

} // namespace memsafe
