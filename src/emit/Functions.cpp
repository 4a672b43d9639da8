// Functions.cpp: a function's prologue, its extra parameters and its entry point.
#include "memsafe/emit/Writer.h"
#include "memsafe/frontend/Source.h"
#include "memsafe/model/TypeNames.h"

#include <clang/AST/TypeLoc.h>
#include <fmt/format.h>

using namespace clang;

namespace memsafe {
namespace {

const FunctionDecl *declarationOf(const FileContext &File, Id Index) {
  return static_cast<const FunctionDecl *>(File.Code.Functions[Index].Declaration);
}

std::string entering(const Writer &W, Entry::Way How) {
  if (How < Entry::Way::Slots)
    return How == Entry::Way::Direct ? " MEMSAFE_ENTER_DIRECT();" : "";
  std::string Tag = W.File.calleeTag(W.Declaration);
  // An inline definition may have no address. The external one is called by both names.
  return (Tag != W.F.Name && W.Declaration->isInlineDefinitionExternallyVisible()
              ? fmt::format(" MEMSAFE_ENTER_AS({}, {});", W.F.Name, Tag)
              : " MEMSAFE_ENTER(" + Tag + ");") +
         (How == Entry::Way::Replying ? " MEMSAFE_REPLIES();" : "");
}

/// Names has those of the parameters' handles, for a definition.
std::string extraParameters(const FileContext &File, Id Index,
                            const std::map<Id, std::string> *Names) {
  const Function &F = File.Code.Functions[Index];
  const FunctionPlan &Plan = File.Plans[Index];
  std::vector<std::string> Extra;
  for (unsigned I = 0; I < F.Parameters.size(); ++I)
    if (takesHandle(F, Plan, I))
      Extra.push_back(Names ? "MEMSAFE_HANDLE(" + Names->at(I) + ")" : "memsafe_handle");
  if (Plan.TakesCover)
    Extra.emplace_back(Names ? "MEMSAFE_COVER" : "int");
  if (returnsHandle(F, Plan))
    Extra.emplace_back(Names ? "MEMSAFE_RESULT_HANDLE" : "memsafe_handle *");
  return joined(Extra, ", ");
}

void extendSignature(FileContext &File, const FunctionDecl *Declaration, const std::string &Extra) {
  unsigned Closing = File.position(Declaration->getFunctionTypeLoc().getRParenLoc());
  unsigned Opening = File.position(Declaration->getFunctionTypeLoc().getLParenLoc());
  if (!Extra.empty() && !Declaration->getNumParams() && Opening + 1 < Closing)
    File.Changes.replace({Opening + 1, Closing - 1}, Extra);
  else if (!Extra.empty())
    File.Changes.wrap({Closing, Closing}, (Declaration->getNumParams() ? ", " : "") + Extra, "");
}

std::string innerHeader(const FileContext &File, Id Index, SourceLocation Before,
                        const std::map<Id, std::string> *Names) {
  const FunctionDecl *Its = declarationOf(File, Index);
  auto Spell = [&](QualType Type, const FunctionDecl *Within) {
    return typeName(Type, File.File, Before, Within).value();
  };
  std::vector<std::string> Parameters;
  for (const ParmVarDecl *P : Its->parameters())
    Parameters.push_back(Names ? declaration(Spell(P->getType(), Its), P->getName().str()) +
                                     (P->isUsed() ? "" : " MEMSAFE_UNUSED")
                               : Spell(P->getType(), nullptr));
  if (std::string Extra = extraParameters(File, Index, Names); !Extra.empty())
    Parameters.push_back(Extra);
  return fmt::format("static {}{}{}({})", Its->isInlined() ? "__inline__ " : "",
                     Its->hasAttr<NoInlineAttr>() ? "__attribute__((__noinline__)) " : "",
                     declaration(Spell(Its->getReturnType(), nullptr), File.innerName(Index)),
                     Parameters.empty() ? "void" : joined(Parameters, ", "));
}

std::string entryPoint(Writer &W) {
  std::vector<std::string> Arguments;
  for (const ParmVarDecl *P : W.Declaration->parameters())
    Arguments.push_back(P->getName().str());
  for (const Term &It : W.Steps.Passed)
    Arguments.push_back(text(W, It));
  if (W.Plan.TakesCover)
    Arguments.emplace_back("0");
  if (returnsHandle(W.F, W.Plan))
    Arguments.emplace_back("&memsafe_h");
  QualType Type = W.Declaration->getReturnType();
  std::string Call = fmt::format("{}({});", W.File.innerName(W.Self), joined(Arguments, ", "));
  std::string Start = entering(W, W.Steps.Outer);
  if (W.Steps.Outer != Entry::Way::Replying)
    return fmt::format("{{{} {}{} }} ", Start, Type->isVoidType() ? "" : "return ", Call);
  return fmt::format("{{{} MEMSAFE_HANDLE(memsafe_h); {} = {} {}; return memsafe_r; }} ", Start,
                     declaration(W.Added.typeName(Type).value(), "memsafe_r"), Call,
                     Type->isPointerType() ? "MEMSAFE_REPLY(memsafe_r, memsafe_h)"
                                           : "MEMSAFE_AGGREGATE_RESULT(MEMSAFE_DIRECT, memsafe_r); "
                                             "MEMSAFE_RETURN_AGGREGATE(memsafe_r)");
}

/// Names the handles of the parameters, and returns the declarations that take them.
std::string receiveParameters(Writer &W) {
  const Function &F = W.F;
  for (auto [I, P] : llvm::enumerate(W.Declaration->parameters())) {
    if (F.Calling != Convention::Split && F.Parameters[I] == None)
      dropRegister(W, P);
    if (takesHandle(F, W.Plan, I))
      W.Received[I] = W.Added.fresh(P->getName().str() + "_h");
    if (takesHandle(F, W.Plan, I) && F.Parameters[I] != None)
      W.Handles[F.Parameters[I]] = W.Received[I];
  }
  std::string Text = entering(W, W.Steps.Start.How);
  for (const Assign &It : W.Steps.Start.Handles)
    Text += fmt::format(" {}MEMSAFE_HANDLE({}) = {};", F.ReturnsTwice ? "volatile " : "",
                        text(W, It.Variable), text(W, It.Value));
  if (F.Variadic)
    Text += fmt::format(" MEMSAFE_VARARGS({});",
                        W.Steps.Start.How >= Entry::Way::Slots ? F.Parameters.size() : SlotCount);
  return Text;
}

void declareFrame(Writer &W) {
  const Records &Lives = W.Steps.Lives;
  W.Allocas = Lives.HasFrame ? "MEMSAFE_FRAME_ALLOCAS" : W.Added.fresh("ms_allocas");
  if (Lives.HasFrame)
    W.Added.declare(
        0, fmt::format("MEMSAFE_{}FRAME({});", W.F.HasCleanups ? "CLEANUP_" : "", Lives.Framed));
  else if (Lives.UsesAlloca)
    W.Added.declare(0, "MEMSAFE_HANDLE(" + W.Allocas + ") = 0;");
}

void noteSizedTypes(FileContext &File, const Function &F) {
  for (const Access &It : F.Accesses)
    if (const auto *Member = It.Checks.empty()
                                 ? nullptr
                                 : dyn_cast<MemberExpr>(static_cast<const Expr *>(It.Syntax)))
      File.SizedTypes.insert(cast<FieldDecl>(Member->getMemberDecl())->getParent());
}

} // namespace

void declareInner(Writer &W, Id Callee) {
  if (W.File.DeclaredInner.insert(Callee).second)
    W.Prototypes +=
        innerHeader(W.File, Callee,
                    W.File.token(firstTokenOf(W.Declaration, W.File.File)).getLocation(), nullptr) +
        "; ";
}

void writeFunction(FileContext &File, Id Index) {
  Writer W(File, Index);
  bool Split = W.F.Calling == Convention::Split;
  TokenRange Range = W.range(0);
  declareFrame(W);
  std::string Prologue = receiveParameters(W);
  if (Split)
    declareInner(W, Index);
  writeStep(W, 0);
  noteSizedTypes(File, W.F);
  Prologue += W.Added.close();
  if (!W.Steps.Start.Steps.empty())
    Prologue += fmt::format(" MEMSAFE_DO({}, ({}));", W.Added.fresh("ms_entered"),
                            joined(texts(W, W.Steps.Start.Steps), ", "));
  // Local labels and some pragmas must come first in their block.
  bool OwnBlock = File.token(Range.First + 1).is(tok::kw___label__) ||
                  File.File.source().Pragmas.contains(Range.First + 1);
  if (!Prologue.empty() && OwnBlock)
    File.Changes.wrap(Range, "{" + Prologue + " ", " }");
  else
    File.Changes.wrap({Range.First, Range.First}, "", Prologue);
  if (Split)
    File.Changes.wrap(
        OwnBlock ? Range : TokenRange{Range.First, Range.First},
        entryPoint(W) +
            innerHeader(File, Index, File.token(Range.First).getLocation(), &W.Received) + " ",
        "");
  if (Split && !W.Declaration->isExternallyVisible())
    W.Prototypes += "MEMSAFE_UNUSED ";
  for (const FunctionDecl *Each : W.Declaration->redecls())
    if (W.F.Calling == Convention::Direct)
      extendSignature(File, Each,
                      extraParameters(File, Index, Each == W.Declaration ? &W.Received : nullptr));
  unsigned First = firstTokenOf(W.Declaration, File.File);
  File.Changes.wrap({First, First}, W.Prototypes, "");
}

} // namespace memsafe
