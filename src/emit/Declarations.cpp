// Declarations.cpp: gives the pointers in newly declared variables their handles.
#include "memsafe/emit/Lowering.h"

#include <fmt/format.h>
#include <llvm/Support/SaveAndRestore.h>

using namespace clang;

namespace memsafe {
namespace {

bool isNull(const Expr *E, ASTContext &Context) {
  return isa<ImplicitValueInitExpr>(E) ||
         E->IgnoreParenImpCasts()->isNullPointerConstant(Context, Expr::NPC_NeverValueDependent);
}

/// The expression in `T *p = {e}`; null for `{}`.
const Expr *withoutBraces(const Expr *Init) {
  while (const auto *List = dyn_cast_or_null<InitListExpr>(Init))
    Init = List->getNumInits() ? List->getInit(0) : nullptr;
  return Init;
}

} // namespace

/// Lowers an initialiser in place. Returns the actions that then give Target its entries; with an
/// empty Target there are none. Only the initialiser of a literal can leave prefixes in Flags.
std::vector<std::string> Lowering::initialise(const std::string &Target, const Expr *Init,
                                              Lowered &Flags, bool OfLiteral) {
  std::vector<std::string> Actions;
  std::vector<std::pair<const Expr *, uint64_t>> Items;
  llvm::DenseMap<const Expr *, std::string> Done; // A range designator repeats its expression.
  llvm::DenseMap<const Expr *, unsigned> Uses;
  forEachInitialiser(Init, 0, Context, [&](const Expr *E, uint64_t Offset) {
    Items.emplace_back(E, Offset);
    ++Uses[E];
  });
  llvm::SaveAndRestore Unordered(InInitialiser, InInitialiser || Items.size() > 1);
  for (auto [E, Offset] : Items) {
    bool Wanted =
        !Target.empty() && carriesPointers(E->getType()) && !E->isGLValue() && !isNull(E, Context);
    // A constant must stay one in C89, and it needs no temporary.
    if (Wanted && E->getType()->isPointerType() && E->isConstantInitializer(Context, false)) {
      if (std::optional<StaticTarget> Static = File.staticTarget(E))
        llvm::append_range(Actions, bindOne(Target, Offset, *Static));
      if (!containsCall(E) && !isa<AbstractConditionalOperator>(E->IgnoreParenCasts()))
        continue;
      Wanted = false;
    }
    auto [Known, IsNew] = Done.try_emplace(E);
    if (IsNew) {
      Lowered It = lower(E, {Level::Nothing, Wanted});
      if (!It.Handle.empty() && !E->getType()->isPointerType())
        It.Handle = "MEMSAFE_ADDRESS(&(" + It.Handle + "))";
      // Clang cannot compile a range whose expression has side effects, so ours come before the
      // literal, or after the declaration.
      if (Uses[E] == 1 || !It.Peekable || It.Late || Init->HasSideEffects(Context)) {
        keepHandle(It);
        enclose(E, It);
      } else if (!OfLiteral) {
        llvm::append_range(Actions, std::exchange(It.Prefixes, {}));
      }
      merge(Flags, It);
      Known->second = It.Handle;
    }
    if (Wanted && E->getType()->isPointerType())
      Actions.push_back(fmt::format("MEMSAFE_SET({}, {}, {})", Target, Offset, Known->second));
    else if (Wanted && !Known->second.empty())
      Actions.push_back(fmt::format("MEMSAFE_COPY_BYTES(MEMSAFE_SLOT({}, {}), {}, {})", Target,
                                    Offset, Known->second, *constantSize(E->getType(), Context)));
  }
  return Actions;
}

/// The comma or semicolon after the declarator, which may end in attributes.
unsigned Lowering::declaratorEnd(const VarDecl *Variable) const {
  unsigned At = File.position(Variable->getLocation());
  // Parentheses that close around the name, as in (*p)[3], were opened before it.
  for (int Depth = 0; Depth > 0 || !File.token(At).isOneOf(tok::comma, tok::semi); ++At)
    Depth = std::max(0, Depth + File.token(At).isOneOf(tok::l_paren, tok::l_brace, tok::l_square) -
                            File.token(At).isOneOf(tok::r_paren, tok::r_brace, tok::r_square));
  return At;
}

void Lowering::dropRegister(const VarDecl *Variable) {
  if (Variable->getStorageClass() != SC_Register || !Objects.contains(Variable) ||
      Variable->hasAttr<AsmLabelAttr>())
    return;
  for (unsigned At = File.position(Variable->getBeginLoc());
       At < File.position(Variable->getLocation()); ++At)
    if (File.token(At).is(tok::kw_register))
      File.Changes.replace({At, At}, Variable->getTypeSpecStartLoc().isValid() ? "" : "auto");
}

std::vector<std::string> Lowering::pointerVariable(const VarDecl *Variable, unsigned End) {
  const Expr *Init = withoutBraces(Variable->getInit());
  std::string Name = Variable->getName().str();
  auto Tracked = Variables.find(Variable);
  bool InMemory = Tracked == Variables.end();
  bool Unset = !Variable->hasInit() && (InMemory || Plan.MaybeUnset[Tracked->second]) &&
               !Variable->hasAttr<AsmLabelAttr>();
  // With no value at all, the compiler could assume that the check passes.
  if (Unset)
    File.Changes.wrap({End - 1, End - 1}, "",
                      Variable->getType()->isAtomicType() ? " = 0"
                                                          : " = MEMSAFE_UNSET(" + Name + ")");
  if (InMemory ? !Plan.Routes.Holders[Objects.lookup(Variable)]
               : !Plan.Metadata.Variables[Tracked->second]) {
    Lowered Ignored;
    return Init ? initialise("", Init, Ignored, false) : std::vector<std::string>();
  }
  auto Set = [&](const std::string &Handle) -> std::vector<std::string> {
    return {InMemory ? fmt::format("MEMSAFE_SET({}, 0, {})", Name, Handle)
                     : variableHandle(Tracked->second) + " = " + Handle};
  };
  if (!Variable->hasInit())
    return Unset ? Set("MEMSAFE_INVALID") : std::vector<std::string>();
  if (!Init || isNull(Init, Context))
    return Set("MEMSAFE_NULL");
  Lowered It = lower(Init, {Level::Nothing, true, true});
  if (InMemory)
    keepHandle(It);
  else if (!It.Late)
    llvm::append_range(It.Prefixes, Set(It.Handle));
  enclose(Init, It);
  return InMemory || It.Late ? Set(filled(It.Handle, Name)) : std::vector<std::string>();
}

/// Returns what has to run once the variable is initialised.
std::vector<std::string> Lowering::localVariable(const VarDecl *Variable, unsigned End) {
  dropRegister(Variable);
  for (const auto *Array = dyn_cast<ArrayType>(Variable->getType().getTypePtr()); Array;
       Array = dyn_cast<ArrayType>(Array->getElementType().getTypePtr()))
    if (const auto *Sized = dyn_cast<VariableArrayType>(Array); Sized && Sized->getSizeExpr()) {
      Lowered Size = lower(Sized->getSizeExpr(), {});
      enclose(Sized->getSizeExpr(), Size);
    }
  QualType Type = Variable->getType();
  if (isPointer(Type))
    return pointerVariable(Variable, End);
  const Expr *Init = Variable->getInit();
  std::string Name = Variable->getName().str();
  std::vector<std::string> Actions;
  Lowered Flags;
  bool Entries = holdsPointers(Type) && Plan.Routes.Holders[Objects.lookup(Variable)];
  if (Init && Entries && !isa<InitListExpr>(Init)) {
    Lowered It = lower(Init, {Level::Nothing, true, true});
    if (It.Late && !It.Handle.empty()) {
      Actions = {filled(It.Handle, Name)};
    } else if (Variable->getType()->getContainedAutoType() && !It.Handle.empty()) {
      It.Handle = "MEMSAFE_ADDRESS(&(" + It.Handle + "))";
      keepHandle(It);
      Actions = {fmt::format("MEMSAFE_TAKE({}, {})", Name, It.Handle)};
    } else {
      (It.Handle.empty() ? Actions : It.Prefixes).push_back(copyEntries(Name, It.Handle, Type));
    }
    enclose(Init, It);
    return Actions;
  }
  if (Init)
    Actions = initialise(Entries ? Name : "", Init, Flags, false);
  // Plain code may fill it in, and must not meet the entries of an earlier call's locals.
  if (Entries && Records.contains(Objects.lookup(Variable)))
    Actions.insert(Actions.begin(), "MEMSAFE_FORGET(" + Name + ")");
  return Actions;
}

std::string Lowering::staticVariable(const VarDecl *Variable) {
  if (!Variable->isStaticLocal() || Variable->getTLSKind() != VarDecl::TLS_None ||
      (Declaration->isInlined() && Declaration->isExternallyVisible()))
    return "";
  std::string Rows = Added.fresh("ms_" + Variable->getName().str());
  StaticBindings Bindings = bindStatic(File, Variable, Rows);
  if (Bindings.Actions.empty())
    return "";
  return fmt::format(" {}MEMSAFE_ONCE({}, ({}));", Bindings.Rows, Added.fresh(Rows + "_bound"),
                     joined(Bindings.Actions, ", "));
}

void Lowering::declarations(const DeclStmt *S, bool InForInit) {
  Locals::FullExpression Scope(Added);
  std::string After;
  for (const Decl *D : S->decls()) {
    const auto *Variable = dyn_cast<VarDecl>(D);
    if (Variable && !Variable->hasLocalStorage())
      After += staticVariable(Variable);
    if (!Variable || !Variable->hasLocalStorage())
      continue;
    unsigned End = declaratorEnd(Variable);
    std::vector<std::string> Actions = localVariable(Variable, End);
    if (Actions.empty())
      continue;
    std::string Arguments = fmt::format(
        "({}, ({}))", Added.fresh("ms_" + Variable->getName().str()), joined(Actions, ", "));
    if (File.token(End).is(tok::semi) && !InForInit)
      After += " MEMSAFE_DO" + Arguments + ";";
    else if (Variable->getType()->getContainedAutoType() || Variable->hasAttr<CleanupAttr>())
      unsupported("'" + Variable->getName().str() + "' needs a declaration to itself");
    else
      File.Changes.wrap({File.position(Variable->getLocation()), End - 1}, "",
                        ", *MEMSAFE_THEN" + Arguments);
  }
  unsigned Semicolon = File.position(S->getEndLoc());
  File.Changes.wrap({Semicolon, Semicolon}, "", After);
}

} // namespace memsafe
