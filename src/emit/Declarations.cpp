// Declarations.cpp: writes actions among declarations, where C89 allows no statement.
#include "memsafe/emit/Writer.h"

#include <fmt/format.h>

using namespace clang;

namespace memsafe {
namespace {

/// The comma or semicolon after the declarator, which may end in attributes.
unsigned declaratorEnd(const FileContext &File, const VarDecl *Variable) {
  unsigned At = Variable->hasInit() ? File.position(Variable->getInit()->getEndLoc()) + 1
                                    : File.position(Variable->getLocation());
  // Parentheses that close around the name, as in (*p)[3], were opened before it.
  for (int Depth = 0; Depth > 0 || !File.token(At).isOneOf(tok::comma, tok::semi); ++At)
    Depth = std::max(0, Depth + File.token(At).isOneOf(tok::l_paren, tok::l_brace, tok::l_square) -
                            File.token(At).isOneOf(tok::r_paren, tok::r_brace, tok::r_square));
  return At;
}

/// The arguments of MEMSAFE_DO or MEMSAFE_THEN.
std::string asDeclarator(Writer &W, const std::string &Name, const Actions &All) {
  std::string Text = joined(texts(W, All), ", ");
  return fmt::format("({}, ({}))", W.Added.fresh("ms_" + Name), Text);
}

std::string bindStaticLocal(Writer &W, const VarDecl *Variable) {
  if (!Variable->isStaticLocal() || Variable->getTLSKind() != VarDecl::TLS_None || W.F.NoStatics)
    return "";
  std::string Rows = W.Added.fresh("ms_" + Variable->getName().str());
  StaticBindings Bindings = bindStatic(W.File, Variable, Rows);
  if (Bindings.Actions.empty())
    return "";
  return fmt::format(" {}MEMSAFE_ONCE({}, ({}));", Bindings.Rows, W.Added.fresh(Rows + "_bound"),
                     joined(Bindings.Actions, ", "));
}

/// Returns what has to follow the whole declaration.
std::string writeDeclarator(Writer &W, Id At, const VarDecl *Variable, bool InForClause) {
  const Additions &Added = W.at(At);
  std::string Name = Variable->getName().str();
  if (W.F.Locals[W.F.Steps[At].Index].Object != None)
    dropRegister(W, Variable);
  if (!Added.Unset && Added.After.empty())
    return "";
  unsigned End = declaratorEnd(W.File, Variable);
  if (Added.Unset)
    W.File.Changes.wrap({End - 1, End - 1}, "",
                        Variable->getType()->isAtomicType() ? " = 0"
                                                            : " = MEMSAFE_UNSET(" + Name + ")");
  if (Added.After.empty())
    return "";
  if (W.File.token(End).is(tok::semi) && !InForClause)
    return " MEMSAFE_DO" + asDeclarator(W, Name, Added.After) + ";";
  W.File.Changes.wrap({W.File.position(Variable->getLocation()), End - 1}, "",
                      ", *MEMSAFE_THEN" + asDeclarator(W, Name, Added.After));
  return "";
}

} // namespace

void dropRegister(Writer &W, const VarDecl *Variable) {
  if (Variable->getStorageClass() != SC_Register || Variable->hasAttr<AsmLabelAttr>())
    return;
  for (unsigned At = W.File.position(Variable->getBeginLoc());
       At < W.File.position(Variable->getLocation()); ++At)
    if (W.File.token(At).is(tok::kw_register))
      W.File.Changes.replace({At, At}, Variable->getTypeSpecStartLoc().isValid() ? "" : "auto");
}

void writeDeclarations(Writer &W, Id At, bool InForClause) {
  const Step &It = W.F.Steps[At];
  std::string Before, After;
  for (Id One : It.Operands) {
    const auto *Variable = dyn_cast<VarDecl>(static_cast<const Decl *>(W.F.Steps[One].Syntax));
    if (const Actions &Leading = W.at(One).Before; !Leading.empty())
      Before =
          "MEMSAFE_DO" + asDeclarator(W, "before_" + Variable->getName().str(), Leading) + "; ";
    writeOperands(W, One);
    if (Variable)
      After += Variable->hasLocalStorage() ? writeDeclarator(W, One, Variable, InForClause)
                                           : bindStaticLocal(W, Variable);
  }
  if (!W.at(At).After.empty())
    After.insert(0, " MEMSAFE_DO" + asDeclarator(W, "declared", W.at(At).After) + ";");
  W.File.Changes.wrap({It.First, It.First}, Before, "");
  W.File.Changes.wrap({It.Last, It.Last}, "", After);
}

} // namespace memsafe
