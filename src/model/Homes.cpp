// Homes.cpp: decides which locals live in registers, and describes the objects in memory.
#include "memsafe/frontend/Replay.h"
#include "memsafe/model/Survey.h"

using namespace clang;

namespace memsafe {
namespace {

using Kind = Step::Kind;

/// Attributes that do not give a local a second name or a hidden use.
bool isUnderstood(const Attr *Attribute) {
  return isa<UnusedAttr, AlignedAttr, AsmLabelAttr, CleanupAttr, DeprecatedAttr, ModeAttr,
             UninitializedAttr, AnnotateAttr, NonNullAttr, NoEscapeAttr, AlignValueAttr,
             NoDebugAttr, FormatAttr, PassObjectSizeAttr>(Attribute);
}

class Placer {
public:
  explicit Placer(Reader &R) : R(R), F(R.F) {}

  Homes run() {
    findUses();
    for (auto [Index, Parameter] : llvm::enumerate(R.Declaration->parameters()))
      place(Parameter, 0, F.Locals[Index]);
    for (Id At = 0; At < F.Steps.size(); ++At) {
      Step &It = F.Steps[At];
      if (const VarDecl *Variable = declared(It))
        place(Variable, It.Scope, F.Locals[It.Index]);
      else if (It.What == Kind::Literal)
        It.Index = addObject(It.Syntax, R.expression(At)->getType(), nullptr, It.Scope);
      else if (It.What == Kind::Object)
        resolve(It, R.expression(At));
    }
    findReentries();
    // Its record could neither end before a cleanup handler runs, nor wait for the function's end.
    for (Object &It : F.Objects)
      It.Shared |= It.Automatic && F.HasCleanups && F.Scopes[It.Scope].InRegion;
    return std::move(Result);
  }

private:
  static const VarDecl *declared(const Step &It) {
    const auto *Variable = It.What == Kind::Declare
                               ? dyn_cast<VarDecl>(static_cast<const Decl *>(It.Syntax))
                               : nullptr;
    return Variable && Variable->hasLocalStorage() ? Variable : nullptr;
  }

  void findUses() {
    llvm::DenseMap<const VarDecl *, Id> Declared;
    std::vector<Id> Regions;
    for (auto [At, It] : llvm::enumerate(F.Steps)) {
      while (!Regions.empty() && F.Steps[Regions.back()].End <= At)
        Regions.pop_back();
      if (It.What == Kind::Region)
        Regions.push_back(At);
      if (It.What == Kind::Store || It.What == Kind::Update)
        Assigned.insert(namedVariable(R.expression(It.Operands.back())));
      if (const VarDecl *Variable = declared(It)) {
        Declared[Variable] = At;
        if (It.Untouchable && isPointer(Variable->getType()))
          Shared.insert(Variable);
      }
      const VarDecl *Used = It.What == Kind::Object ? namedVariable(R.expression(At)) : nullptr;
      if (Used && Used->hasLocalStorage() && !Regions.empty() &&
          Declared.lookup(Used) < Regions.back())
        Shared.insert(Used);
    }
  }

  bool isShared(const VarDecl *Variable) const {
    return Shared.contains(Variable) ||
           (F.HasOpenMp && R.Hidden.contains(Variable->getCanonicalDecl()));
  }

  bool isExposed(const VarDecl *Variable) const {
    return R.Hidden.contains(Variable->getCanonicalDecl()) || Variable->hasAttr<CleanupAttr>() ||
           (Variable->hasLocalStorage() && !llvm::all_of(Variable->attrs(), isUnderstood));
  }

  bool livesInRegister(const VarDecl *Variable) const {
    QualType Type = Variable->getType();
    if (!scalarOf(Type, R.Context).Bits)
      return false;
    if (Variable->hasAttr<AsmLabelAttr>())
      return true;
    // After longjmp a changed variable and its handle could come from different moments. In memory
    // the handle is only used with the value that it was stored for.
    return !Type.isVolatileQualified() && !R.Facts.AddressTaken.contains(Variable) &&
           !isShared(Variable) && !isExposed(Variable) &&
           !(F.ReturnsTwice && Assigned.contains(Variable));
  }

  void place(const VarDecl *Variable, Id Scope, Local &It) {
    QualType Type = Variable->getType();
    if (!livesInRegister(Variable)) {
      It.Object = addObject(Variable, Type, Variable, Scope);
      F.Scopes[Scope].HasCleanup |= Variable->hasAttr<CleanupAttr>();
      F.HasCleanups |= F.Scopes[Scope].HasCleanup;
      return;
    }
    It.Variable = Result.Variables[Variable] = F.Variables.size();
    F.Variables.push_back({Variable, Variable->getName().str(), scalarOf(Type, R.Context)});
    if (Type->isPointerType())
      F.Variables.back().Stride = constantSize(Type->getPointeeType(), R.Context).value_or(1);
  }

  void describeVariable(const VarDecl *Variable, Object &It) const {
    It.Name = Variable->getName();
    if (const Expr *Init = Variable->getAnyInitializer();
        Init && Variable->getType()->isArrayType())
      if (const auto *List = dyn_cast<InitListExpr>(Init); !List || List->isStringLiteralInit())
        It.SizeIsSure =
            !dependsOnBuild((List ? List->getInit(0) : Init)->IgnoreParenImpCasts(), R.Facts.File);
    It.Shared = isShared(Variable);
    It.Exposed = isExposed(Variable);
    It.Register = Variable->getStorageClass() == SC_Register;
    It.PerThread = Variable->getTLSKind() != VarDecl::TLS_None ||
                   Variable->hasAttr<OMPThreadPrivateDeclAttr>();
    It.Aliased = Variable->isExternallyVisible() || !Variable->getType()->isScalarType() ||
                 R.Facts.AddressTaken.contains(Variable->getCanonicalDecl()) || It.Shared ||
                 It.Exposed || Variable->hasAttr<UsedAttr>();
    if (auto Static = R.Facts.Symbols.find(Variable->getCanonicalDecl());
        Static != R.Facts.Symbols.end())
      It.Symbol = Static->second;
  }

  /// Scope is None for an object with static storage.
  Id addObject(Node Key, QualType Type, const VarDecl *Variable, Id Scope) {
    auto [Known, IsNew] = Result.Objects.try_emplace(Key, F.Objects.size());
    if (!IsNew)
      return Known->second;
    Object It{Key, "", constantSize(Type, R.Context)};
    It.Type = R.typeOf(Type);
    It.Constant = Type.isConstant(R.Context) && !Type.isVolatileQualified();
    if (Variable)
      describeVariable(Variable, It);
    if (Scope != None) {
      const Step &Block = F.Steps[F.Scopes[Scope].Step];
      It.Automatic = true;
      It.Outermost = Scope == 0 && It.Size;
      It.Scope = Scope;
      It.ScopeBegin = Block.First;
      It.ScopeEnd = Block.Last;
      F.Scopes[Scope].Objects.push_back(Known->second);
    }
    F.Objects.push_back(It);
    return Known->second;
  }

  void resolve(Step &Name, const Expr *E) {
    const VarDecl *Variable = namedVariable(E);
    if (auto Known = Result.Variables.find(Variable); Known != Result.Variables.end()) {
      Name.What = Kind::Variable;
      Name.Index = Known->second;
      return;
    }
    Name.Index =
        addObject(Variable ? Node(Variable->getCanonicalDecl()) : E, E->getType(), Variable, None);
    Object &It = F.Objects[Name.Index];
    It.SizeIsSure &= pathOfPlace(E, R.Context).From == Root::Object;
    if (const auto *Text = dyn_cast<StringLiteral>(E); Text && Text->getCharByteWidth() == 1)
      It.Length = std::min(Text->getString().find('\0'), Text->getString().size());
  }

  void findReentries() {
    std::vector<bool> Entered(F.Scopes.size());
    for (const Step &It : F.Steps)
      if (It.What == Kind::Jump)
        for (Id Scope = F.Steps[It.Index].Scope; !F.encloses(Scope, It.Scope);
             Scope = F.Scopes[Scope].Parent)
          Entered[Scope] = true;
    for (Object &It : F.Objects)
      It.Reentered = It.Automatic && It.Aliased && Entered[It.Scope];
  }

  Reader &R;
  Function &F;
  Homes Result;
  llvm::DenseSet<const VarDecl *> Assigned;
  llvm::DenseSet<const VarDecl *> Shared; ///< Threads of an OpenMP region may share or copy them.
};

} // namespace

Scalar scalarOf(QualType Type, const ASTContext &Context) {
  if (Type->isPointerType())
    return {static_cast<uint8_t>(Context.getTypeSize(Type)), false, true};
  if (!Type->isIntegerType() || Type->isBitIntType() || Context.getTypeSize(Type) > 64)
    return {0, false, false, !Type->isArithmeticType() && carriesPointers(Type)};
  return {static_cast<uint8_t>(Context.getTypeSize(Type)),
          Type->isSignedIntegerOrEnumerationType()};
}

Homes placeLocals(Reader &R) { return Placer(R).run(); }

} // namespace memsafe
