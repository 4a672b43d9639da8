// Terms.cpp: spells terms, and the peeks in them.
#include "memsafe/emit/Writer.h"
#include "memsafe/frontend/Replay.h"
#include "memsafe/model/Constants.h"
#include "memsafe/model/TypeNames.h"

#include <fmt/format.h>
#include <llvm/ADT/StringExtras.h>

using namespace clang;

namespace memsafe {
namespace {

using TermKind = Term::Kind;

constexpr llvm::StringLiteral Spellings[] = {
#define PRIMITIVE(Name, Spelling) Spelling,
#include "memsafe/schedule/Primitives.inc"
#undef PRIMITIVE
};

std::string spell(StringRef Pattern, const std::vector<std::string> &Operands) {
  std::string Result;
  size_t Next = 0;
  while (!Pattern.empty()) {
    auto [Before, Rest] = Pattern.split('{');
    Result += Before;
    if (Rest.consume_front("}"))
      Result += Operands.at(Next++);
    else if (Rest.consume_front("*}"))
      for (; Next < Operands.size(); ++Next)
        Result += ", " + Operands[Next];
    Pattern = Rest;
  }
  return Result;
}

std::string newValue(Writer &W, Id At) {
  const Step &It = W.F.Steps[At];
  bool ByOne = It.Operands.size() == 1;
  QualType Type = W.expression(It.Operands.back())->getType();
  std::string Place = peekText(W, It.Operands.back());
  std::string Sum = fmt::format("({} {} {})", grouped(Place), It.Subtracts ? '-' : '+',
                                ByOne ? "1" : grouped(peekText(W, It.Operands[0])));
  if (Type->isPointerType() || (ByOne && !W.File.Context.isPromotableIntegerType(Type)))
    return Sum;
  return fmt::format("((__typeof__({})){})", Place, Sum);
}

/// What stands in a peek for the whole of the step At, if it cannot stay as it is.
std::optional<std::string> standIn(Writer &W, Id At) {
  const Step &It = W.F.Steps[At];
  if (auto Moved = W.Moved.find(At); Moved != W.Moved.end())
    return Moved->second;
  if (It.What == Step::Kind::Comma)
    return peekText(W, It.Operands[1]);
  if (It.What == Step::Kind::Store)
    return fmt::format("((__typeof__({}))({}))", peekText(W, It.Operands[1]),
                       peekText(W, It.Operands[0]));
  if (It.What != Step::Kind::Update)
    return std::nullopt;
  if (!It.Postfix)
    return newValue(W, At);
  std::string Place = peekText(W, It.Operands[0]);
  return isa<UnaryOperator>(W.expression(It.Operands[0])) ? grouped(Place) : Place;
}

void substitute(Writer &W, Id At, Edits &Into) {
  if (std::optional<std::string> Text = standIn(W, At))
    return Into.replace(W.range(At), std::move(*Text));
  for (Id Operand : W.F.Steps[At].Operands)
    substitute(W, Operand, Into);
}

/// A model may ask for the size of what an argument points to, which `0` or a `void *` hides.
std::string argumentText(Writer &W, Id At) {
  const ASTContext &Context = W.File.Context;
  QualType Taken = W.expression(At)->getType(),
           Given = W.expression(At)->IgnoreParenImpCasts()->getType();
  auto Element = [&](QualType Type) {
    QualType Inner = Type->isArrayType() ? Context.getAsArrayType(Type)->getElementType()
                                         : Type->getPointeeType();
    return Inner.isNull() ? std::nullopt : constantSize(Inner, Context);
  };
  std::optional<std::string> Name =
      Element(Taken) && Element(Taken) != Element(Given)
          ? typeNameAt(Taken, W.File.File, W.expression(At), W.Declaration)
          : std::nullopt;
  std::string Text = peekText(W, At);
  return grouped(Name ? fmt::format("({})({})", *Name, Text) : Text);
}

std::string literalSize(Writer &W, Id At) {
  const Expr *Literal = W.expression(At)->IgnoreParenImpCasts();
  if (dependsOnBuild(Literal, W.File.File))
    return "sizeof(" + W.File.Print.flatten(W.range(At), Edits()) + ")";
  return std::to_string(*constantSize(Literal->getType(), W.File.Context));
}

const FunctionDecl *calleeOf(const Writer &W, Id Call) {
  return cast<CallExpr>(W.expression(Call))->getDirectCallee();
}

std::string scannedFunction(Writer &W, Id Call) {
  const FunctionDecl *Callee = calleeOf(W, Call);
  return Callee->isImplicit() && !Callee->getName().starts_with("__builtin_")
             ? "memsafe_libc_" + Callee->getName().str()
             : peekText(W, W.F.Steps[Call].Operands[0]);
}

const FunctionDecl *functionAt(const Writer &W, Id At) {
  if (const auto *Use = dyn_cast<DeclRefExpr>(W.expression(At)))
    return cast<FunctionDecl>(Use->getDecl());
  return static_cast<const FunctionDecl *>(
      staticTarget(W.expression(At), W.File.File, false)->Function);
}

} // namespace

std::string grouped(const std::string &Text) {
  bool Word =
      llvm::all_of(Text, [](char C) { return llvm::isAlnum(C) || C == '_' || !llvm::isASCII(C); });
  return Word ? Text : "(" + Text + ")";
}

std::string peekText(Writer &W, Id Step) {
  if (std::optional<std::string> Text = standIn(W, Step))
    return *Text;
  Edits Substitutes;
  for (Id Operand : W.F.Steps[Step].Operands)
    substitute(W, Operand, Substitutes);
  std::string Text = W.File.Print.flatten(W.range(Step), Substitutes);
  // No cast makes an integer of `nullptr`.
  const auto *Cast = dyn_cast<ImplicitCastExpr>(W.expression(Step));
  bool Converted =
      Cast && Cast->getType()->isPointerType() && Cast->getSubExpr()->getType()->isNullPtrType();
  return Converted ? "((void *)" + grouped(Text) + ")" : Text;
}

std::string siteText(const Writer &W, Id Step) {
  const SourceManager &SM = W.File.SM;
  SourceLocation Loc = reportedLocation(W.expression(Step), SM);
  return sitePlaceholder(SM.getSpellingLineNumber(Loc), SM.getSpellingColumnNumber(Loc));
}

std::string text(Writer &W, const Term &It) {
  auto Index = static_cast<Id>(It.Index);
  std::vector<std::string> Operands;
  Operands.reserve(It.Operands.size());
  for (const Term &Operand : It.Operands)
    Operands.push_back(text(W, Operand));
  switch (It.What) {
  case TermKind::Number: return std::to_string(It.Index);
  case TermKind::Mask: return fmt::format("{:#x}", It.Index);
  case TermKind::Peek: return peekText(W, Index);
  case TermKind::Argument: return argumentText(W, Index);
  case TermKind::NewValue: return newValue(W, Index);
  case TermKind::Overflow: return overflowText(W, Index);
  case TermKind::Temporary:
    return W.Values.contains(Index) ? W.Values[Index] : temporaryName(W, Index);
  case TermKind::Variable: return W.F.Variables[Index].Name;
  case TermKind::Object: return W.F.Objects[Index].Name;
  case TermKind::Handle: return handleName(W, Index);
  case TermKind::Received: return W.Received.at(Index);
  case TermKind::Record: return recordName(W, Index);
  case TermKind::Sole: return W.File.soleHandle(W.Plan.Given.Soles[Index]);
  case TermKind::Published: return W.File.soleHandle({W.Self, Index});
  case TermKind::Allocas: return W.Allocas;
  case TermKind::Site: return siteText(W, Index);
  case TermKind::Size: return literalSize(W, Index);
  case TermKind::Tag: return W.File.calleeTag(calleeOf(W, Index));
  case TermKind::Function: return scannedFunction(W, Index);
  case TermKind::StandIn: return W.File.functionHandle(functionAt(W, Index));
  case TermKind::Inner: declareInner(W, Index); return W.File.innerName(Index);
  case TermKind::Apply: return spell(Spellings[Index], Operands);
  case TermKind::Recipe: return It.Text->filled(Operands);
  case TermKind::Result: break;
  }
  throw std::logic_error("a term of '" + W.F.Name + "' has a hole");
}

} // namespace memsafe
