// Links.cpp: records where pointers go. One that is put to a use not listed here escapes.
#include "memsafe/frontend/Unit.h"
#include "memsafe/model/FunctionBuilder.h"
#include "memsafe/model/Memory.h"

using namespace clang;

namespace memsafe {
namespace {

/// An aggregate with more pointers is copied as plain bytes.
constexpr size_t MostFollowed = 24;

/// Whether the model has all that the operator S does with its operands.
bool isFollowed(const Expr *S) {
  if (const auto *Cast = dyn_cast<CastExpr>(S))
    return llvm::is_contained({CK_NoOp, CK_ArrayToPointerDecay, CK_ToVoid,
                               CK_FunctionToPointerDecay, CK_PointerToBoolean},
                              Cast->getCastKind()) ||
           (Cast->getCastKind() == CK_BitCast && Cast->getType()->isPointerType());
  if (isa<MemberExpr, ArraySubscriptExpr>(S))
    return S->isGLValue();
  return isa<UnaryOperator, BinaryOperator>(S);
}

bool holdsRecords(const RecordDecl *Union) {
  return llvm::any_of(Union->fields(), [](const FieldDecl *Field) {
    return Field->getType()->getBaseElementTypeUnsafe()->isRecordType();
  });
}

bool mayAliasAnything(QualType Type) {
  const auto *Alias = Type->getAs<TypedefType>();
  const TagDecl *Tag = Type->getAsTagDecl();
  return (Tag && Tag->hasAttr<MayAliasAttr>()) ||
         (Alias && (Alias->getDecl()->hasAttr<MayAliasAttr>() ||
                    mayAliasAnything(Alias->getDecl()->getUnderlyingType())));
}

} // namespace

void FunctionBuilder::link(Link::Kind What, Id From, Id To) { F.Links.push_back({What, From, To}); }

void FunctionBuilder::escape(Id At) {
  if (F.Steps[At].Place || F.typeOf(At).carriesPointers())
    link(Link::Kind::Escape, valueOf(At));
}

void FunctionBuilder::linkOperands(Id At) {
  using Kind = Step::Kind;
  const Step &It = F.Steps[At];
  if (It.What == Kind::Atomic || It.What == Kind::NextArgument ||
      (It.What == Kind::Choice && It.Operands.size() == 2) ||
      (It.What == Kind::Compute && !isFollowed(R.expression(At))))
    for (Id Operand : It.Operands)
      escape(Operand);
}

/// Stores Value, a pointer or an aggregate of Type, at Address + Offset.
void FunctionBuilder::linkTransfer(Id Address, int64_t Offset, Id Value, QualType Type, Id Access) {
  auto Size = static_cast<int64_t>(constantSize(Type, Context).value_or(0));
  if (Type->isPointerType() && !Type.isVolatileQualified())
    return F.Links.push_back({Link::Kind::Write, Value, Address, Offset, 0, Access});
  auto Pointers = holdsPointers(Type) ? pointerOffsets(Type, Context, MostFollowed) : std::nullopt;
  if (!Pointers) {
    if (carriesPointers(Type))
      link(Link::Kind::Escape, Value);
    return F.Links.push_back({Link::Kind::WriteBytes, Address, None, Offset, Size, Access});
  }
  int64_t Done = 0;
  auto CopyBytesUpTo = [&](int64_t End) {
    if (Done >= End)
      return;
    F.Links.push_back({Link::Kind::ReadBytes, Value, None, Done, End - Done});
    F.Links.push_back({Link::Kind::WriteBytes, Address, None, Offset + Done, End - Done});
  };
  llvm::sort(*Pointers);
  for (uint64_t Slot : *Pointers) {
    auto At = static_cast<int64_t>(Slot);
    CopyBytesUpTo(At);
    Id Pointer = Ssa.opaque(PointerType);
    F.Links.push_back({Link::Kind::Read, Value, Pointer, At});
    F.Links.push_back({Link::Kind::Write, Pointer, Address, Offset + At, 0, Access});
    Done = At + PointerType.Bits / 8;
  }
  CopyBytesUpTo(Size);
}

void FunctionBuilder::linkAccess(Id Index, QualType Type, Id Result) {
  Access &It = F.Accesses[Index];
  if (!carriesPointers(Type))
    return;
  if (It.Volatile) {
    if (It.Writes)
      link(Link::Kind::Escape, It.Stored);
    return;
  }
  It.Linked = true;
  if (It.Reads && Type->isPointerType())
    F.Links.push_back({Link::Kind::Read, It.Address, It.Loaded, 0, 0, Index});
  else if (It.Reads)
    link(Link::Kind::Copy, It.Address, It.Loaded);
  if (It.Writes)
    linkTransfer(It.Address, 0, It.Stored, Type, Index);
  if (Result != It.Loaded)
    link(Link::Kind::Copy, Type->isPointerType() ? It.Stored : It.Address, Result);
}

void FunctionBuilder::linkInitialiser(Id Address, Id Initial, bool HoldsPointers) {
  const Step &It = F.Steps[Initial];
  for (Item Each :
       It.What == Step::Kind::List ? F.Lists[It.Index] : std::vector<Item>{{Initial, 0, false}}) {
    if (const auto *Cast = dyn_cast<CastExpr>(R.expression(Each.Value));
        Cast && Cast->getCastKind() == CK_NonAtomicToAtomic)
      Each.Value = F.Steps[Each.Value].Operands.back();
    if (!HoldsPointers)
      escape(Each.Value);
    // A bit-field is smaller than its type, which only makes this cautious.
    else if (QualType Type = R.expression(Each.Value)->getType();
             Type->isPointerType() || F.constant(valueOf(Each.Value)) != 0)
      linkTransfer(Address, static_cast<int64_t>(Each.Offset), valueOf(Each.Value), Type, None);
  }
}

void FunctionBuilder::linkLibcCall(Id At, const LibcModel &Model, Call &It) {
  const auto *E = cast<CallExpr>(R.expression(At));
  if (Model.Releases) {
    It.Released = It.Arguments[0];
    link(Link::Kind::Consult, It.Released);
    if (It.Allocation != None)
      link(Link::Kind::Copy, It.Released, It.Allocation);
    return;
  }
  for (unsigned I = 0; I < E->getNumArgs(); ++I) {
    QualType Type = E->getArg(I)->getType();
    bool Variable = Model.Formats && I > Model.Formats->Argument;
    bool Scanned = Variable && Model.Formats->What == LibcModel::Format::Kind::Scanf;
    auto Ranged = [&](const LibcModel::Range &Its) { return Its.Argument == I && !Its.AtMost; };
    if (!Type->isPointerType() || Model.Keeps ||
        (Variable && !Scanned && !Type->getPointeeType()->isCharType())) {
      escape(F.Steps[At].Operands[I + 1]);
    } else if (Model.mentions('@', I) || llvm::none_of(Model.Ranges, Ranged) || Model.Formats) {
      link(Link::Kind::Consult, It.Arguments[I]);
      link(Link::Kind::ReadBytes, It.Arguments[I]);
      if (Model.MayWrite && (Scanned || !Type->getPointeeType().isConstQualified()))
        link(Link::Kind::WriteBytes, It.Arguments[I]);
    }
  }
  if (Model.ResultFrom && !Model.Keeps) {
    link(Link::Kind::Move, It.Arguments[*Model.ResultFrom], It.Result);
    if (Model.MayReturnNull)
      link(Link::Kind::Copy, Ssa.constant(0, PointerType), It.Result);
  }
}

FieldKey FunctionBuilder::fieldKey(const Expr *Place) const {
  QualType Type = Place->getType();
  const RecordDecl *Record = Type->getAsRecordDecl();
  if (mayAliasAnything(Type))
    return Punned;
  if (!Facts.StrictAliasing || Place->refersToBitField() ||
      !(Record ? Record->isUnion() && !holdsRecords(Record) : Type->isScalarType()))
    return 0;
  const FieldDecl *Leaf = nullptr, *Outer = nullptr;
  bool InUnion = false;
  FieldKey Pun = 0;
  for (const auto *Member = dyn_cast<MemberExpr>(Place); Member;
       Member = Member->isArrow() ? nullptr
                                  : dyn_cast<MemberExpr>(Member->getBase()->IgnoreParens())) {
    const auto *Field = cast<FieldDecl>(Member->getMemberDecl());
    QualType Holder = Member->getBase()->getType();
    if (mayAliasAnything(Member->isArrow() ? Holder->getPointeeType() : Holder))
      return Punned;
    if (!Field->getParent()->isUnion() && (InUnion || !Leaf))
      Outer = Field;
    InUnion = Field->getParent()->isUnion();
    Pun |= InUnion ? Punned : 0;
    Leaf = Leaf || InUnion ? Leaf : Field;
  }
  uint64_t Size = constantSize(Type, Context).value_or(0);
  if (Leaf && !InUnion)
    return Pun | memberKey(Context.getFieldOffset(Leaf) / 8, Context.getFieldOffset(Outer) / 8,
                           constantSize(Outer->getType(), Context).value_or(UINT32_MAX));
  // An element may be that of an array in a union, unless a pointer leads to it.
  const auto *Element = dyn_cast<ArraySubscriptExpr>(Place);
  bool InArray = Element && isa<MemberExpr>(Element->getBase()->IgnoreParenImpCasts()) &&
                 Element->getBase()->IgnoreParenImpCasts()->getType()->isArrayType();
  return !InUnion && !InArray && Type->isArithmeticType() && Size > 1 &&
                 (Type->isFloatingType() || Size < PointerType.Bits / 8U)
             ? NumberKey
             : Pun;
}

Id FunctionBuilder::noteArithmetic(Id At, Id Result) {
  Step &It = F.Steps[At];
  if (llvm::is_contained({Op::Add, Op::Sub, Op::Mul, Op::Shl, Op::Convert},
                         F.Values[Result].Kind) &&
      !It.Untouchable) {
    It.Operation = F.Operations.size();
    F.Operations.push_back(
        {Result, Ssa.Current, It.What == Step::Kind::Update && It.Operands.size() == 1});
  }
  return Result;
}

} // namespace memsafe
