// Flows.cpp: records where the handle of each pointer variable and local object can end up.
//
// The emitter asks for a handle at exactly the places that are sinks here.
#include "memsafe/frontend/Unit.h"
#include "memsafe/model/Survey.h"

using namespace clang;

namespace memsafe {

FlowFinder::FlowFinder(const FileFacts &Facts, const llvm::DenseMap<Node, Id> &Variables,
                       const llvm::DenseMap<Node, Id> &Indices,
                       std::function<Id(const Expr *)> ObjectOf, std::vector<Flow> &Flows)
    : Facts(Facts), Context(Facts.File.context()), Variables(Variables), Indices(Indices),
      ObjectOf(std::move(ObjectOf)), Flows(Flows) {}

void FlowFinder::pointer(const Expr *Pointer, Flow Sink) {
  if (!isPointer(Pointer->getType()))
    return;
  Path Way = pathOfPointer(Pointer, Context);
  if (Way.From == Path::Kind::Pointer)
    return root(Way.Root, Sink);
  if (Way.From != Path::Kind::Object)
    return;
  Sink.FromKind = Flow::Kind::Object;
  Sink.From = ObjectOf(Way.Root);
  Flows.push_back(Sink);
}

void FlowFinder::root(const Expr *E, Flow Sink) {
  if (auto Access = Facts.Accesses.find(E); Access != Facts.Accesses.end()) {
    auto Variable = Variables.find(namedVariable(Access->second.Place));
    auto Load = Indices.find(Access->second.Place);
    bool InRegister = Variable != Variables.end();
    Sink.FromKind = InRegister ? Flow::Kind::Variable : Flow::Kind::Access;
    if (!InRegister && !Access->second.Reads) {
      pointer(cast<BinaryOperator>(E)->getRHS(), Sink);
    } else if (InRegister || Load != Indices.end()) {
      Sink.From = (InRegister ? Variable : Load)->second;
      Flows.push_back(Sink);
    }
  } else if (const auto *Choice = dyn_cast<AbstractConditionalOperator>(E)) {
    const auto *Elvis = dyn_cast<BinaryConditionalOperator>(E);
    pointer(Elvis ? Elvis->getCommon() : Choice->getTrueExpr(), Sink);
    pointer(Choice->getFalseExpr(), Sink);
  } else if (const auto *Binary = dyn_cast<BinaryOperator>(E)) {
    pointer(Binary->isCommaOp() ? Binary->getRHS() : Binary->getLHS(), Sink);
  } else if (const auto *Cast = dyn_cast<CastExpr>(E)) {
    const Expr *From = Cast->getCastKind() == CK_IntegralToPointer ? rederivedFrom(Cast, Context)
                                                                   : Cast->getSubExpr();
    if (From)
      pointer(From, Sink);
  } else if (const auto *Block = dyn_cast<StmtExpr>(E); Block && resultOf(Block)) {
    pointer(resultOf(Block), Sink);
  } else if (const auto *List = dyn_cast<InitListExpr>(E); List && List->getNumInits() == 1) {
    pointer(List->getInit(0), Sink);
  } else if (const auto *Call = dyn_cast<CallExpr>(E)) {
    if (const LibcModel *Model = libcModel(Call); Model && Model->ResultFrom)
      pointer(Call->getArg(*Model->ResultFrom), Sink);
  }
}

void FlowFinder::escapes(const Expr *E) {
  pointer(E, {Flow::Kind::Always, None, Flow::Kind::Always});
}

void FlowFinder::assigned(const VarDecl *Variable, const Expr *Place, const Expr *Value) {
  if (auto Found = Variables.find(Variable); Found != Variables.end())
    pointer(Value, {Flow::Kind::Always, None, Flow::Kind::Variable, Found->second});
  else if (auto Store = Indices.find(Place); Store != Indices.end())
    pointer(Value, {Flow::Kind::Always, None, Flow::Kind::Store, Store->second});
  else
    escapes(Value);
}

void FlowFinder::libcCall(const CallExpr *Call, const LibcModel &Model) {
  const std::optional<LibcModel::Format> &Format = Model.Formats;
  auto InRegister = [&](const Expr *Place) { return Variables.contains(namedVariable(Place)); };
  bool ByRuntime = Format && !literalPrintfFormat(Call, *Format);
  for (unsigned I = 0; I < Call->getNumArgs(); ++I) {
    const Expr *Argument = Call->getArg(I);
    bool Variable = Format && !Format->TakesList && I > Format->Argument;
    if (!Argument->getType()->isPointerType())
      continue;
    bool AsRef = Model.mentions('@', I) || Variable ||
                 (Format && (I == Format->Argument || I == Format->Destination));
    if (Model.mentions('#', I) || (Variable && ByRuntime) ||
        (AsRef && !(pathOfPointer(Argument, Context).boundedByName(Facts.Options.Subobjects) &&
                    isStill(Argument, InRegister))))
      escapes(Argument);
  }
}

void FlowFinder::call(const CallExpr *Call) {
  const FunctionDecl *Callee = Call->getDirectCallee();
  if (const LibcModel *Model = libcModel(Call))
    return libcCall(Call, *Model);
  if (Callee && belongsToCompiler(Callee, Facts.File) && !atomicObject(Call))
    return;
  if (!Callee)
    escapes(Call->getCallee());
  auto Known = atomicObject(Call) ? Indices.end() : Indices.find(Call);
  for (unsigned I = 0; I < Call->getNumArgs(); ++I)
    if (Known == Indices.end())
      escapes(Call->getArg(I));
    else
      pointer(Call->getArg(I), {Flow::Kind::Always, None, Flow::Kind::Argument, Known->second, I});
}

void FlowFinder::statement(const Stmt *S) {
  if (const auto *Assignment = dyn_cast<BinaryOperator>(S)) {
    if (Assignment->getOpcode() == BO_Assign)
      assigned(namedVariable(Assignment->getLHS()), Assignment->getLHS()->IgnoreParens(),
               Assignment->getRHS());
  } else if (const auto *Declarations = dyn_cast<DeclStmt>(S)) {
    for (const Decl *D : Declarations->decls())
      if (const auto *Variable = dyn_cast<VarDecl>(D); Variable && Variable->getInit())
        assigned(Variable, nullptr, Variable->getInit());
  } else if (const auto *Call = dyn_cast<CallExpr>(S)) {
    call(Call);
  } else if (const auto *Returned = dyn_cast<ReturnStmt>(S); Returned && Returned->getRetValue()) {
    pointer(Returned->getRetValue(), {Flow::Kind::Always, None, Flow::Kind::Result});
  } else if (isa<InitListExpr, AtomicExpr>(S) ||
             (isa<CastExpr>(S) && cast<CastExpr>(S)->getCastKind() == CK_ToUnion)) {
    forEachEvaluatedChild(S, [&](const Stmt *Child) { escapes(cast<Expr>(Child)); });
  }
}

} // namespace memsafe
