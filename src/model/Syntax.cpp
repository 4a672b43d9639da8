// Syntax.cpp: small questions about types, calls and places in the source.
#include "memsafe/model/Syntax.h"

#include "memsafe/frontend/Source.h"
#include "memsafe/frontend/Unit.h"

#include <clang/AST/RecordLayout.h>
#include <clang/Basic/Builtins.h>
#include <clang/Basic/SourceManager.h>

using namespace clang;

namespace memsafe {
namespace {

bool ignoresArguments(const CallExpr *Call) {
  switch (Call->getBuiltinCallee()) {
  case Builtin::BI__builtin_constant_p:
  case Builtin::BI__builtin_classify_type:
  case Builtin::BI__builtin_object_size:
  case Builtin::BI__builtin_dynamic_object_size:
  case Builtin::BI__builtin_assume: return true;
  default: return false;
  }
}

bool collectOffsets(QualType Type, uint64_t Base, const ASTContext &Context, size_t Limit,
                    std::vector<uint64_t> &Offsets) {
  if (isPointer(Type)) {
    if (!llvm::is_contained(Offsets, Base))
      Offsets.push_back(Base);
    return Offsets.size() <= Limit;
  }
  if (!holdsPointers(Type))
    return true;
  if (const ConstantArrayType *Array = Context.getAsConstantArrayType(Type)) {
    uint64_t Step = *constantSize(Array->getElementType(), Context);
    for (uint64_t I = 0; I < Array->getSize().getZExtValue(); ++I)
      if (!collectOffsets(Array->getElementType(), Base + I * Step, Context, Limit, Offsets))
        return false;
    return true;
  }
  const RecordDecl *Record = Type->getAsRecordDecl();
  return !Record || llvm::all_of(Record->fields(), [&](const FieldDecl *Field) {
    return collectOffsets(Field->getType(), Base + Context.getFieldOffset(Field) / 8, Context,
                          Limit, Offsets);
  });
}

} // namespace

const Expr *resultOf(const StmtExpr *E) {
  if (E->getSubStmt()->body_empty())
    return nullptr;
#if LLVM_VERSION_MAJOR >= 22
  const auto *Last = dyn_cast<ValueStmt>(E->getSubStmt()->body_back());
#else
  const auto *Last = dyn_cast<ValueStmt>(E->getSubStmt()->getStmtExprResult());
#endif
  return Last ? Last->getExprStmt() : nullptr;
}

const VarDecl *namedVariable(const Expr *E) {
  const auto *Use = dyn_cast<DeclRefExpr>(E->IgnoreParens());
  return Use ? dyn_cast<VarDecl>(Use->getDecl()) : nullptr;
}

void forEachEvaluatedChild(const Stmt *S, llvm::function_ref<void(const Stmt *)> Visit) {
  if (const auto *Generic = dyn_cast<GenericSelectionExpr>(S))
    return Visit(Generic->getResultExpr());
  if (const auto *Choice = dyn_cast<ChooseExpr>(S))
    return Visit(Choice->getChosenSubExpr());
  if (const auto *Case = dyn_cast<CaseStmt>(S))
    return Visit(Case->getSubStmt());
  if (const auto *Elvis = dyn_cast<BinaryConditionalOperator>(S)) {
    Visit(Elvis->getCommon());
    return Visit(Elvis->getFalseExpr());
  }
  if (const auto *Declarations = dyn_cast<DeclStmt>(S)) {
    for (const Decl *D : Declarations->decls()) {
      const auto *Variable = dyn_cast<VarDecl>(D);
      if (!Variable || !Variable->hasLocalStorage())
        continue;
      // Not through a typedef, whose sizes were evaluated where it was declared.
      for (const auto *Array = dyn_cast<ArrayType>(Variable->getType().getTypePtr()); Array;
           Array = dyn_cast<ArrayType>(Array->getElementType().getTypePtr()))
        if (const auto *Sized = dyn_cast<VariableArrayType>(Array); Sized && Sized->getSizeExpr())
          Visit(Sized->getSizeExpr());
      if (Variable->getInit())
        Visit(Variable->getInit());
    }
    return;
  }
  if (isa<UnaryExprOrTypeTraitExpr, OffsetOfExpr, ConstantExpr, PredefinedExpr, TypeTraitExpr>(S) ||
      (isa<CallExpr>(S) && ignoresArguments(cast<CallExpr>(S))))
    return;
  // A range designator repeats one expression.
  llvm::SmallPtrSet<const Stmt *, 4> Seen;
  for (const Stmt *Child : S->children())
    if (Child && (!isa<InitListExpr>(S) || Seen.insert(Child).second))
      Visit(Child);
}

void forEachInitialiser(const Expr *Init, uint64_t Offset, const ASTContext &Context,
                        llvm::function_ref<void(const Expr *, uint64_t)> Visit) {
  if (const auto *Update = dyn_cast<DesignatedInitUpdateExpr>(Init)) {
    forEachInitialiser(Update->getBase(), Offset, Context, Visit);
    return forEachInitialiser(Update->getUpdater(), Offset, Context, Visit);
  }
  const auto *List = dyn_cast<InitListExpr>(Init);
  if (!List) {
    if (!isa<ImplicitValueInitExpr, NoInitExpr>(Init))
      Visit(Init, Offset);
    return;
  }
  const RecordDecl *Record = List->getType()->getAsRecordDecl();
  const ArrayType *Array = Context.getAsArrayType(List->getType());
  uint64_t Step = Array ? constantSize(Array->getElementType(), Context).value_or(0) : 0;
  std::vector<uint64_t> Fields;
  if (Record && !Record->isUnion() && !List->isTransparent())
    for (const FieldDecl *Field : Record->fields())
      if (!Field->isUnnamedBitField())
        Fields.push_back(Context.getFieldOffset(Field) / 8);
  for (unsigned I = 0; I < List->getNumInits(); ++I)
    if (List->getInit(I))
      forEachInitialiser(List->getInit(I), Offset + (I < Fields.size() ? Fields[I] : I * Step),
                         Context, Visit);
}

bool isStill(const Stmt *S, llvm::function_ref<bool(const Expr *)> InRegister) {
  const auto *Cast = dyn_cast<CastExpr>(S);
  const auto *Unary = dyn_cast<UnaryOperator>(S);
  const auto *Binary = dyn_cast<BinaryOperator>(S);
  if (Cast && Cast->getCastKind() == CK_LValueToRValue)
    return InRegister(Cast->getSubExpr());
  bool Still = !isa<CallExpr, StmtExpr, AtomicExpr, VAArgExpr, CompoundLiteralExpr>(S) &&
               !(Unary && Unary->isIncrementDecrementOp()) && !(Binary && Binary->isAssignmentOp());
  forEachEvaluatedChild(S, [&](const Stmt *Child) { Still = Still && isStill(Child, InRegister); });
  return Still;
}

bool containsCall(const Stmt *S) {
  return S && (isa<CallExpr>(S) || llvm::any_of(S->children(), containsCall));
}

bool isPointer(QualType Type) {
  if (const auto *Atomic = Type->getAs<AtomicType>())
    Type = Atomic->getValueType();
  return Type->isPointerType();
}

bool holdsPointers(QualType Type) {
  if (const ArrayType *Array = Type->getAsArrayTypeUnsafe())
    return isPointer(Array->getElementType()) || holdsPointers(Array->getElementType());
  const RecordDecl *Record = Type->getAsRecordDecl();
  // The pointers in a va_list are the compiler's.
  if (!Record || Record->isImplicit() || !Record->getDefinition())
    return false;
  return llvm::any_of(Record->getDefinition()->fields(), [](const FieldDecl *Field) {
    return isPointer(Field->getType()) || holdsPointers(Field->getType());
  });
}

std::optional<std::vector<uint64_t>> pointerOffsets(QualType Type, const ASTContext &Context,
                                                    size_t Limit) {
  std::vector<uint64_t> Offsets;
  if (!collectOffsets(Type, 0, Context, Limit, Offsets))
    return std::nullopt;
  return Offsets;
}

std::optional<uint64_t> constantSize(QualType Type, const ASTContext &Context) {
  if (Type->isIncompleteType() || Type->isFunctionType() || Type->isPlaceholderType() ||
      !Type->isConstantSizeType())
    return std::nullopt;
  return Context.getTypeSizeInChars(Type).getQuantity();
}

std::pair<uint64_t, uint64_t> bitFieldBytes(const FieldDecl *Field) {
  const ASTContext &Context = Field->getASTContext();
  uint64_t First = Context.getFieldOffset(Field);
#if LLVM_VERSION_MAJOR >= 20
  uint64_t End = First + Field->getBitWidthValue();
#else
  uint64_t End = First + Field->getBitWidthValue(Context);
#endif
  return {First / 8, (End + 7) / 8 - First / 8};
}

// Clang ignores the attribute and the pragma, so any mention of them counts for the whole file.
bool mayBeReversed(const Expr *Place, const Unit &File) {
  if (!File.source().MentionsStorageOrder || !Place->getType()->isArithmeticType())
    return false;
  while (const auto *Element = dyn_cast<ArraySubscriptExpr>(Place)) {
    Place = Element->getBase()->IgnoreParenImpCasts();
    if (!Place->getType()->isArrayType())
      return false;
  }
  return isa<MemberExpr>(Place);
}

const LibcModel *libcModel(const FunctionDecl *Function) {
  if (!Function || !Function->getIdentifier())
    return nullptr;
  const LibcModel *Model = findLibcModel(Function->getName());
  const SourceManager &SM = Function->getASTContext().getSourceManager();
  auto InSystemHeader = [&](const FunctionDecl *D) {
    return SM.isInSystemHeader(D->getLocation());
  };
  const FunctionDecl *Definition = Function->getDefinition();
  if (Function->getName().starts_with("memsafe_"))
    return Model;
  if (!Model || (Definition && !InSystemHeader(Definition)))
    return nullptr;
  // A name alone proves nothing: many programs have a getline or a read of their own. But ISO C
  // reserves malloc, which old programs declare in their own ways.
  bool Reserved = (Function->getName() == "malloc" || Function->getName() == "calloc" ||
                   Function->getName() == "realloc") &&
                  Function->getIdentifier()->getBuiltinID() && Function->isExternallyVisible() &&
                  Function->getReturnType()->isPointerType();
  return Reserved || Function->getBuiltinID() || llvm::any_of(Function->redecls(), InSystemHeader)
             ? Model
             : nullptr;
}

const CallExpr *forwardedCall(const CallExpr *Call) {
  const FunctionDecl *Wrapper =
      Call->getDirectCallee() ? Call->getDirectCallee()->getDefinition() : nullptr;
  const auto *Body = Wrapper ? dyn_cast_or_null<CompoundStmt>(Wrapper->getBody()) : nullptr;
  if (!Body || Body->size() != 1 || Wrapper->isExternallyVisible() ||
      !Wrapper->hasWrittenPrototype() || Wrapper->isVariadic() || isAnnotatedExcluded(Wrapper) ||
      !isa<DeclRefExpr>(Call->getCallee()->IgnoreImpCasts()))
    return nullptr;
  const auto *Return = dyn_cast<ReturnStmt>(Body->body_front());
  const Stmt *Only = Return ? Return->getRetValue() : Body->body_front();
  const auto *Inner = dyn_cast_or_null<CallExpr>(Only);
  const LibcModel *Model = Inner ? libcModel(Inner->getDirectCallee()) : nullptr;
  if (!Model || Model->Ranges.empty() || Model->MayWrite || !Model->Before.empty() ||
      !Model->After.empty() || Inner->getNumArgs() != Wrapper->getNumParams() ||
      (!Return && !Wrapper->getReturnType()->isVoidType()))
    return nullptr;
  for (unsigned I = 0; I < Inner->getNumArgs(); ++I) {
    const auto *Read = dyn_cast<ImplicitCastExpr>(Inner->getArg(I));
    if (!Read || Read->getCastKind() != CK_LValueToRValue ||
        namedVariable(Read->getSubExpr()) != Wrapper->getParamDecl(I))
      return nullptr;
  }
  // A report names the inner call, as so many lines from the outer one.
  const SourceManager &SM = Wrapper->getASTContext().getSourceManager();
  SourceLocation From = SM.getExpansionLoc(Call->getBeginLoc()),
                 To = SM.getExpansionLoc(Inner->getBeginLoc());
  auto Shift = [&](SourceLocation Loc) {
    return SM.getPresumedLineNumber(Loc) - SM.getExpansionLineNumber(Loc);
  };
  return SM.getFileID(From) == SM.getFileID(To) && To < From && Shift(From) == Shift(To) ? Inner
                                                                                         : nullptr;
}

const LibcModel *libcModel(const CallExpr *Call) {
  if (const CallExpr *Inner = forwardedCall(Call))
    return libcModel(Inner);
  const LibcModel *Model = libcModel(Call->getDirectCallee());
  if (!Model || Call->getNumArgs() < Model->argumentCount())
    return nullptr;
  for (unsigned I = 0; I < Call->getNumArgs(); ++I)
    if (Model->needsPointer(I) && !Call->getArg(I)->getType()->isPointerType())
      return nullptr;
  return Model;
}

std::optional<PrintfFormat> literalPrintfFormat(const CallExpr *Call,
                                                const LibcModel::Format &Format) {
  const auto *Literal =
      dyn_cast<StringLiteral>(Call->getArg(Format.Argument)->IgnoreParenImpCasts());
  if (!Literal || Literal->getCharByteWidth() != 1 || Format.TakesList ||
      Format.What != LibcModel::Format::Kind::Printf)
    return std::nullopt;
  const ASTContext &Context = Call->getDirectCallee()->getASTContext();
  auto Parsed = parsePrintfFormat(Literal->getString(), *constantSize(Context.LongTy, Context));
  auto Agrees = [&](const Conversion &C) {
    unsigned Index = Format.Argument + 1 + C.Argument;
    return Index < Call->getNumArgs() && Call->getArg(Index)->getType()->isPointerType();
  };
  return Parsed && llvm::all_of(Parsed->Conversions, Agrees) ? Parsed : std::nullopt;
}

bool belongsToCompiler(const FunctionDecl *Function, const Unit &File) {
  if (unsigned Id = Function->getBuiltinID())
    return !File.context().BuiltinInfo.isPredefinedLibFunction(Id);
  const SourceManager &SM = File.context().getSourceManager();
  return SM.getFilename(SM.getExpansionLoc(Function->getLocation()))
      .starts_with(File.source().ResourceDirectory);
}

bool isPureCall(const CallExpr *Call) {
  const FunctionDecl *Callee = Call->getDirectCallee();
  if (!Callee)
    return false;
  if (const LibcModel *Model = libcModel(Callee))
    return Model->Does == LibcModel::Role::OwnStorage;
  const Builtin::Context &Builtins = Callee->getASTContext().BuiltinInfo;
  unsigned Id = Callee->getBuiltinID();
  if (Callee->getDefinition() || !Id)
    return false;
  return ignoresArguments(Call) || Builtins.isConst(Id) ||
         Builtins.isConstWithoutErrnoAndExceptions(Id) || Builtins.isConstWithoutExceptions(Id);
}

const Expr *atomicObject(const Expr *E) {
  if (const auto *Atomic = dyn_cast<AtomicExpr>(E))
    return Atomic->getPtr();
  const auto *Call = dyn_cast<CallExpr>(E);
  const FunctionDecl *Callee = Call ? Call->getDirectCallee() : nullptr;
  if (Callee && Callee->getBuiltinID() && Callee->getName().starts_with("__sync_") &&
      Call->getNumArgs() && Call->getArg(0)->getType()->isPointerType())
    return Call->getArg(0);
  return nullptr;
}

bool isEditable(SourceLocation Loc, const Unit &File) {
  const SourceManager &SM = File.context().getSourceManager();
  for (Loc = SM.getExpansionLoc(Loc); SM.getFileID(Loc) != SM.getMainFileID();
       Loc = SM.getIncludeLoc(SM.getFileID(Loc))) {
    if (Loc.isInvalid() || SM.isInSystemHeader(Loc))
      return false;
    if (SM.isWrittenInBuiltinFile(Loc) || SM.isWrittenInCommandLineFile(Loc))
      return File.input().InlineHeaders;
  }
  return true;
}

bool isAnnotatedExcluded(const FunctionDecl *Function) {
  return llvm::any_of(Function->specific_attrs<AnnotateAttr>(), [](const AnnotateAttr *Annotation) {
    return Annotation->getAnnotation() == "memsafe_exclude";
  });
}

StringRef openMpDirective(const Stmt *S, const Unit &File) {
  const Source &Text = File.source();
  if (!Text.UsesOpenMp)
    return "";
  auto [First, End] = Text.Pragmas.equal_range(Text.Index.lookup(S->getBeginLoc()));
  for (const auto &[Position, Pragma] : llvm::make_range(First, End)) {
    StringRef Rest = Pragma;
    if (!Rest.consume_front("omp"))
      continue;
    StringRef Name = Rest.ltrim().take_while([](char C) { return isalpha(C); });
    if (!llvm::is_contained({"barrier", "taskwait", "taskyield", "flush", "threadprivate",
                             "declare", "cancel", "cancellation"},
                            Name))
      return Pragma;
  }
  return "";
}

unsigned openMpLoopDepth(const Stmt *S, const Unit &File) {
  StringRef Directive = openMpDirective(S, File);
  auto Has = [&](StringRef Word) { return Directive.contains((" " + Word).str()); };
  if (llvm::none_of(std::array{"for", "simd", "taskloop", "distribute", "loop"}, Has))
    return 0;
  unsigned Depth = 1;
  StringRef Count = Directive.split("collapse").second.ltrim(" (");
  return Count.consumeInteger(10, Depth) ? 1 : Depth;
}

SourceLocation reportedLocation(const Expr *E, const SourceManager &SM) {
  if (const auto *Call = dyn_cast<CallExpr>(E); Call && forwardedCall(Call))
    E = forwardedCall(Call);
  SourceLocation Begin = SM.getFileLoc(E->getBeginLoc()), Focus = SM.getFileLoc(E->getExprLoc());
  // In a chain that is split over lines, the link itself is the more helpful.
  bool SameLine = SM.getFileID(Begin) == SM.getFileID(Focus) &&
                  SM.getSpellingLineNumber(Begin) == SM.getSpellingLineNumber(Focus);
  return SameLine ? Begin : Focus;
}

Location describe(SourceLocation Loc, const SourceManager &SM) {
  PresumedLoc Place = SM.getPresumedLoc(SM.getFileLoc(Loc));
  if (Place.isInvalid())
    return {};
  return {Place.getFilename(), Place.getLine(), Place.getColumn()};
}

} // namespace memsafe
