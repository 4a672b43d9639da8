// Functions.cpp: a function's prologue, its extra parameters and its entry point.
#include "memsafe/emit/Lowering.h"
#include "memsafe/emit/TypeNames.h"

#include <clang/AST/TypeLoc.h>
#include <fmt/format.h>

using namespace clang;

namespace memsafe {
namespace {

const FunctionDecl *declarationOf(const Function &F) {
  return static_cast<const FunctionDecl *>(F.Declaration);
}

void forEachStatement(const Stmt *S, llvm::function_ref<void(const Stmt *)> Visit) {
  Visit(S);
  forEachEvaluatedChild(S, [&](const Stmt *Child) { forEachStatement(Child, Visit); });
}

} // namespace

Lowering::Lowering(FileContext &File, Id Index)
    : File(File), Context(File.Context), Self(Index), F(File.Code.Functions[Index]),
      Plan(File.Plans[Index]), Declaration(declarationOf(F)), Added(File, Declaration) {
  auto Number = [](const auto &Table, auto Key, llvm::DenseMap<Node, Id> &Into) {
    for (Id At = 0; At < Table.size(); ++At)
      if (Table[At].*Key)
        Into[Table[At].*Key] = At;
  };
  Number(F.Variables, &Variable::Declaration, Variables);
  Number(F.Objects, &Object::Declaration, Objects);
  Number(F.Accesses, &Access::Syntax, Accesses);
  Number(F.Loops, &Loop::Syntax, Loops);
  Number(F.Calls, &Call::Syntax, Calls);
  for (Id At : Plan.Overflows)
    Overflows[F.Operations[At].Syntax] = At;
}

void Lowering::nameRecords() {
  std::vector<unsigned> Cleanups;
  forEachStatement(Declaration->getBody(), [&](const Stmt *S) {
    const auto *Call = dyn_cast<CallExpr>(S);
    const LibcModel *Model = Call ? libcModel(Call) : nullptr;
    UsesAlloca |= Model && Model->Does == LibcModel::Role::Alloca;
    HasFrame |= Model && Model->Does == LibcModel::Role::SetJump;
    LeavesBlocksUnseen |=
        isa<IndirectGotoStmt>(S) || (isa<GCCAsmStmt>(S) && cast<GCCAsmStmt>(S)->isAsmGoto());
    if (const auto *Declarations = dyn_cast<DeclStmt>(S))
      for (const Decl *D : Declarations->decls())
        if (D->hasAttr<CleanupAttr>())
          Cleanups.push_back(File.position(D->getLocation()));
  });
  std::vector<Id> Recorded;
  for (Id Index = 0; Index < F.Objects.size(); ++Index)
    if (F.Objects[Index].Automatic && !F.Objects[Index].Shared && Plan.Metadata.Objects[Index])
      Recorded.push_back(Index);
  HasFrame |= F.HasCleanups && (UsesAlloca || !Recorded.empty());
  for (Id Index : Recorded) {
    const Object &It = F.Objects[Index];
    // A cleanup handler may still use it, and nothing may come between a pragma and its loop.
    if (llvm::any_of(Cleanups,
                     [&](unsigned At) { return It.ScopeBegin <= At && At <= It.ScopeEnd; }) ||
        (isa<ForStmt>(static_cast<const Stmt *>(It.Scope)) &&
         File.File.source().Pragmas.contains(It.ScopeBegin)))
      Deferred.insert(Index);
    std::string Name = HasFrame ? fmt::format("MEMSAFE_LOCAL({})", Records.size())
                                : Added.fresh((It.Name.empty() ? "literal" : It.Name) + "_id");
    Records[Index] = Name;
  }
  Allocas = HasFrame ? "MEMSAFE_FRAME_ALLOCAS" : Added.fresh("ms_allocas");
  if (HasFrame)
    Added.declare(
        0, fmt::format("MEMSAFE_{}FRAME({});", F.HasCleanups ? "CLEANUP_" : "", Records.size()));
  else if (UsesAlloca)
    Added.declare(0, "MEMSAFE_HANDLE(" + Allocas + ") = 0;");
}

/// Declares the records of the objects whose scope starts within the tokens of Range.
void Lowering::declareRecords(TokenRange Range) {
  for (const auto &[Index, Name] : Records)
    if (unsigned At = F.Objects[Index].ScopeBegin;
        !HasFrame && Range.First <= At && At <= Range.Last && DeclaredRecords.insert(Index).second)
      Added.declare(At, "MEMSAFE_HANDLE(" + Name + ") = 0;");
}

std::string Lowering::enter() const {
  std::string Tag = File.calleeTag(Declaration);
  if (Tag == F.Name)
    return "MEMSAFE_ENTER(" + Tag + ");";
  // An inline definition may have no address. The external one is called by both names.
  return Declaration->isInlineDefinitionExternallyVisible()
             ? fmt::format("MEMSAFE_ENTER_AS({}, {});", F.Name, Tag)
             : "MEMSAFE_ENTER(" + Tag + ");";
}

/// Returns the declarations that take the parameters' handles, and adds to Actions.
std::string Lowering::receiveParameters(std::vector<std::string> &Actions) {
  auto Parameters = Declaration->parameters();
  bool Direct = F.Calling != Convention::Slots;
  bool Starts = Declaration->isMain() && !Declaration->isReferenced();
  bool Hidden =
      llvm::any_of(Parameters, [&](const ParmVarDecl *P) { return P->getName() == F.Name; });
  Enters = !Direct && !Starts && !Hidden && Plan.Routes.Slots &&
           (Declaration->isVariadic() || carriesPointers(Declaration->getReturnType()) ||
            llvm::any_of(Parameters,
                         [](const ParmVarDecl *P) { return carriesPointers(P->getType()); }));
  std::string Text = Enters ? " " + enter() : "";
  if (!Enters &&
      (Declaration->isVariadic() || (Direct && holdsPointers(Declaration->getReturnType()))))
    Text = " MEMSAFE_ENTER_DIRECT();";
  for (unsigned I = 0; I < Parameters.size(); ++I) {
    const ParmVarDecl *P = Parameters[I];
    std::string Name = P->getName().str();
    if (F.Calling != Convention::Split)
      dropRegister(P);
    if (!File.takesHandle(Self, I))
      continue;
    ParameterHandles[I] = Added.fresh(Name + "_h");
    std::string Handle = Direct                       ? ParameterHandles[I]
                         : !Plan.Routes.Parameters[I] ? "MEMSAFE_UNKNOWN"
                         : Enters && I < SlotCount ? fmt::format("MEMSAFE_PARAM({}, {})", I, Name)
                         : Starts && I == 1        ? fmt::format("MEMSAFE_ARGUMENTS({}, {})",
                                                                 Parameters[0]->getName().str(), Name)
                                                   : "MEMSAFE_ADOPT(" + Name + ")";
    if (Name.empty())
      continue;
    if (F.Parameters[I] != None)
      VariableHandles[F.Parameters[I]] = ParameterHandles[I];
    if (F.Parameters[I] != None && !Direct)
      Text += fmt::format(" {}MEMSAFE_HANDLE({}) = {};", F.ReturnsTwice ? "volatile " : "",
                          ParameterHandles[I], Handle);
    else if (F.Parameters[I] == None && isPointer(P->getType()))
      Actions.push_back(fmt::format("MEMSAFE_SET({}, 0, {})", Name, Handle));
    else if (F.Parameters[I] == None)
      Actions.push_back(Direct ? fmt::format("MEMSAFE_TAKE({}, {})", Name, Handle)
                        : Enters && I < SlotCount
                            ? fmt::format("MEMSAFE_AGGREGATE_PARAM({}, {})", I, Name)
                            : "MEMSAFE_FORGET(" + Name + ")");
  }
  if (Declaration->isVariadic())
    Text += fmt::format(" MEMSAFE_VARARGS({});", Enters ? Parameters.size() : SlotCount);
  return Text;
}

std::string Lowering::extraParameters(Id Function, bool Named) {
  const FunctionDecl *Its = declarationOf(File.Code.Functions[Function]);
  std::vector<std::string> Extra;
  for (unsigned I = 0; I < Its->getNumParams(); ++I)
    if (File.takesHandle(Function, I))
      Extra.push_back(Named ? "MEMSAFE_HANDLE(" + ParameterHandles[I] + ")" : "memsafe_handle");
  if (File.Plans[Function].TakesCover)
    Extra.emplace_back(Named ? "MEMSAFE_COVER" : "int");
  if (File.returnsHandle(Function))
    Extra.emplace_back(Named ? "MEMSAFE_RESULT_HANDLE" : "memsafe_handle *");
  return joined(Extra, ", ");
}

void Lowering::extendSignatures() {
  if (F.Calling != Convention::Direct)
    return;
  for (const FunctionDecl *Each : Declaration->redecls()) {
    std::string Extra = extraParameters(Self, Each == Declaration);
    unsigned Closing = File.position(Each->getFunctionTypeLoc().getRParenLoc());
    unsigned Opening = File.position(Each->getFunctionTypeLoc().getLParenLoc());
    if (!Extra.empty() && !Each->getNumParams() && Opening + 1 < Closing)
      File.Changes.replace({Opening + 1, Closing - 1}, Extra);
    else if (!Extra.empty())
      File.Changes.wrap({Closing, Closing}, (Each->getNumParams() ? ", " : "") + Extra, "");
  }
}

std::string Lowering::innerHeader(Id Function, SourceLocation Before, bool Named) {
  const FunctionDecl *Its = declarationOf(File.Code.Functions[Function]);
  auto Spell = [&](QualType Type, const FunctionDecl *Within) {
    std::optional<std::string> Name = typeName(Type, File.File, Before, Within);
    if (!Name)
      throw Unsupported{Its->getName().str(), "", true};
    return *Name;
  };
  std::vector<std::string> Parameters;
  for (const ParmVarDecl *P : Its->parameters())
    Parameters.push_back(Named ? declaration(Spell(P->getType(), Its), P->getName().str()) +
                                     (P->isUsed() ? "" : " MEMSAFE_UNUSED")
                               : Spell(P->getType(), nullptr));
  if (std::string Extra = extraParameters(Function, Named); !Extra.empty())
    Parameters.push_back(Extra);
  return fmt::format("static {}{}{}({})", Its->isInlined() ? "__inline__ " : "",
                     Its->hasAttr<NoInlineAttr>() ? "__attribute__((__noinline__)) " : "",
                     declaration(Spell(Its->getReturnType(), nullptr), File.innerName(Function)),
                     Parameters.empty() ? "void" : joined(Parameters, ", "));
}

unsigned firstToken(FileContext &File, const FunctionDecl *Declaration) {
  unsigned First = File.position(Declaration->getBeginLoc());
  FileID Here = File.Print.expansions().pieceAt(First).File;
  while (First > 0 && !File.token(First - 1).isOneOf(tok::semi, tok::r_brace) &&
         File.Print.expansions().pieceAt(First - 1).File == Here)
    --First;
  return First;
}

/// Declares the inner function of Callee in front of this one, if nobody has yet.
void Lowering::declareInner(Id Callee) {
  if (File.DeclaredInner.insert(Callee).second)
    Prototypes +=
        innerHeader(Callee, File.token(firstToken(File, Declaration)).getLocation(), false) + "; ";
}

std::string Lowering::entryPoint() {
  std::vector<std::string> Arguments, Extra, Steps;
  for (unsigned I = 0; I < Declaration->getNumParams(); ++I) {
    const ParmVarDecl *P = Declaration->getParamDecl(I);
    std::string Name = P->getName().str();
    if (Name == F.Name || I >= SlotCount || P->getStorageClass() == SC_Register)
      throw Unsupported{F.Name, "", true};
    Arguments.push_back(Name);
    if (File.takesHandle(Self, I))
      Extra.push_back(
          !Plan.Routes.Parameters[I] ? "MEMSAFE_UNKNOWN"
          : isPointer(P->getType())
              ? fmt::format("MEMSAFE_PARAM({}, {})", I, Name)
              : fmt::format("(MEMSAFE_AGGREGATE_PARAM({0}, {1}), MEMSAFE_ADDRESS(&{1}))", I, Name));
  }
  llvm::append_range(Arguments, Extra);
  QualType Type = Declaration->getReturnType();
  if (Plan.TakesCover)
    Arguments.emplace_back("0");
  if (File.returnsHandle(Self))
    Arguments.emplace_back("&memsafe_h");
  std::string Call = fmt::format("{}({});", File.innerName(Self), joined(Arguments, ", "));
  if (!carriesPointers(Type) || !Plan.Routes.Result)
    return fmt::format("{{ {} {}{} }} ", Plan.Routes.Slots ? enter() : "",
                       Type->isVoidType() ? "" : "return ", Call);
  std::optional<std::string> Name = Added.typeName(Type);
  if (!Name)
    throw Unsupported{F.Name, "", true};
  return fmt::format("{{ {} MEMSAFE_HANDLE(memsafe_h); {} = {} {}; return memsafe_r; }} ", enter(),
                     declaration(*Name, "memsafe_r"), Call,
                     Type->isPointerType() ? "MEMSAFE_RETURN(memsafe_r, memsafe_h)"
                                           : "MEMSAFE_AGGREGATE_RESULT(MEMSAFE_DIRECT, memsafe_r); "
                                             "MEMSAFE_RETURN_AGGREGATE(memsafe_r)");
}

void Lowering::run() {
  const auto *Body = cast<CompoundStmt>(Declaration->getBody());
  TokenRange Range = File.range(Body);
  std::vector<std::string> Actions;
  nameRecords();
  std::string Prologue = receiveParameters(Actions);
  if (F.Calling == Convention::Split)
    declareInner(Self);
  block(Body);
  declareRecords(Range);
  for (Id Index = 0; Index < F.Accesses.size(); ++Index)
    if (isChecked(Index) && !Visited.contains(F.Accesses[Index].Syntax))
      unsupported(fmt::format("the access on line {} is in a place where no check can go",
                              F.Accesses[Index].Where.Line));
  for (const Call &It : F.Calls)
    if (It.Callee != None && !Visited.contains(It.Syntax) &&
        File.Code.Functions[It.Callee].Calling != Convention::Slots)
      throw Unsupported{File.Code.Functions[It.Callee].Name, "", true};

  Prologue += Added.close();
  if (!Actions.empty())
    Prologue +=
        fmt::format(" MEMSAFE_DO({}, ({}));", Added.fresh("ms_entered"), joined(Actions, ", "));
  // Local labels and some pragmas must come first in their block.
  bool OwnBlock = File.token(Range.First + 1).is(tok::kw___label__) ||
                  File.File.source().Pragmas.contains(Range.First + 1);
  if (!Prologue.empty() && OwnBlock)
    File.Changes.wrap(Range, "{" + Prologue + " ", " }");
  else
    File.Changes.wrap({Range.First, Range.First}, "", Prologue);
  if (F.Calling == Convention::Split) {
    File.Changes.wrap(OwnBlock ? Range : TokenRange{Range.First, Range.First},
                      entryPoint() + innerHeader(Self, Body->getBeginLoc(), true) + " ", "");
    if (!Declaration->isExternallyVisible())
      Prototypes += "MEMSAFE_UNUSED ";
  }
  if (unsigned First = firstToken(File, Declaration); !Prototypes.empty())
    File.Changes.wrap({First, First}, Prototypes, "");
}

} // namespace memsafe
