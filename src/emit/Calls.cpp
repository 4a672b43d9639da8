// Calls.cpp: hands handles to the program's own functions, and takes them back.
#include "memsafe/emit/Lowering.h"
#include "memsafe/frontend/HostCompiler.h"

#include <clang/Basic/Builtins.h>
#include <fmt/format.h>

using namespace clang;

namespace memsafe {
namespace {

/// For a parameter that is a transparent union, Clang wraps the argument in a literal of its own.
const Expr *asWritten(const Expr *Argument) {
  const auto *Literal = dyn_cast<CompoundLiteralExpr>(Argument->IgnoreImpCasts());
  if (!Literal || Literal->getLParenLoc().isValid())
    return Argument;
  return cast<InitListExpr>(Literal->getInitializer())->getInit(0);
}

const Expr *literalIn(const Expr *Argument) {
  return dyn_cast<StringLiteral>(Argument->IgnoreParenImpCasts());
}

bool isFormat(const FunctionDecl *Callee, unsigned Position) {
  return llvm::any_of(Callee->specific_attrs<FormatAttr>(), [&](const FormatAttr *Format) {
    return Format->getFormatIdx() == static_cast<int>(Position) + 1;
  });
}

} // namespace

std::vector<Lowering::Operand> Lowering::arguments(const CallExpr *E) const {
  std::vector<Operand> Result;
  for (const Expr *Argument : E->arguments())
    Result.push_back({asWritten(Argument), {}});
  return Result;
}

Traffic::OfCall Lowering::routeOf(const CallExpr *E) const {
  auto Found = Calls.find(E);
  return Found == Calls.end() ? Traffic::OfCall() : Plan.Routes.Calls[Found->second];
}

void Lowering::appendArguments(const CallExpr *E, const std::string &Text) {
  unsigned Closing = File.position(E->getRParenLoc());
  if (!Text.empty())
    File.Changes.wrap({Closing, Closing}, (E->getNumArgs() ? ", " : "") + Text, "");
}

void Lowering::keepSizes(const CallExpr *E, std::vector<Operand> &Arguments) const {
  const Decl *Callee = E->getCalleeDecl();
  if (const auto *Size = Callee ? Callee->getAttr<AllocSizeAttr>() : nullptr)
    for (ParamIdx Index : {Size->getElemSizeParam(), Size->getNumElemsParam()})
      if (Index.isValid())
        Arguments[Index.getASTIndex()].Wanted.Value = Level::Fixed;
}

/// What an allocator with `alloc_size` returns is a part of whatever it carved it from.
void Lowering::narrowToBlock(const CallExpr *E, Lowered &Result) {
  const Decl *Callee = E->getCalleeDecl();
  const auto *Size = Callee ? Callee->getAttr<AllocSizeAttr>() : nullptr;
  if (!Size)
    return;
  std::string Bytes = peek(E->getArg(Size->getElemSizeParam().getASTIndex()));
  if (Size->getNumElemsParam().isValid())
    Bytes = fmt::format("memsafe_times((memsafe_size)({}), (memsafe_size)({}))", Bytes,
                        peek(E->getArg(Size->getNumElemsParam().getASTIndex())));
  Result.Handle = fmt::format("MEMSAFE_BLOCK({}, {}, {})", Hole, Bytes, Result.Handle);
}

Lowered Lowering::directCall(const CallExpr *E, Id Callee, Need Wanted) {
  const FunctionDecl *Target = E->getDirectCallee();
  std::vector<Operand> Arguments = arguments(E);
  for (unsigned I = 0; I < Arguments.size(); ++I)
    Arguments[I].Wanted.Handle = File.takesHandle(Callee, I) && routeOf(E).passes(I) &&
                                 Arguments[I].Syntax == E->getArg(I) &&
                                 !(literalIn(E->getArg(I)) && isFormat(Target, I));
  if (Wanted.Handle)
    keepSizes(E, Arguments);
  Lowered Result = combine(Arguments, true);

  std::vector<std::string> Extra;
  for (unsigned I = 0; I < Arguments.size(); ++I) {
    if (!File.takesHandle(Callee, I))
      continue;
    Lowered &It = Arguments[I].Result;
    if (!Target->getParamDecl(I)->getType()->isPointerType())
      It.Handle = It.Handle.empty() ? "0" : "MEMSAFE_ADDRESS(&(" + It.Handle + "))";
    else if (It.Handle.empty())
      It.Handle = "MEMSAFE_UNKNOWN";
    // Among the arguments, its peeks would be unsequenced with their side effects.
    if (Result.Effects)
      keepHandle(It);
    llvm::append_range(Result.Prefixes, It.Prefixes);
    Extra.push_back(It.Handle);
  }
  if (File.Plans[Callee].TakesCover) {
    Id At = Calls.lookup(E);
    Extra.emplace_back(
        !InCheckedCopy && !Retrying && OpenLoops.contains(Plan.CoveredBy[At]) ? "MEMSAFE_COVERED"
        : Plan.TakesCover && llvm::is_contained(F.Exported.Calls, At)         ? "memsafe_covered"
                                                                              : "0");
  }
  if (File.returnsHandle(Callee)) {
    Result.Handle = E == TailCall   ? "*memsafe_result_handle"
                    : Wanted.Handle ? Added.temporary("memsafe_handle", 'r')
                                    : "";
    Extra.push_back(E == TailCall   ? "memsafe_result_handle"
                    : Wanted.Handle ? "&" + Result.Handle
                                    : "MEMSAFE_DISCARD");
    if (Wanted.Handle)
      narrowToBlock(E, Result);
  } else if (Wanted.Handle) {
    Result.Handle = E->getType()->isPointerType()
                        ? "MEMSAFE_UNKNOWN"
                        : fmt::format("MEMSAFE_AGGREGATE_RESULT(MEMSAFE_DIRECT, {})", Hole);
  }
  appendArguments(E, joined(Extra, ", "));
  if (File.Code.Functions[Callee].Calling == Convention::Split) {
    declareInner(Callee);
    File.Changes.replace(File.range(E->getCallee()->IgnoreParenImpCasts()), File.innerName(Callee));
  }
  return Result;
}

void Lowering::passHandles(const std::string &Tag, llvm::ArrayRef<Operand> Arguments,
                           std::vector<std::string> &To) {
  uint32_t Passed = 0;
  std::vector<std::string> Passes;
  for (unsigned I = 0; I < std::min<size_t>(Arguments.size(), SlotCount); ++I) {
    const Expr *Argument = Arguments[I].Syntax;
    const std::string &Handle = Arguments[I].Result.Handle;
    if (Argument->getType()->isPointerType() && !Handle.empty())
      Passes.push_back(fmt::format("MEMSAFE_PASS({}, {}, {})", I, peek(Argument), Handle));
    else if (Argument->getType()->isPointerType() && literalIn(Argument))
      Passes.push_back(fmt::format("MEMSAFE_PASS_LITERAL({}, {})", I, peek(Argument)));
    else if (!Handle.empty())
      Passes.push_back(fmt::format("MEMSAFE_PASS_AGGREGATE({}, {})", I, Handle));
    else
      continue;
    Passed |= 1U << I;
  }
  To.push_back(fmt::format("MEMSAFE_CALL({}, {:#x})", Tag, Passed));
  llvm::append_range(To, Passes);
}

Lowered Lowering::slotCall(const CallExpr *E, Need Wanted) {
  const FunctionDecl *Target = E->getDirectCallee();
  std::vector<Operand> Operands = arguments(E);
  // The callee only takes a handle for the very pointer, so a second copy of a literal does no
  // harm.
  bool SharesLiterals = File.File.host().defines("__GNUC__");
  bool Undeclared = Target && Target->isImplicit() && !Operands.empty();
  Traffic::OfCall Route = routeOf(E);
  bool Carries = Wanted.Handle;
  for (unsigned I = 0; I < Operands.size(); ++I) {
    Operand &It = Operands[I];
    bool Pointers = carriesPointers(It.Syntax->getType()) && Route.Slots;
    It.Wanted.Handle =
        Pointers && Route.passes(I) && I < SlotCount && !(SharesLiterals && literalIn(It.Syntax));
    It.Wanted.Value = Undeclared && Pointers ? Level::Fixed : Level::Nothing;
    Carries |= Pointers;
  }
  if (Wanted.Handle)
    keepSizes(E, Operands);
  const Expr *Callee = E->getCallee();
  bool Redirectable = !Target && (Carries || (Route.Slots && carriesPointers(E->getType())));
  Operands.insert(Operands.begin(), {Callee, {Level::Nothing, !Target}, false});
  Lowered Result = combine(Operands, true, Carries);

  std::string Tag = Target ? File.calleeTag(Target) : "";
  if (Target && Target->isImplicit() && !Undeclared)
    Carries = false;
  if (!Target) {
    Lowered &Pointer = Operands[0].Result;
    if (Pointer.Effects && Redirectable)
      fix(Callee, Pointer);
    llvm::append_range(Result.Prefixes, Pointer.Prefixes);
    std::string Check =
        fmt::format("MEMSAFE_CALLEE({}, {}, {})", peek(Callee), Pointer.Handle, site(E));
    Tag = Redirectable ? Added.temporary("memsafe_address", 'f') : "";
    Result.Prefixes.push_back(Redirectable ? Tag + " = " + Check : "(void)" + Check);
    if (Redirectable) {
      std::string Text = fmt::format("MEMSAFE_TARGET({}, {})", peek(Callee), Tag);
      Peeks.erase(File.range(Callee));
      File.Changes.replace(File.range(Callee), Text);
    }
  } else if (File.indexOf(Target) == None && !File.SM.isInSystemHeader(Target->getLocation())) {
    File.CallsOutside = true;
  }
  // A function that was never declared has no name until its call has begun.
  Lowered Inside;
  if (Carries)
    passHandles(Tag, llvm::ArrayRef(Operands).drop_front(),
                Undeclared ? Inside.Prefixes : Result.Prefixes);
  if (Undeclared)
    enclose(Operands[1].Syntax, Inside);
  if (!Wanted.Handle)
    return Result;
  bool Pointer = E->getType()->isPointerType();
  Result.Handle = fmt::format("MEMSAFE_{}RESULT({}, {})", Pointer ? "" : "AGGREGATE_", Tag, Hole);
  if (Pointer)
    narrowToBlock(E, Result);
  return Result;
}

Lowered Lowering::call(const CallExpr *E, Need Wanted) {
  const FunctionDecl *Target = E->getDirectCallee();
  auto Modelled = Calls.find(E);
  Id Callee = Modelled == Calls.end() ? None : F.Calls[Modelled->second].Callee;
  Visited.insert(E);
  Lowered Result;
  if (isPureCall(E) || (Target && !libcModel(E) && belongsToCompiler(Target, File.File))) {
    std::vector<Operand> Arguments;
    forEachEvaluatedChild(E, [&](const Stmt *Child) {
      if (Child != E->getCallee())
        Arguments.push_back({cast<Expr>(Child), {}});
    });
    Result = combine(Arguments, true);
    Result.Peekable &= isPureCall(E) &&
                       (Arguments.empty() || E->getBuiltinCallee() == Builtin::BI__builtin_expect);
    Result.Calls |= !isPureCall(E);
    Result.Effects |= !isPureCall(E);
    Result.Late = Wanted.Handle && E->getType()->isPointerType();
    Result.Handle = Result.Late ? fmt::format("MEMSAFE_ADOPT({})", Hole) : "";
    return Result;
  }
  if (const LibcModel *Model = libcModel(E))
    return libcCall(E, *Model, Wanted);
  bool Direct = Callee != None && File.Code.Functions[Callee].Calling != Convention::Slots;
  bool Unrouted = Wanted.Handle && !routeOf(E).Result;
  Wanted.Handle &= !Unrouted;
  Result = Direct ? directCall(E, Callee, Wanted) : slotCall(E, Wanted);
  Result.Peekable = false;
  Result.Calls = Result.Effects = Result.ReadsMemory = true;
  Result.Late = Wanted.Handle;
  if (Unrouted)
    Result.Handle = "MEMSAFE_UNKNOWN";
  return Result;
}

Lowered Lowering::publishingCall(const CallExpr *E, Need Wanted) {
  Lowered Result = call(E, {Level::Nothing, true});
  spillOrFail(E, Result);
  Result.Prefixes.push_back(fmt::format("MEMSAFE_SET_SOLE({}, {})",
                                        File.soleHandle({Self, Calls.lookup(E)}), Result.Handle));
  Result.Handle = Wanted.Handle ? Result.Handle : "";
  return Result;
}

// A pointer's entry is written before the pointer is published, and read after it has been loaded.
// What an exchange returns has lost its entry to the new value.
Lowered Lowering::atomic(const Expr *E, const Expr *Object, Need Wanted) {
  const auto *Builtin = dyn_cast<AtomicExpr>(E);
  bool Pointers = isPointer(Object->getType()->getPointeeType());
  bool Loads = Builtin && Builtin->getOpAsString().contains("load") && !E->getType()->isVoidType();
  Id Index = visitAccess(Object);
  Path Way = pathOfPointer(Object, Context);
  requestChecks(Index, Way);
  std::vector<Operand> Operands;
  forEachEvaluatedChild(E, [&](const Stmt *Child) {
    if (Builtin || Child != cast<CallExpr>(E)->getCallee())
      Operands.push_back({cast<Expr>(Child), {}});
  });
  const Operand *Stored = nullptr, *Expected = nullptr;
  for (Operand &It : Operands) {
    QualType Type = It.Syntax->getType();
    if (It.Syntax == Object)
      It.Wanted.Value = Pointers ? Level::Fixed : isChecked(Index) ? Level::Peek : Level::Nothing;
    else if (Pointers && Type->isPointerType() &&
             Context.hasSameUnqualifiedType(
                 Type, Object->getType()->getPointeeType().getAtomicUnqualifiedType()))
      Stored = &It;
    else if (Pointers && Type->isPointerType() && isPointer(Type->getPointeeType()))
      Expected = &It;
  }
  for (Operand &It : Operands)
    if (&It == Stored || &It == Expected)
      It.Wanted = {Level::Peek, &It == Stored};
  Lowered Result = combine(Operands, false);
  if (isChecked(Index))
    addChecks(Index, Way, {"*(" + peek(Object) + ")", ""}, E, Result);
  std::string Slot = Pointers ? "*(" + peek(Object) + ")" : "";
  if (Stored)
    Result.Prefixes.push_back(fmt::format("MEMSAFE_STORE({}, {}, {})", Slot, peek(Stored->Syntax),
                                          Stored->Result.Handle));
  else if (Pointers && !Loads)
    Result.Prefixes.push_back("MEMSAFE_FORGET(" + Slot + ")");
  if (Expected)
    Result.Prefixes.push_back("MEMSAFE_FORGET(*(" + peek(Expected->Syntax) + "))");
  Result.Peekable = false;
  Result.Calls = Result.Effects = Result.ReadsMemory = true;
  Result.Late = Wanted.Handle && E->getType()->isPointerType();
  if (Result.Late)
    Result.Handle = Loads ? fmt::format("MEMSAFE_LOADED({}, {})", Slot, Hole)
                          : fmt::format("MEMSAFE_ADOPT({})", Hole);
  return Result;
}

} // namespace memsafe
