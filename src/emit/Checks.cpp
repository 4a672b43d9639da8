// Checks.cpp: spells the tests of accesses and of arithmetic.
#include "memsafe/emit/Writer.h"
#include "memsafe/model/Build.h"

#include <fmt/format.h>

using namespace clang;

namespace memsafe {
namespace {

using Form = Test::Form;

struct Subject {
  std::string Text, Size; ///< An lvalue if Size is empty; else a pointer.
};

/// The bytes of a member that has no address.
Subject bytesOfMember(Writer &W, Id At, const FieldDecl *Field) {
  const ASTContext &Context = W.File.Context;
  auto [Offset, Size] = Field->isBitField() ? bitFieldBytes(Field)
                                            : std::pair(Context.getFieldOffset(Field) / 8,
                                                        *constantSize(Field->getType(), Context));
  // An anonymous struct has no name to take the address of.
  for (;; At = W.F.Steps[At].Operands[0]) {
    const auto *Inner = dyn_cast<MemberExpr>(W.expression(W.F.Steps[At].Operands[0]));
    if (!Inner || !cast<FieldDecl>(Inner->getMemberDecl())->isAnonymousStructOrUnion())
      break;
    Offset += Context.getFieldOffset(Inner->getMemberDecl()) / 8;
  }
  return {fmt::format("MEMSAFE_BITS({}({}), {})",
                      cast<MemberExpr>(W.expression(At))->isArrow() ? "*" : "",
                      peekText(W, W.F.Steps[At].Operands[0]), Offset),
          std::to_string(Size)};
}

Subject subjectOf(Writer &W, const Test &It) {
  Subject What{text(W, It.Subject), It.Size ? text(W, *It.Size) : ""};
  if (It.Size || It.Subject.What != Term::Kind::Peek)
    return What;
  auto At = static_cast<Id>(It.Subject.Index);
  const Expr *Place = W.expression(At);
  bool Reversed = mayBeReversed(Place, W.File.File);
  if (const auto *Member = dyn_cast<MemberExpr>(Place)) {
    const auto *Field = cast<FieldDecl>(Member->getMemberDecl());
    return Field->isBitField() || Reversed ? bytesOfMember(W, At, Field) : What;
  }
  const auto *Lane = dyn_cast<ArraySubscriptExpr>(Place);
  if (!Lane || !(Reversed || Lane->getBase()->getType()->isVectorType()))
    return What;
  bool Swapped = Lane->getBase() != Lane->getLHS();
  std::string Base = peekText(W, W.F.Steps[At].Operands[Swapped]),
              Index = peekText(W, W.F.Steps[At].Operands[!Swapped]);
  // Clang does not let a program take the address of a vector's element.
  if (!Reversed)
    return {fmt::format("((__typeof__({}) *)&({}))[{}]", What.Text, Base, Index), ""};
  return {fmt::format("MEMSAFE_BITS({}, ({}) * sizeof({}))", Base, Index, What.Text),
          "sizeof(" + What.Text + ")"};
}

std::string span(Writer &W, const Test &It, const Subject &What) {
  const Function &F = W.F;
  const Access &First = F.Accesses[F.Checks[It.Check].Access];
  std::vector<CheckPlan::Follower> All = W.Plan.Checks[It.Check].Followers;
  All.insert(All.begin(), {It.Check, 0});
  constexpr size_t LongestText = 40;
  int64_t From = 0, To = 0;
  std::vector<std::string> List, Texts;
  for (const CheckPlan::Follower &Each : All) {
    const Access &A = F.Accesses[F.Checks[Each.Check].Access];
    int64_t Size = *F.constant(A.Size);
    // One that lies between two others cannot be the first to fail.
    if (Each.Offset >= From && Each.Offset + Size <= To)
      continue;
    Texts.push_back(spelling(A.Syntax, W.File.File).substr(0, LongestText));
    From = std::min(From, Each.Offset);
    To = std::max(To, Each.Offset + Size);
    List.push_back(fmt::format("{}{}:{}@{}:{}", A.Writes ? 'w' : 'r', Each.Offset, Size,
                               static_cast<long>(A.Where.Line) - First.Where.Line, A.Where.Column));
  }
  return fmt::format("MEMSAFE_SPAN({}, {}, {}, {}, {}, {})",
                     What.Size.empty() ? "&(" + What.Text + ")" : What.Text, From, To,
                     text(W, It.Bound), quoteC(joined(List, " ") + ";" + joined(Texts, ";")),
                     siteText(W, It.Site));
}

const char *suffixOf(Form How) {
  switch (How) {
  case Form::Live: return "_LIVE";
  case Form::Held: return "_HELD";
  case Form::Inside: return "_IN";
  case Form::NotNull: return "_NOT_NULL";
  case Form::Usable: return "_USABLE";
  default: return "";
  }
}

std::string plainText(Writer &W, const Test &It) {
  Subject What = subjectOf(W, It);
  if (It.How == Form::Span)
    return span(W, It, What);
  const char *Verb = W.F.Accesses[W.F.Checks[It.Check].Access].Writes ? "WRITE" : "READ";
  std::string Bytes = What.Size.empty() ? What.Text : What.Text + ", " + What.Size;
  if (It.How == Form::From)
    return fmt::format("MEMSAFE_{}_FROM({}, {}, {}, {})", Verb,
                       What.Size.empty() ? fmt::format("&({0}), sizeof({0})", What.Text) : Bytes,
                       text(W, It.Bound), text(W, *It.Extent), siteText(W, It.Site));
  return fmt::format("MEMSAFE_{}{}{}({}, {}, {})", Verb, What.Size.empty() ? "" : "_BYTES",
                     suffixOf(It.How), Bytes, text(W, It.Bound), siteText(W, It.Site));
}

} // namespace

std::string testText(Writer &W, const Test &It) {
  return It.UnlessCovered ? "MEMSAFE_UNLESS_COVERED(" + plainText(W, It) + ")" : plainText(W, It);
}

std::string overflowText(Writer &W, Id At) {
  const Step &It = W.F.Steps[At];
  const Value &Result = W.F.Values[W.F.Operations[It.Operation].Result];
  bool Updates = It.What == Step::Kind::Update;
  std::string Type =
      fmt::format("MEMSAFE_{}({})", Result.Type.Signed ? "SIGNED" : "UNSIGNED", Result.Type.Bits);
  std::string Left = peekText(W, Updates ? It.Operands.back() : It.Operands.front());
  if (isa<CastExpr>(W.expression(At)))
    return fmt::format("MEMSAFE_FITS({}, ({}), {})", Type, Left, siteText(W, At));
  std::string Right = It.Operands.size() == 2 ? peekText(W, It.Operands[!Updates])
                      : Updates               ? "1"
                                              : std::exchange(Left, "0");
  char Sign = Result.Kind == Op::Add   ? '+'
              : Result.Kind == Op::Sub ? '-'
              : Result.Kind == Op::Mul ? '*'
                                       : '<';
  return fmt::format("MEMSAFE_ARITHMETIC({}, ({}), '{}', ({}), {})", Type, Left, Sign, Right,
                     siteText(W, At));
}

} // namespace memsafe
