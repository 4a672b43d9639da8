#include "memsafe/emit/Vocabulary.h"

#include "memsafe/support/Runtime.h"

#include <llvm/ADT/StringExtras.h>
#include <llvm/ADT/StringMap.h>
#include <llvm/ADT/StringSet.h>

using llvm::StringRef;

namespace memsafe {
namespace {

bool isInWord(char C) { return llvm::isAlnum(C) || C == '_'; }

/// Code has no comments.
void addWords(StringRef Code, Words &To) {
  while (!Code.empty()) {
    char First = Code.front();
    size_t Length = std::max<size_t>(Code.take_while(isInWord).size(), 1);
    if (First == '"' || First == '\'')
      for (bool Closed = false; !Closed && Length < Code.size(); ++Length) {
        Closed = Code[Length] == First;
        Length += Code[Length] == '\\';
      }
    StringRef Word = Code.take_front(Length);
    Code = Code.substr(Length);
    if (isInWord(First) && !llvm::isDigit(First))
      To[Word.str()] |= Code.ltrim().starts_with("(");
  }
}

void addForeign(const Words &From, Words &To) {
  for (const auto &[Word, Called] : From)
    if (!isOurs(Word))
      To[Word] |= Called;
}

struct Vocabulary {
  Vocabulary() {
    std::string Line;
    std::string Text = embeddedRuntime(runtimeDirectory());
    for (StringRef Part : llvm::split(Text, '\n')) {
      bool Continued = Part.consume_back("\\");
      Line += Part;
      if (!Continued)
        read(StringRef(std::exchange(Line, "")).ltrim());
    }
    for (const auto &Entry : Bodies) {
      llvm::StringSet<> Seen;
      follow(Entry.first(), Seen, Behind[Entry.first()]);
      addForeign(Entry.second, OfMacros);
    }
    addForeign(OfMacros, OfAll);
  }

  void read(StringRef Line) {
    Words Found, Parameters;
    if (!Line.starts_with("#")) {
      addWords(Line, Found);
      addForeign(Found, OfAll);
    } else if (Line.consume_front("#define ")) {
      StringRef Name = Line.take_while(isInWord), Body = Line.drop_front(Name.size());
      if (Body.starts_with("(")) {
        addWords(Body.split(')').first, Parameters);
        Body = Body.split(')').second;
      }
      addWords(Body, Found);
      for (const auto &[Word, Called] : Found)
        if (!Parameters.contains(Word))
          Bodies[Name][Word] |= Called;
    }
  }

  void follow(StringRef Macro, llvm::StringSet<> &Seen, Words &To) const {
    auto Body = Bodies.find(Macro);
    if (Body == Bodies.end() || !Seen.insert(Macro).second)
      return;
    addForeign(Body->second, To);
    for (const auto &[Word, Called] : Body->second)
      follow(Word, Seen, To);
  }

  llvm::StringMap<Words> Bodies, Behind;
  Words OfMacros, OfAll;
};

const Vocabulary &vocabulary() {
  static const Vocabulary Read;
  return Read;
}

} // namespace

bool isOurs(StringRef Name) { return Name.starts_with("MEMSAFE_") || Name.starts_with("memsafe_"); }

const Words &wordsBehind(StringRef Macro) {
  static const Words Nothing;
  auto Found = vocabulary().Behind.find(Macro);
  return Found == vocabulary().Behind.end() ? Nothing : Found->second;
}

const Words &wordsOfRuntimeMacros() { return vocabulary().OfMacros; }
const Words &wordsOfRuntime() { return vocabulary().OfAll; }

} // namespace memsafe
