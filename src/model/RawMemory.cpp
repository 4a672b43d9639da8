// RawMemory.cpp: finds the places where a program handles its pointers as integers.
#include "memsafe/model/Reader.h"

using namespace clang;

namespace memsafe {
namespace {

using Variables = llvm::DenseSet<const VarDecl *>;

/// Whether the integers that E points to may be the bytes of pointers.
bool viewsPointers(const Expr *E, const Variables &Raw) {
  for (E = E->IgnoreParens(); isa<CastExpr, BinaryOperator>(E); E = E->IgnoreParens()) {
    const auto *Sum = dyn_cast<BinaryOperator>(E);
    E = Sum ? Sum->getLHS() : cast<CastExpr>(E)->getSubExpr();
    if (E->getType()->isPointerType() && !isa<CallExpr>(E->IgnoreParenCasts()) &&
        (E->getType()->isVoidPointerType() || carriesPointers(E->getType()->getPointeeType())))
      return true;
  }
  if (const auto *Step = dyn_cast<UnaryOperator>(E); Step && Step->isIncrementDecrementOp())
    return viewsPointers(Step->getSubExpr(), Raw);
  return Raw.contains(namedVariable(E));
}

bool isInUnionWithPointers(const Expr *Place) {
  if (const auto *Element = dyn_cast<ArraySubscriptExpr>(Place))
    Place = Element->getBase()->IgnoreParenImpCasts();
  const auto *Member = dyn_cast<MemberExpr>(Place);
  const RecordDecl *Record =
      Member ? cast<FieldDecl>(Member->getMemberDecl())->getParent() : nullptr;
  return Record && Record->isUnion() && !Member->getType()->isPointerType() &&
         llvm::any_of(Record->fields(),
                      [](const FieldDecl *Field) { return isPointer(Field->getType()); });
}

bool isRawPlace(const Expr *Place, const Variables &Raw) {
  const auto *Element = dyn_cast<ArraySubscriptExpr>(Place);
  const auto *Deref = dyn_cast<UnaryOperator>(Place);
  return isInUnionWithPointers(Place) || (Element && viewsPointers(Element->getBase(), Raw)) ||
         (Deref && Deref->getOpcode() == UO_Deref && viewsPointers(Deref->getSubExpr(), Raw));
}

bool isDistance(const Expr *E) {
  const auto *Difference = dyn_cast<BinaryOperator>(E->IgnoreParenCasts());
  auto Points = [](const Expr *Side) {
    return Side->IgnoreParenCasts()->getType()->isPointerType();
  };
  return Difference && Difference->getOpcode() == BO_Sub && Points(Difference->getLHS()) &&
         Points(Difference->getRHS());
}

bool isAddressType(QualType Type) {
  const auto *Alias = Type->getAs<TypedefType>();
  return Type->isPointerType() || (Alias && (Alias->getDecl()->getName().ends_with("intptr_t") ||
                                             isAddressType(Alias->getDecl()->getUnderlyingType())));
}

struct Roles {
  Variables Raw;       ///< Pointers that view raw memory, and integers that are read from it.
  Variables Distances; ///< Between two pointers.

  void note(const VarDecl *Variable, const Expr *Value) {
    if (!Variable || !Value)
      return;
    if (isDistance(Value))
      Distances.insert(Variable);
    if (Variable->getType()->isPointerType() ? viewsPointers(Value, Raw)
                                             : isRawPlace(Value->IgnoreParenCasts(), Raw))
      Raw.insert(Variable);
  }

  /// A pointer that is copied as integers comes without its entry. If the old entry is for the same
  /// address in an earlier life, it would match and be wrong, so it has to go.
  bool overwrites(const BinaryOperator *E) const {
    const Expr *Place = E->getLHS()->IgnoreParens(), *Value = E->getRHS()->IgnoreParenCasts();
    return Place->getType()->isIntegerType() && !Place->refersToBitField() &&
           isRawPlace(Place, Raw) &&
           (isAddressType(Value->getType()) || isRawPlace(Value, Raw) ||
            Raw.contains(namedVariable(Value)));
  }

  /// If it adds the distance by which realloc has moved a block, the sum belongs to the new block.
  bool relocates(const BinaryOperator *E) const {
    const auto *Sum =
        E->isCompoundAssignmentOp() ? E : dyn_cast<BinaryOperator>(E->getRHS()->IgnoreParenCasts());
    return isPointer(E->getType()) && Sum && (Sum == E || Sum->isAdditiveOp()) &&
           (isDistance(Sum->getRHS()) ||
            Distances.contains(namedVariable(Sum->getRHS()->IgnoreParenCasts())));
  }
};

const BinaryOperator *assignmentOf(const Step &It) {
  bool Assigns = It.What == Step::Kind::Store || It.What == Step::Kind::Update;
  return Assigns && It.Operands.size() == 2 ? static_cast<const BinaryOperator *>(It.Syntax)
                                            : nullptr;
}

} // namespace

void findRawUses(Reader &R) {
  Roles Found;
  for (const Step &It : R.F.Steps)
    if (const BinaryOperator *E = assignmentOf(It); E && It.What == Step::Kind::Store)
      Found.note(namedVariable(E->getLHS()), E->getRHS());
    else if (It.What == Step::Kind::Declare && R.F.Locals[It.Index].Initialised)
      Found.note(static_cast<const VarDecl *>(It.Syntax),
                 static_cast<const VarDecl *>(It.Syntax)->getInit());
  for (Step &It : R.F.Steps)
    if (const BinaryOperator *E = assignmentOf(It)) {
      It.Overwrites = It.What == Step::Kind::Store && Found.overwrites(E);
      It.Relocates = Found.relocates(E);
    }
}

} // namespace memsafe
