// Flows.cpp: records where the handle of each pointer variable and local object can end up.
//
// The schedule asks for a handle only at the places that are sinks here.
#include "memsafe/model/Structure.h"

#include <llvm/ADT/STLExtras.h>

namespace memsafe {
namespace {

using Kind = Step::Kind;
using End = Flow::Kind;

Flow sink(End What = End::Always, Id To = None, Id Position = None) {
  return {End::Always, None, What, To, Position};
}

void add(Function &F, End What, Id From, Flow Sink) {
  Sink.FromKind = What;
  Sink.From = From;
  F.Flows.push_back(Sink);
}

void follow(Function &F, Id At, Flow Sink);

void followRoute(Function &F, const Route &Way, Flow Sink) {
  if (Way.From == Root::Pointer)
    follow(F, Way.Base, Sink);
  else if (Way.From == Root::Object)
    add(F, End::Object, F.Steps[Way.Base].Index, Sink);
}

/// Adds the flows from the sources of the handle of the step At.
void follow(Function &F, Id At, Flow Sink) {
  const Step &It = F.Steps[At];
  if (It.Place || !F.typeOf(At).isPointer())
    return;
  switch (It.What) {
  case Kind::Load:
  case Kind::Store:
  case Kind::Update:
    if (F.variableOf(At) != None)
      return add(F, End::Variable, F.variableOf(At), Sink);
    return It.What == Kind::Store ? follow(F, It.Operands[0], Sink)
                                  : add(F, End::Access, It.Index, Sink);
  case Kind::Compute:
    if (It.Handle.What == Origin::Kind::Derived)
      return followRoute(F, F.routeOf(At), Sink);
    return It.Handle.Source == None ? void() : follow(F, It.Handle.Source, Sink);
  case Kind::Choice:
    follow(F, It.Operands[It.Operands.size() - 2], Sink);
    return follow(F, It.Operands.back(), Sink);
  case Kind::Comma: return follow(F, It.Operands[1], Sink);
  case Kind::List: return It.Operands.empty() ? void() : follow(F, It.Operands[0], Sink);
  case Kind::Block: return It.Index == None ? void() : follow(F, It.Index + 1, Sink);
  case Kind::Call:
    if (const LibcModel *Model = F.Invocations[It.Index].Model; Model && Model->ResultFrom)
      follow(F, It.Operands[*Model->ResultFrom + 1], Sink);
    return;
  default: return;
  }
}

void libraryCall(Function &F, const Step &It, const Invocation &How) {
  const LibcModel &Model = *How.Model;
  const std::optional<LibcModel::Format> &Format = Model.Formats;
  for (auto [I, Argument] : llvm::enumerate(llvm::drop_begin(It.Operands))) {
    bool Variable = Format && !Format->TakesList && I > Format->Argument;
    bool AsRef = Model.mentions('@', I) || Variable ||
                 (Format && (I == Format->Argument || I == Format->Destination));
    if (F.typeOf(Argument).isPointer() && (Model.mentions('#', I) || (Variable && !How.Format) ||
                                           (AsRef && !F.routeOf(Argument).boundedByName())))
      follow(F, Argument, sink());
  }
}

void call(Function &F, const Step &It) {
  const Invocation &How = F.Invocations[It.Index];
  if (How.Model)
    return libraryCall(F, It, How);
  if (How.What != Invocation::Kind::Program)
    return;
  if (!How.Named)
    follow(F, It.Operands[0], sink());
  for (auto [I, Argument] : llvm::enumerate(llvm::drop_begin(It.Operands)))
    follow(F, Argument, sink(End::Argument, How.Call, I));
}

void findSinks(Function &F, Id At) {
  const Step &It = F.Steps[At];
  switch (It.What) {
  case Kind::Store:
    if (It.ByAssembly)
      return;
    return follow(F, It.Operands[0],
                  F.variableOf(At) != None ? sink(End::Variable, F.variableOf(At))
                                           : sink(End::Store, It.Index));
  case Kind::Declare:
    if (const Local &Its = F.Locals[It.Index]; Its.Initialised)
      follow(F, It.Operands.back(),
             Its.Variable != None ? sink(End::Variable, Its.Variable) : sink());
    return;
  case Kind::Call: return call(F, It);
  case Kind::Return:
    return It.Operands.empty() ? void() : follow(F, It.Operands[0], sink(End::Result));
  case Kind::Atomic:
    if (Id Desired = F.Invocations[It.Index].Desired; Desired != None)
      follow(F, Desired, sink());
    return;
  case Kind::List:
    for (Id Operand : It.Operands)
      follow(F, Operand, sink());
    return;
  case Kind::Compute:
    return It.Handle.What == Origin::Kind::Union ? follow(F, It.Handle.Source, sink()) : void();
  default: return;
  }
}

} // namespace

void findFlows(Function &F) {
  for (Id At = 0; At < F.Steps.size(); ++At)
    findSinks(F, At);
  for (const Check &It : F.Checks)
    if (It.Against == Check::Bound::Handle)
      follow(F, It.Step, sink(End::Access, It.Access));
}

} // namespace memsafe
