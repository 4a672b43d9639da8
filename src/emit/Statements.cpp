// Statements.cpp: writes actions as statements of their own where they can be, and with commas or
// in braces where they cannot.
#include "memsafe/emit/Writer.h"
#include "memsafe/model/TypeNames.h"

#include <fmt/format.h>

using namespace clang;

namespace memsafe {
namespace {

using StepKind = Step::Kind;

/// Every action that stands above a statement is put there by this.
void putAbove(Writer &W, TokenRange Start, const std::vector<std::string> &Before) {
  W.File.Changes.wrap(Start, asStatements(Before), "");
}

void surround(Writer &W, Id At, const std::vector<std::string> &Before,
              const std::vector<std::string> &After) {
  const Step &It = W.F.Steps[At];
  if (It.OwnLine && After.empty())
    putAbove(W, {It.First, It.First}, Before);
  else if (!Before.empty() || !After.empty())
    W.File.Changes.wrap(W.range(At), "{ " + asStatements(Before), " " + asStatements(After) + "}");
}

void writeFull(Writer &W, Id At, bool MayBeBare) {
  std::vector<std::string> Before = texts(W, W.at(At).Before);
  writeOperands(W, At);
  if (Before.empty())
    return;
  TokenRange Range = W.File.range(W.expression(At));
  if (W.F.Steps[At].OwnLine)
    return putAbove(W, Range, Before);
  // In a macro's argument a bare comma would end it.
  bool Bare =
      MayBeBare && W.File.Print.expansions().pieceAt(Range.First).Range.First == Range.First;
  W.File.Changes.wrap(Range, (Bare ? "" : "(") + joined(Before, ", ") + ", ", Bare ? "" : ")");
}

void writeScope(Writer &W, Id At) {
  const Step &It = W.F.Steps[At];
  writeOperands(W, At);
  // Nothing may come between a fallthrough attribute and its label.
  const Step &Last = It.Operands.empty() ? It : W.F.Steps[It.Operands.back()];
  unsigned End = Last.What == StepKind::Nothing && Last.First < Last.Last ? Last.First : It.Last;
  putAbove(W, {End, End}, texts(W, W.at(At).After));
}

/// `return value;` becomes `{ temporary = value; actions; return temporary; }`, with the value
/// where it was.
void writeReturn(Writer &W, Id At) {
  const Additions &Added = W.at(At);
  std::vector<std::string> Before = texts(W, Added.Before);
  writeOperands(W, At);
  if (Added.After.empty())
    return surround(W, At, Before, {});
  const auto *S = static_cast<const ReturnStmt *>(W.F.Steps[At].Syntax);
  std::string Keeping, Result, Closing = " }";
  bool Grouped = isa<BinaryOperator>(S->getRetValue()->IgnoreImpCasts()) &&
                 cast<BinaryOperator>(S->getRetValue()->IgnoreImpCasts())->isCommaOp();
  if (Added.Keeps != None && W.F.Types[W.F.ResultType].Boxed) {
    // A struct with constant members can only be initialised.
    Result = W.Values[Added.Keeps] = W.Added.fresh("ms_result");
    std::optional<std::string> Type =
        typeNameAt(W.Declaration->getReturnType(), W.File.File, S, W.Declaration);
    Keeping = "{ " + declaration(Type.value_or("__auto_type"), Result) + " =";
    Closing += " }";
  } else if (Added.Keeps != None) {
    Keeping = StringRef(assignment(W, Added.Keeps, "")).rtrim(" ").str();
    Grouped |= Keeping.ends_with("()");
    Keeping.resize(Keeping.size() - (Keeping.ends_with("()") ? 2 : 0));
    Result = text(W, {Term::Kind::Temporary, Added.Keeps});
  }
  if (Grouped)
    W.File.Changes.wrap(W.File.range(S->getRetValue()), "(", ")");
  unsigned Keyword = W.File.position(S->getReturnLoc());
  W.File.Changes.replace({Keyword, Keyword}, Keeping);
  W.File.Changes.wrap(W.range(At), "{ " + asStatements(Before),
                      fmt::format(" {}return{}{};{}", asStatements(texts(W, Added.After)),
                                  Result.empty() ? "" : " ", Result, Closing));
}

void writeRegion(Writer &W, Id At) {
  if (!W.F.Steps[At].Syntax)
    return writeOperands(W, At);
  W.Added.openRegion(W.F.Steps[At].First);
  writeOperands(W, At);
  std::string After = asStatements(texts(W, W.at(At).After)), Declarations = W.Added.close();
  if (!Declarations.empty() || !After.empty())
    W.File.Changes.wrap(W.range(At), "{" + Declarations + " ", " " + After + "}");
}

} // namespace

void writeStatement(Writer &W, Id At) {
  const Step &It = W.F.Steps[At];
  switch (It.What) {
  case StepKind::Full: return writeFull(W, At, true);
  // `goto *` takes a unary expression, and the star is not part of it.
  case StepKind::IndirectJump: return writeFull(W, It.Operands[0], false);
  case StepKind::Scope: return writeScope(W, At);
  case StepKind::Declarations: return writeDeclarations(W, At, false);
  case StepKind::Loop: return writeLoop(W, At);
  case StepKind::Return: return writeReturn(W, At);
  case StepKind::Region: return writeRegion(W, At);
  default: break;
  }
  std::vector<std::string> Before = texts(W, W.at(At).Before);
  writeOperands(W, At);
  surround(W, At, Before, texts(W, W.at(At).After));
}

} // namespace memsafe
