#include "memsafe/emit/Clashes.h"

#include "memsafe/emit/Edits.h"
#include "memsafe/emit/Vocabulary.h"
#include "memsafe/frontend/HostCompiler.h"
#include "memsafe/frontend/MacroHistory.h"
#include "memsafe/frontend/Unit.h"

#include <clang/Basic/SourceManager.h>
#include <clang/Lex/Preprocessor.h>
#include <fmt/format.h>

using namespace clang;

namespace memsafe {
namespace {

/// The program may give another value to one of the compiler's macros, but not do without it.
bool isPredefined(const IdentifierInfo *Name, const Unit &File) {
  return File.host().defines(Name->getName().str()) || Name->isStr("__FILE__") ||
         Name->isStr("__LINE__");
}

} // namespace

Clashes::Clashes(const Unit &File) : File(File), Macros(File.source().Macros->Macros) {
  for (const auto &[Position, Name] : File.source().Macros->Changes) {
    StringRef Text = Name->getName();
    if (!Name->hadMacroDefinition() || isOurs(Text) || isPredefined(Name, File))
      continue;
    OfProject.insert(Name);
    if (Name->isKeyword(File.preprocessor().getLangOpts()) || wordsOfRuntimeMacros().contains(Text))
      Reserved.insert(Name);
  }
  // The headers of a library may take any name. Those with an underscore are meant for all code.
  for (const auto &[Text, Called] : wordsOfRuntimeMacros())
    if (const IdentifierInfo *Name = Macros.word(Text)->Name; Name && !Text.starts_with('_')) {
      OfProject.insert(Name);
      Reserved.insert(Name);
    }
}

bool Clashes::expands(Word &Name, bool Called, SourceLocation Place) const {
  const Macro *Defined = Macros.definition(Name, Place);
  if (!Defined || Defined->Info->isBuiltinMacro())
    return false;
  if (Defined->Info->isFunctionLike())
    return Called;
  return Defined->Body.size() != 1 || Defined->Body[0].Token.Spelling != &Name;
}

const IdentifierInfo *Clashes::atToken(unsigned Index) const {
  const Source &Text = File.source();
  const Token &T = Text.Tokens[Index];
  const IdentifierInfo *Name = T.getIdentifierInfo();
  if (!Name || !Name->hadMacroDefinition())
    return nullptr;
  bool Called = Index + 1 < Text.Tokens.size() && Text.Tokens[Index + 1].is(tok::l_paren);
  SourceLocation Place =
      T.getLocation().isFileID() ? T.getLocation() : Text.Macros->useAt(Index).Start;
  return expands(*Macros.word(Name->getName()), Called, Place) ? Name : nullptr;
}

MacroList Clashes::inText(const std::string &Text, SourceLocation Place,
                          const MacroNames &Meant) const {
  MacroList Result;
  auto Consider = [&](Word &Name, bool Called) {
    if (OfProject.contains(Name.Name) && expands(Name, Called, Place))
      Result.insert(Name.Name);
  };
  Lexemes Tokens = OfProject.empty() ? Lexemes() : Macros.lex(resolvePlaceholders(Text, 0));
  for (size_t At = 0; At < Tokens.size(); ++At) {
    Word &It = *Tokens[At].Spelling;
    if (It.Name && !(At > 0 && Tokens[At - 1].Spelling->Text == "#") &&
        (!Meant.contains(It.Name) || It.Name->isKeyword(File.preprocessor().getLangOpts()) ||
         (Reserved.contains(It.Name) && It.Text.starts_with("__"))))
      Consider(It, At + 1 < Tokens.size() && Tokens[At + 1].is(Lexeme::Kind::Opening));
    if (areLikely() && isOurs(It.Text))
      for (const auto &[Behind, Called] : wordsBehind(It.Text))
        Consider(*Macros.word(Behind), Called);
  }
  return Result;
}

MacroList macrosAheadOfRuntime(const Unit &File) {
  Expander &Macros = File.source().Macros->Macros;
  const SourceManager &SM = File.preprocessor().getSourceManager();
  SourceLocation Start = SM.getLocForStartOfFile(SM.getMainFileID());
  MacroList Result;
  for (const auto &[Position, Name] : File.source().Macros->Changes)
    if (!isPredefined(Name, File) && wordsOfRuntime().contains(Name->getName()) &&
        Macros.definition(*Macros.word(Name->getName()), Start))
      Result.insert(Name);
  return Result;
}

std::string suspension(const MacroList &Names) {
  std::string Text;
  for (const IdentifierInfo *Name : Names)
    Text += fmt::format("#pragma push_macro(\"{0}\")\n#undef {0}\n", Name->getName().str());
  return Text;
}

std::string resumption(const MacroList &Names) {
  std::string Text;
  for (const IdentifierInfo *Name : Names)
    Text += fmt::format("#pragma pop_macro(\"{}\")\n", Name->getName().str());
  return Text;
}

} // namespace memsafe
