// Blocks.cpp: walks a function's CFG, and models its blocks, declarations and loops.
#include "memsafe/frontend/Source.h"
#include "memsafe/frontend/Unit.h"
#include "memsafe/model/FunctionBuilder.h"

#include <clang/Analysis/CFG.h>

using namespace clang;

namespace memsafe {
namespace {

/// The condition on which Block goes to the first of two successors, or null.
const Expr *branchCondition(const CFGBlock &Block) {
  const Stmt *Terminator = Block.getTerminatorStmt();
  if (Block.succ_size() != 2 || !Terminator ||
      !isa<IfStmt, ForStmt, WhileStmt, DoStmt, BinaryOperator, AbstractConditionalOperator>(
          Terminator))
    return nullptr;
  const auto *Condition = dyn_cast_or_null<Expr>(Block.getTerminatorCondition());
  // The last operand of && or || has the branch of the whole condition.
  while (const auto *Logical = dyn_cast_or_null<BinaryOperator>(Condition)) {
    bool EvaluatedHere = llvm::any_of(Block, [&](const CFGElement &Element) {
      return Element.getAs<CFGStmt>() && Element.castAs<CFGStmt>().getStmt() == Logical;
    });
    if (!Logical->isLogicalOp() || EvaluatedHere)
      break;
    Condition = Logical->getRHS()->IgnoreParens();
  }
  return Condition;
}

} // namespace

FunctionBuilder::FunctionBuilder(const FunctionDecl *Declaration, const FileFacts &Facts,
                                 Function &F, std::vector<Omission> &Omissions)
    : Declaration(Declaration), Facts(Facts), Context(Facts.File.context()), F(F),
      Omissions(Omissions), Syntax(surveyFunction(Declaration, Facts)), Ssa(F),
      PointerType(scalar(Context.VoidPtrTy)),
      Flows(
          Facts, Variables, Indices, [this](const Expr *Root) { return objectOf(Root); }, F.Flows) {
}

// Clang's own pruning trusts that a switch on an enum meets no other value, so we do ours.
std::vector<const CFGBlock *> FunctionBuilder::successors(const CFGBlock &Block) const {
  std::vector<const CFGBlock *> Result;
  if (Block.hasNoReturnElement())
    return Result;
  for (const CFGBlock::AdjacentBlock &Next : Block.succs())
    Result.push_back(Next.isReachable() ? Next.getReachableBlock()
                                        : Next.getPossiblyUnreachableBlock());
  const Expr *Condition = branchCondition(Block);
  // Compilers disagree on __builtin_constant_p.
  if (Condition && Condition->getType()->isIntegerType() && !containsCall(Condition))
    if (std::optional<llvm::APSInt> Constant = Condition->getIntegerConstantExpr(Context))
      Result = {Result[Constant->isZero() ? 1 : 0]};
  std::erase(Result, nullptr);
  return Result;
}

std::vector<const CFGBlock *> FunctionBuilder::orderBlocks(const CFG &Graph) {
  std::vector<const CFGBlock *> Order;
  llvm::DenseMap<const CFGBlock *, std::vector<const CFGBlock *>> Next;
  std::vector<std::pair<const CFGBlock *, size_t>> Stack;
  auto Enter = [&](const CFGBlock *Block) {
    if (Next.contains(Block))
      return;
    Next[Block] = successors(*Block);
    Stack.emplace_back(Block, Next[Block].size());
  };
  for (Enter(&Graph.getEntry()); !Stack.empty();) {
    auto &[Block, Left] = Stack.back();
    if (Left) {
      Enter(Next[Block][--Left]);
    } else {
      Order.push_back(Block);
      Stack.pop_back();
    }
  }
  std::reverse(Order.begin(), Order.end());
  F.ReachableBlocks = Order.size();
  for (const CFGBlock *Block : llvm::reverse(Graph))
    if (!Next.contains(Block))
      Order.push_back(Block);
  F.Blocks.resize(Order.size());
  for (Id B = 0; B < Order.size(); ++B)
    BlockIds[Order[B]] = B;
  for (Id B = 0; B < F.ReachableBlocks; ++B)
    for (const CFGBlock *To : Next[Order[B]]) {
      F.Blocks[B].Successors.push_back(BlockIds[To]);
      F.Blocks[BlockIds[To]].Predecessors.push_back(B);
    }
  for (std::vector<Id> Work = {BlockIds[&Graph.getExit()]}; !Work.empty();) {
    Block &It = F.Blocks[Work.back()];
    Work.pop_back();
    if (!std::exchange(It.Returns, true))
      llvm::append_range(Work, It.Predecessors);
  }
  return Order;
}

bool FunctionBuilder::livesInRegister(const VarDecl *Variable) const {
  QualType Type = Variable->getType();
  if (!Variable->hasLocalStorage() || !scalar(Type).Bits)
    return false;
  if (Variable->hasAttr<AsmLabelAttr>())
    return true;
  // After longjmp a changed variable and its handle could come from different moments. In memory
  // the handle is only used with the value that it was stored for.
  return !Type.isVolatileQualified() && !Facts.AddressTaken.contains(Variable) &&
         !Syntax.Shared.contains(Variable) &&
         !(Syntax.ReturnsTwice && Syntax.Assigned.contains(Variable));
}

Id FunctionBuilder::objectOf(Node Key, QualType Type, const VarDecl *Variable) {
  auto [Known, IsNew] = Objects.try_emplace(Key, F.Objects.size());
  if (!IsNew)
    return Known->second;
  Object It{Key, Variable ? Variable->getName().str() : "", constantSize(Type, Context)};
  It.Constant = Type.isConstant(Context) && !Type.isVolatileQualified();
  if (Variable)
    It.Aliased = Variable->isExternallyVisible() || !Type->isScalarType() ||
                 Facts.AddressTaken.contains(Variable->getCanonicalDecl()) ||
                 Syntax.Shared.contains(Variable) || Variable->hasAttr<UsedAttr>();
  if (const Stmt *Scope = Syntax.Scopes.lookup(Key)) {
    It.Automatic = true;
    It.Shared = Syntax.Shared.contains(Variable);
    It.Register = Variable && Variable->getStorageClass() == SC_Register;
    It.Exposed = Variable && Variable->hasAttr<CleanupAttr>();
    It.Outermost = Scope == Declaration->getBody() && It.Size;
    It.Scope = Scope;
    It.ScopeBegin = Facts.position(Scope->getBeginLoc());
    It.ScopeEnd = Facts.position(Scope->getEndLoc());
  }
  if (auto Static = Facts.Symbols.find(static_cast<const Decl *>(Key));
      Static != Facts.Symbols.end())
    It.Symbol = Static->second;
  F.Objects.push_back(It);
  return Known->second;
}

Id FunctionBuilder::objectOf(const Expr *Root) {
  const VarDecl *Variable = namedVariable(Root);
  Id Index =
      objectOf(Variable ? Node(Variable->getCanonicalDecl()) : Root, Root->getType(), Variable);
  F.Objects[Index].SizeIsSure = pathOfPlace(Root, Context).From == Path::Kind::Object;
  if (const auto *Text = dyn_cast<StringLiteral>(Root); Text && Text->getCharByteWidth() == 1)
    F.Objects[Index].Length = std::min(Text->getString().find('\0'), Text->getString().size());
  return Index;
}

void FunctionBuilder::declareSizes(const VarDecl *Variable) {
  std::string Name = Variable->getName().str();
  for (QualType Type = Variable->getType(); Type->isVariablyModifiedType(); Name.insert(0, "*")) {
    const VariableArrayType *Array = Context.getAsVariableArrayType(Type);
    if (Array && Array->getSizeExpr()) {
      auto [Size, IsNew] = ArraySizes.try_emplace(Array->getSizeExpr());
      if (IsNew)
        Size->second = Ssa.opaque(Int64);
      F.Lengths.push_back(valueOf(Array->getSizeExpr()));
      SizeNames[Variable].emplace_back(F.Variables.size(), Size->second);
      F.Variables.push_back({nullptr, "sizeof(" + Name + ")", Int64});
    }
    // Naming a size behind a second pointer would read the first.
    bool Pointer = Type->isPointerType() && Name[0] != '*';
    if (!Pointer && !Type->isArrayType())
      break;
    Type = Pointer ? Type->getPointeeType() : Context.getAsArrayType(Type)->getElementType();
  }
}

void FunctionBuilder::declare(const VarDecl *Variable, Id Initial) {
  declareSizes(Variable);
  if (auto Known = Variables.find(Variable); Known != Variables.end()) {
    Scalar Type = F.Variables[Known->second].Type;
    return Ssa.write(Known->second,
                     Initial == None ? Ssa.add(Op::Undefined, Type) : convert(Initial, Type));
  }
  beginObject(objectOf(Variable, Variable->getType(), Variable), Variable->getType(),
              isa<ParmVarDecl>(Variable) ? nullptr : Variable->getInit(), Initial);
  F.Accesses.back().Name = Variable;
}

/// Initial is the value of Init or of the parameter, or else None.
void FunctionBuilder::beginObject(Id Object, QualType Type, const Expr *Init, Id Initial) {
  Access Start{nullptr, {}, 0, true, false};
  Start.Address = Ssa.add(Op::Address, PointerType, {}, Object);
  Start.Size = sizeOf(Type);
  Start.Stored = Initial;
  Start.Linked = Initial == None || carriesPointers(Type);
  if (Init && carriesPointers(Type))
    linkInitialiser(Start.Address, Init);
  else if (Init)
    forEachInitialiser(Init, 0, Context, [&](const Expr *E, uint64_t) { escape(E); });
  else if (Initial != None || isPointer(Type))
    linkTransfer(Start.Address, 0, Initial == None ? Ssa.add(Op::Undefined, PointerType) : Initial,
                 Type, None);
  store(addAccess(Start, nullptr, {}));
}

void FunctionBuilder::visitStatement(const Stmt *S) {
  if (const auto *Declarations = dyn_cast<DeclStmt>(S)) {
    const auto *Variable = dyn_cast<VarDecl>(*Declarations->decl_begin());
    if (!Variable || !Syntax.Scopes.contains(Variable))
      return;
    declare(Variable, Variable->getInit() ? valueOf(Variable->getInit()) : None);
  } else if (!Syntax.Evaluated.contains(S) || Values.contains(S)) {
    return;
  } else if (const auto *E = dyn_cast<Expr>(S)) {
    Id Value = evaluate(E);
    Values[S] = Value;
  } else if (const auto *Assembly = dyn_cast<GCCAsmStmt>(S)) {
    Values[S] = None;
    assembly(Assembly);
  }
  linkOperands(S);
  Flows.statement(S);
}

void FunctionBuilder::visitBlock(const CFGBlock &Block) {
  for (const CFGElement &Element : Block) {
    if (auto Statement = Element.getAs<CFGStmt>())
      visitStatement(Statement->getStmt());
    auto End = Element.getAs<CFGLifetimeEnds>();
    if (End && End->getVarDecl()->hasAttr<CleanupAttr>())
      synchronise(nullptr);
    if (End && Objects.contains(End->getVarDecl()))
      F.Blocks[Ssa.Current].Events.push_back({Event::Kind::ScopeEnd, Objects[End->getVarDecl()]});
  }
  if (const auto *Jump = dyn_cast_or_null<GCCAsmStmt>(Block.getTerminatorStmt()))
    visitStatement(Jump);
  const Expr *Condition = branchCondition(Block);
  if (Condition && F.Blocks[Ssa.Current].Successors.size() == 2)
    F.Blocks[Ssa.Current].Condition = valueOf(Condition);
}

void FunctionBuilder::addLoop(const Stmt *S, Id Latch) {
  if (!Syntax.Loops.contains(S) || F.Blocks[Latch].Successors.size() != 1)
    return;
  Id Header = F.Blocks[Latch].Successors[0];
  const std::vector<Id> &Ways = F.Blocks[Header].Predecessors;
  if (Ways.size() != 2 || Ways[0] >= Header || Ways[1] != Latch)
    return;
  const Survey::LoopFacts &Its = Syntax.Loops[S];
  Loop It{S, describe(S->getBeginLoc(), Context.getSourceManager()), Header, Ways[0]};
  It.Begin = Facts.position(S->getBeginLoc());
  It.End = Facts.position(S->getEndLoc());
  It.Memory = Ssa.readAtEnd(SsaBuilder::Memory, It.Entry);
  It.Uncopyable = Its.Uncopyable;
  It.InitHasEffects = Its.InitHasEffects || llvm::any_of(Its.SetByInit, [&](const VarDecl *Set) {
                        return !Variables.contains(Set);
                      });
  It.HoldsRegion = Its.HoldsRegion;
  It.Sealed = Its.Sealed;
  for (const VarDecl *Variable : Its.Mentioned) {
    bool SetByInit = Its.SetByInit.contains(Variable);
    if (auto Known = Variables.find(Variable); Known != Variables.end())
      It.Bindings.push_back({Known->second, Ssa.readAtEnd(Known->second, It.Entry), SetByInit});
    else if (!SetByInit && Objects.contains(Variable->getCanonicalDecl()))
      It.Objects.push_back(Objects[Variable->getCanonicalDecl()]);
    for (auto [Name, Size] : SizeNames.lookup(Variable))
      It.Bindings.push_back({Name, Size, SetByInit});
  }
  F.Loops.push_back(std::move(It));
}

/// Sizes in the types of casts, typedefs and pointers are evaluated, but in no place that we
/// follow.
void FunctionBuilder::reportUnchecked() {
  std::function<void(const Stmt *)> Visit = [&](const Stmt *S) {
    if (!S || isa<UnaryExprOrTypeTraitExpr>(S))
      return;
    auto Found = Facts.Accesses.find(S);
    if (Found != Facts.Accesses.end() && pathOfPlace(Found->second.Place, Context).Indirect)
      Omissions.push_back({describe(S->getBeginLoc(), Context.getSourceManager()),
                           "an access in the size of a variably modified type is not checked"});
    llvm::for_each(S->children(), Visit);
  };
  std::vector<const Expr *> Sizes;
  for (const auto &[Size, Value] : ArraySizes)
    if (!Syntax.Evaluated.contains(Size))
      Sizes.push_back(Size);
  llvm::sort(Sizes, [](const Expr *A, const Expr *B) { return A->getExprLoc() < B->getExprLoc(); });
  llvm::for_each(Sizes, Visit);
}

bool FunctionBuilder::run() {
  CFG::BuildOptions Options;
  Options.setAllAlwaysAdd();
  Options.PruneTriviallyFalseEdges = false;
  Options.AddLifetime = true;
  std::unique_ptr<CFG> Graph =
      CFG::buildCFG(Declaration, Declaration->getBody(), &Context, Options);
  if (!Graph)
    return false;
  F.ReturnsTwice = Syntax.ReturnsTwice;
  F.HasOpenMp = Syntax.HasOpenMp;
  F.HasCleanups = Syntax.HasCleanups;
  F.HiddenScopeEnds = Syntax.HiddenScopeEnds;
  std::vector<const CFGBlock *> Order = orderBlocks(*Graph);

  F.Variadic = Declaration->isVariadic();
  F.EntryMemory = Ssa.read(SsaBuilder::Memory);
  for (const VarDecl *Local : Syntax.Locals)
    if (livesInRegister(Local)) {
      Variables[Local] = F.Variables.size();
      F.Variables.push_back({Local, Local->getName().str(), scalar(Local->getType())});
      if (Local->getType()->isPointerType())
        F.Variables.back().Stride =
            constantSize(Local->getType()->getPointeeType(), Context).value_or(1);
    } else {
      objectOf(Local, Local->getType(), Local);
    }
  for (const ParmVarDecl *Parameter : Declaration->parameters()) {
    auto Position = static_cast<int64_t>(F.Parameters.size());
    F.Parameters.push_back(Variables.contains(Parameter) ? Variables[Parameter] : None);
    F.ParameterValues.push_back(Ssa.add(Op::Parameter, scalar(Parameter->getType()), {}, Position));
    declare(Parameter, F.ParameterValues.back());
  }
  for (Ssa.Current = 0; Ssa.Current < Order.size(); ++Ssa.Current)
    visitBlock(*Order[Ssa.Current]);
  for (Id B = 0; B < F.ReachableBlocks; ++B)
    if (const Stmt *Target = Order[B]->getLoopTarget())
      addLoop(Target, B);
  llvm::sort(F.Loops, [](const Loop &A, const Loop &B) { return A.Begin < B.Begin; });
  Ssa.complete();
  numberValues(F);
  reportUnchecked();
  return true;
}

bool buildFunction(const FunctionDecl *Declaration, const FileFacts &Facts, Function &Result,
                   std::vector<Omission> &Omissions) {
  return FunctionBuilder(Declaration, Facts, Result, Omissions).run();
}

} // namespace memsafe
