#include "memsafe/emit/Expansions.h"

#include "memsafe/frontend/MacroHistory.h"

#include <clang/Basic/SourceManager.h>
#include <clang/Lex/Preprocessor.h>

using namespace clang;

namespace memsafe {
namespace {

/// A name that the preprocessor left alone because its macro was being expanded. Written out, it
/// would be expanded after all, which only `#define stdin stdin` survives.
bool isPainted(const Token &T, const Preprocessor &PP) {
  if (!T.isExpandDisabled() || !T.getIdentifierInfo())
    return false;
  const MacroInfo *Info = PP.getMacroInfo(T.getIdentifierInfo());
  return !Info || Info->isFunctionLike() || Info->getNumTokens() != 1 ||
         Info->getReplacementToken(0).getIdentifierInfo() != T.getIdentifierInfo();
}

} // namespace

Expansions::Expansions(const Source &Text, Preprocessor &PP)
    : Text(Text), PP(PP), SM(PP.getSourceManager()) {}

Piece Expansions::pieceAt(unsigned Index) {
  SourceLocation Loc = Text.Tokens[Index].getLocation();
  if (Loc.isFileID()) {
    auto [File, Begin] = SM.getDecomposedLoc(Loc);
    return {{Index, Index}, Loc, File, Begin, Begin + Text.Tokens[Index].getLength(), false};
  }
  if (auto Known = Pieces.lower_bound(Index);
      Known != Pieces.end() && Known->second.Range.First <= Index)
    return Known->second;
  SourceLocation Start = SM.getExpansionLoc(Loc), End = Start;
  auto Belongs = [&](unsigned Other) {
    SourceLocation At = Text.Tokens[Other].getLocation();
    return At.isMacroID() && SM.getExpansionLoc(At) == Start;
  };
  TokenRange Range{Index, Index};
  while (Range.First > 0 && Belongs(Range.First - 1))
    --Range.First;
  while (Range.Last + 1 < Text.Tokens.size() && Belongs(Range.Last + 1))
    ++Range.Last;
  for (unsigned At : {Range.First, Range.Last})
    End = std::max(End, SM.getExpansionRange(Text.Tokens[At].getLocation()).getEnd());
  auto [File, Begin] = SM.getDecomposedLoc(Start);
  unsigned Length = Lexer::MeasureTokenLength(End, SM, PP.getLangOpts());
  return Pieces[Range.Last] = {Range, Start, File, Begin, SM.getFileOffset(End) + Length, true};
}

const std::vector<Expansions::Step> &Expansions::stepsTo(SourceLocation Loc) {
  if (auto Known = Steps.find(Loc); Known != Steps.end())
    return Known->second;
  std::vector<Step> Found = findSteps(Loc);
  return Steps[Loc] = std::move(Found);
}

/// The uses and arguments through which the token at Loc came, outermost first.
std::vector<Expansions::Step> Expansions::findSteps(SourceLocation Loc) {
  if (Loc.isFileID())
    return {};
  const SrcMgr::ExpansionInfo &Info = SM.getSLocEntry(SM.getFileID(Loc)).getExpansion();
  SourceLocation Start = Info.getExpansionLocStart();
  std::vector<Step> Result = stepsTo(Start);
  if (Info.isMacroArgExpansion()) {
    Result.push_back({Start, false, Result.empty() ? SourceLocation() : Result.back().Key});
    // What the argument went through before it was put here, apart from the macros around us.
    size_t Around = Result.size();
    for (const Step &Inner : findSteps(SM.getImmediateSpellingLoc(Loc))) {
      SourceLocation Use = Inner.IsUse ? Inner.Key : Inner.Owner;
      if (std::none_of(Result.begin(), Result.begin() + static_cast<ptrdiff_t>(Around),
                       [&](const Step &Outer) { return Outer.Key == Use; }))
        Result.push_back(Inner);
    }
    return Result;
  }
  auto Use = Text.Macros->Uses.find(Start);
  if (Use == Text.Macros->Uses.end())
    return Result; // Made by # or ##.
  const std::vector<Step> &Closing = stepsTo(Use->second.End);
  auto Parting = std::mismatch(Result.begin(), Result.end(), Closing.begin(), Closing.end()).first;
  for (const Step &Left : llvm::make_range(Parting, Result.end()))
    Overrun.insert(Left.Key);
  Result.erase(Parting, Result.end());
  Result.push_back({Start, true, {}});
  return Result;
}

const Expansion &Expansions::tree(const Piece &Whole) {
  auto [Known, IsNew] = Trees.try_emplace(Whole.Range.First, Expansion{{}, nullptr, Whole.Range});
  for (unsigned Index = Whole.Range.First; IsNew && Index <= Whole.Range.Last; ++Index) {
    Expansion *At = &Known->second;
    for (const Step &Next : findSteps(Text.Tokens[Index].getLocation())) {
      if (At->Children.empty() || At->Children.back()->Key != Next.Key ||
          At->Children.back()->Range.Last + 1 != Index) {
        const MacroUse *Use = Next.IsUse ? &Text.Macros->Uses.find(Next.Key)->second : nullptr;
        At->Children.push_back(
            std::make_unique<Expansion>(Expansion{Next.Key, Use, {Index, Index}, At}));
      }
      At = At->Children.back().get();
      At->Range.Last = Index;
    }
  }
  return Known->second;
}

std::vector<const Expansion *> Expansions::usesStartingAt(unsigned Token) {
  std::vector<const Expansion *> Result;
  for (const Expansion *At = &tree(pieceAt(Token));;) {
    auto Child =
        llvm::partition_point(At->Children, [&](const auto &It) { return It->Range.Last < Token; });
    if (Child == At->Children.end() || (*Child)->Range.First > Token)
      return Result;
    At = Child->get();
    if (At->Use && At->Range.First == Token)
      Result.push_back(At);
  }
}

/// A use in an argument is expanded first, and another macro may then take its tokens apart.
bool Expansions::isComplete(const Expansion &It) const {
  ArrayRef<Token> Body = It.Use->Definition->tokens();
  if (Body.empty())
    return true;
  for (bool Front : {true, false}) {
    unsigned Index = Front ? It.Range.First : It.Range.Last;
    const Token &Edge = Front ? Body.front() : Body.back();
    if (SM.getSpellingLoc(Text.Tokens[Index].getLocation()) == Edge.getLocation())
      continue;
    const Expansion *Child =
        It.Children.empty() ? nullptr : (Front ? It.Children.front() : It.Children.back()).get();
    if (!Child || (Front ? Child->Range.First : Child->Range.Last) != Index)
      return false;
    bool Matches =
        Child->Use ? SM.getSpellingLoc(Front ? Child->Key : Child->Use->End) == Edge.getLocation()
                   : SM.getSpellingLoc(Child->Key) == Edge.getLocation();
    if (!Matches || (Child->Use ? !isComplete(*Child) : It.Use->Definition->isVariadic()))
      return false;
  }
  return true;
}

bool Expansions::belongsToCompiler(const Expansion &It) const {
  SourceLocation Defined = It.Use->Definition->getDefinitionLoc();
  return Defined.isValid() && (SM.isWrittenInBuiltinFile(Defined) ||
                               SM.getFilename(Defined).starts_with(Text.ResourceDirectory));
}

bool Expansions::canStayUnexpanded(const Expansion &It) const {
  bool InArgument = false, Spelled = !It.Parent->Parent && It.Key.isFileID();
  for (const Expansion *Outer = It.Parent; Outer->Parent; Outer = Outer->Parent)
    InArgument |= !Outer->Use;
  if (Overrun.contains(It.Key) || (InArgument && !isComplete(It)))
    return false;
  if (Spelled || belongsToCompiler(It))
    return true;
  // Its recorded arguments may hold what Clang's own macros expanded to.
  for (const std::vector<Token> &Argument : It.Use->Arguments)
    for (const Token &T : Argument)
      if (isPainted(T, PP) || SM.isInSystemMacro(T.getLocation()) ||
          (T.getLocation().isMacroID() &&
           SM.isWrittenInBuiltinFile(SM.getSpellingLoc(T.getLocation()))))
        return false;
  // A painted name comes back painted only if its own macro is expanded around it again.
  for (unsigned Index = It.Range.First; Index <= It.Range.Last; ++Index)
    if (isPainted(Text.Tokens[Index], PP))
      for (const Expansion *Outer = It.Parent; Outer; Outer = Outer->Parent)
        if (Outer->Use && Outer->Use->Name == Text.Tokens[Index].getIdentifierInfo())
          return false;
  return true;
}

int Expansions::parameterAt(SourceLocation Loc, const MacroUse &Use) const {
  for (const Token &T : Use.Definition->tokens())
    if (T.getLocation() == SM.getSpellingLoc(Loc) && T.getIdentifierInfo())
      return Use.Definition->getParameterNum(T.getIdentifierInfo());
  return -1;
}

/// The parameter of It through which Token came, however many macros it passed afterwards.
SourceLocation Expansions::parameterFor(unsigned Token, const Expansion &It) {
  for (SourceLocation Loc = Text.Tokens[Token].getLocation(); Loc.isMacroID();) {
    const SrcMgr::ExpansionInfo &Info = SM.getSLocEntry(SM.getFileID(Loc)).getExpansion();
    SourceLocation Start = Info.getExpansionLocStart();
    if (Info.isMacroArgExpansion() && !stepsTo(Start).empty() &&
        stepsTo(Start).back().Key == It.Key)
      return Start;
    Loc = Info.isMacroArgExpansion() ? SM.getImmediateSpellingLoc(Loc) : Start;
  }
  return {};
}

std::optional<std::vector<std::vector<TokenRange>>> Expansions::argumentsOf(const Expansion &It) {
  const MacroInfo &Definition = *It.Use->Definition;
  std::vector<std::vector<TokenRange>> Result(It.Use->Arguments.size());
  auto Add = [&](SourceLocation Parameter, TokenRange Range) {
    auto Index = static_cast<size_t>(parameterAt(Parameter, *It.Use));
    if (Index < Result.size())
      Result[Index].push_back(Range);
  };
  if (belongsToCompiler(It)) {
    for (unsigned First = It.Range.First, Last = 0; First <= It.Range.Last; First = Last + 1) {
      SourceLocation Parameter = parameterFor(First, It);
      for (Last = First; Last < It.Range.Last && parameterFor(Last + 1, It) == Parameter;)
        ++Last;
      if (Parameter.isValid())
        Add(Parameter, {First, Last});
    }
    return Result;
  }
  for (const auto &Child : It.Children)
    if (!Child->Use)
      Add(Child->Key, Child->Range);
  std::vector<size_t> Mentions(Result.size());
  for (const Token &T : Definition.tokens()) {
    auto Index = static_cast<size_t>(
        T.getIdentifierInfo() ? Definition.getParameterNum(T.getIdentifierInfo()) : -1);
    if (T.isOneOf(tok::hash, tok::hashhash))
      return std::nullopt;
    if (Index < Mentions.size())
      ++Mentions[Index];
  }
  // An argument that is not accounted for cannot be edited, which an empty list says.
  for (size_t Index = 0; Index < Result.size(); ++Index)
    if (Mentions[Index] != Result[Index].size())
      Result[Index].clear();
  return Result;
}

} // namespace memsafe
