// Blocks.cpp: walks a function's graph, and models its declarations and loops.
#include "memsafe/model/FunctionBuilder.h"

using namespace clang;

namespace memsafe {

FunctionBuilder::FunctionBuilder(Reader &R, const Homes &Where)
    : R(R), Facts(R.Facts), Context(R.Context), F(R.F), Where(Where), Ssa(F),
      PointerType(scalar(Context.VoidPtrTy)), Values(F.Steps.size(), None) {}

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

/// Initial is the step of the initialiser, or None.
void FunctionBuilder::declare(const VarDecl *Variable, const Local &Its, Id Initial) {
  declareSizes(Variable);
  if (Its.Variable != None) {
    Scalar Type = F.Variables[Its.Variable].Type;
    Id Value = isa<ParmVarDecl>(Variable) ? F.ParameterValues.back()
               : Initial == None          ? Ssa.add(Op::Undefined, Type)
                                          : valueOf(Initial);
    return Ssa.write(Its.Variable, convert(Value, Type));
  }
  beginObject(Its.Object, Variable->getType(), Initial);
  F.Accesses.back().Name = Variable;
}

void FunctionBuilder::beginObject(Id Object, QualType Type, Id Initial) {
  bool IsParameter = !F.Parameters.empty() && F.Locals[F.Parameters.size() - 1].Object == Object;
  Access Start{nullptr, {}, 0, true, false};
  Start.Address = Ssa.add(Op::Address, PointerType, {}, Object);
  Start.Size = sizeOf(Type);
  Start.Stored = IsParameter ? F.ParameterValues.back() : Initial == None ? None : valueOf(Initial);
  Start.Linked = Start.Stored == None || carriesPointers(Type);
  if (Initial != None)
    linkInitialiser(Start.Address, Initial, carriesPointers(Type));
  else if (IsParameter || isPointer(Type))
    linkTransfer(Start.Address, 0, IsParameter ? Start.Stored : Ssa.add(Op::Undefined, PointerType),
                 Type, None);
  if (F.Objects[Object].Reentered)
    link(Link::Kind::Escape, Start.Address);
  store(addAccess(Start, None, None));
}

void FunctionBuilder::visitStep(Id At) {
  const Step &It = F.Steps[At];
  if (It.isExpression()) {
    Values[At] = evaluate(At);
    linkOperands(At);
  } else if (It.What == Step::Kind::Assembly) {
    assembly(At);
  } else if (It.What == Step::Kind::Return && !It.Operands.empty()) {
    const SourceManager &SM = Context.getSourceManager();
    F.Returns.push_back({valueOf(It.Operands[0]), Ssa.Current,
                         describe(reportedLocation(R.expression(It.Operands[0]), SM), SM)});
  } else if (It.What == Step::Kind::Declare) {
    if (const Local &Its = F.Locals[It.Index]; Its.Variable != None || Its.Object != None)
      declare(static_cast<const VarDecl *>(It.Syntax), Its,
              Its.Initialised ? It.Operands.back() : None);
  }
}

void FunctionBuilder::visit(Itinerary::Stop It) {
  if (It.What == Itinerary::Stop::Kind::Step)
    return visitStep(It.Index);
  if (It.What == Itinerary::Stop::Kind::Synchronise)
    return synchronise(None);
  const std::vector<Id> &Objects = F.Scopes[It.Index].Objects;
  auto Reachable = llvm::find_if(Objects, [&](Id Object) { return F.Objects[Object].Aliased; });
  if (Reachable != Objects.end())
    F.Blocks[Ssa.Current].Events.push_back({Event::Kind::ScopeEnd, *Reachable});
}

void FunctionBuilder::addLoop(Id At, Id Latch, const LoopFacts &Its) {
  Step &Own = F.Steps[At];
  Id Header = F.Blocks[Latch].Successors[0];
  const std::vector<Id> &Ways = F.Blocks[Header].Predecessors;
  if (Ways.size() != 2 || Ways[0] >= Header || Ways[1] != Latch)
    return;
  const auto *S = static_cast<const Stmt *>(Own.Syntax);
  Loop It{S, describe(S->getBeginLoc(), Context.getSourceManager()), Header, Ways[0]};
  It.Begin = Own.First;
  It.End = Own.Last;
  It.Memory = Ssa.readAtEnd(SsaBuilder::Memory, It.Entry);
  It.Uncopyable = Its.Uncopyable;
  const Step &Init = F.Steps[Own.Operands[0]];
  It.InitHasEffects =
      Init.Calls || Init.Reaches || llvm::any_of(Its.SetByInit, [&](const VarDecl *Set) {
        return !Where.Variables.contains(Set);
      });
  It.HoldsRegion = Its.HoldsRegion;
  It.Sealed = Its.Sealed;
  for (const VarDecl *Variable : Its.Mentioned) {
    bool SetByInit = Its.SetByInit.contains(Variable);
    if (auto Known = Where.Variables.find(Variable); Known != Where.Variables.end())
      It.Bindings.push_back({Known->second, Ssa.readAtEnd(Known->second, It.Entry), SetByInit});
    else if (!SetByInit)
      It.Objects.push_back(Where.Objects.lookup(Variable->getCanonicalDecl()));
    for (auto [Name, Size] : SizeNames.lookup(Variable))
      It.Bindings.push_back({Name, Size, SetByInit});
  }
  Own.Index = F.Loops.size();
  F.Loops.push_back(std::move(It));
}

void FunctionBuilder::run() {
  findOrder(F);
  Itinerary Way = buildGraph(F);
  F.EntryMemory = Ssa.read(SsaBuilder::Memory);
  for (auto [Position, Parameter] : llvm::enumerate(R.Declaration->parameters())) {
    F.Parameters.push_back(F.Locals[Position].Variable);
    F.ParameterValues.push_back(
        Ssa.add(Op::Parameter, scalar(Parameter->getType()), {}, static_cast<int64_t>(Position)));
    declare(Parameter, F.Locals[Position], None);
  }
  for (Ssa.Current = 0; Ssa.Current < F.Blocks.size(); ++Ssa.Current) {
    for (Itinerary::Stop It : Way.Stops[Ssa.Current])
      visit(It);
    if (Way.Tests[Ssa.Current] != None)
      F.Blocks[Ssa.Current].Condition = valueOf(Way.Tests[Ssa.Current]);
  }
  llvm::DenseMap<Id, LoopFacts> Loops = surveyLoops(R);
  for (auto [At, Latch] : Way.Latches)
    addLoop(At, Latch, Loops[At]);
  Ssa.complete();
  numberValues(F);
  findFlows(F);
}

void buildFunction(Reader &R, const Homes &Where) { FunctionBuilder(R, Where).run(); }

} // namespace memsafe
