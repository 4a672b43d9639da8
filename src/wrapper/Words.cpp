// Words.cpp: splits, joins and expands command lines.
#include "memsafe/wrapper/Words.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/CommandLine.h"
#include "llvm/Support/Error.h"
#include "llvm/Support/StringSaver.h"

namespace memsafe::wrapper {

Words splitWords(llvm::StringRef Text) {
  llvm::BumpPtrAllocator Allocator;
  llvm::StringSaver Saver(Allocator);
  llvm::SmallVector<const char *> Tokens;
  llvm::cl::TokenizeGNUCommandLine(Text, Saver, Tokens);
  return {Tokens.begin(), Tokens.end()};
}

std::string joinWords(const Words &Command) {
  std::string Text;
  for (const std::string &Word : Command) {
    if (!Text.empty())
      Text += ' ';
    if (Word.empty())
      Text += "''";
    for (char C : Word) {
      if (llvm::isASCII(C) && !llvm::isAlnum(C) && !llvm::StringRef("+,-./:=@_").contains(C))
        Text += '\\';
      Text += C;
    }
  }
  return Text;
}

Words expandResponseFiles(const Words &Arguments) {
  llvm::SmallVector<const char *> Expanded;
  for (const std::string &Word : Arguments)
    Expanded.push_back(Word.c_str());
  llvm::BumpPtrAllocator Allocator;
  llvm::cl::ExpansionContext Context(Allocator, llvm::cl::TokenizeGNUCommandLine);
  if (llvm::errorToBool(Context.expandResponseFiles(Expanded)))
    return Arguments;
  return {Expanded.begin(), Expanded.end()};
}

} // namespace memsafe::wrapper
