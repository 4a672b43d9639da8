#include "memsafe/model/TypeNames.h"

#include "memsafe/frontend/Source.h"
#include "memsafe/frontend/Unit.h"

#include <clang/AST/ASTContext.h>
#include <clang/Lex/Preprocessor.h>
#include <fmt/format.h>

using namespace clang;

namespace memsafe {
namespace {

using Name = std::optional<std::string>;

class Speller {
public:
  Speller(const Unit &File, SourceLocation Before, const FunctionDecl *Within, bool Inside)
      : Text(File.source()), Context(File.context()), PP(File.preprocessor()), Before(Before),
        Within(Within), Inside(Inside) {}

  Name spell(QualType Type) const {
    Name Result = unqualified(Type.getTypePtr());
    if (!Result)
      return Result;
    for (auto [Has, Word] : {std::pair(Type.isLocalConstQualified(), "const"),
                             std::pair(Type.isLocalVolatileQualified(), "volatile"),
                             std::pair(Type.isLocalRestrictQualified(), "__restrict")})
      if (Has)
        Result = Type->isPointerType() ? declaration(*Result, Word)
                                       : fmt::format("{} {}", Word, *Result);
    return Result;
  }

private:
  bool hasNamesake(const NamedDecl *D) const {
    return llvm::any_of(Within->decls(), [&](const Decl *Each) {
      const auto *Other = dyn_cast<NamedDecl>(Each);
      return Other && Other->getIdentifier() == D->getIdentifier() && !isa<LabelDecl>(Other) &&
             isa<TagDecl>(Other) == isa<TagDecl>(D) && !declaresSameEntity(Other, D);
    });
  }

  bool hasEnded(const NamedDecl *D) const {
    int Depth = 0;
    if (D->getParentFunctionOrMethod())
      for (unsigned At = Text.Index.lookup(D->getLocation()), End = Text.Index.lookup(Before);
           At <= End && Depth >= 0; ++At)
        Depth += Text.Tokens[At].is(tok::l_brace) - Text.Tokens[At].is(tok::r_brace);
    return Depth < 0;
  }

  bool isVisible(const NamedDecl *D, bool Ordinary) const {
    const SourceManager &SM = Context.getSourceManager();
    const IdentifierInfo *Id = D->getIdentifier();
    SourceLocation Declared = D->getCanonicalDecl()->getLocation();
    if (!Id ||
        (Inside ? hasNamesake(D) || hasEnded(D) : D->getParentFunctionOrMethod() != nullptr) ||
        (Declared.isValid() && !SM.isBeforeInTranslationUnit(Declared, Before)))
      return false;
    if (const MacroInfo *Macro =
            PP.getMacroDefinitionAtLoc(Id, SM.getExpansionLoc(Before)).getMacroInfo())
      if (Macro->isObjectLike() &&
          (Macro->getNumTokens() != 1 || Macro->tokens()[0].getIdentifierInfo() != Id))
        return false;
    return !Ordinary || !Within || llvm::none_of(Within->parameters(), [&](const ParmVarDecl *P) {
      return P != D && P->getIdentifier() == Id;
    });
  }

  /// Whether Type gets its alignment or its aliasing from a typedef that cannot be named.
  bool losesAttributes(QualType Type) const {
    const auto *Alias = Type->getAs<TypedefType>();
    const TypedefNameDecl *D = Alias ? Alias->getDecl() : nullptr;
    return D && !isVisible(D, true) &&
           (D->hasAttr<AlignedAttr>() || D->hasAttr<MayAliasAttr>() ||
            losesAttributes(Alias->desugar()));
  }

  Name tag(const TagDecl *D) const {
    if (const TypedefNameDecl *Alias = D->getTypedefNameForAnonDecl();
        Alias && isVisible(Alias, true) && !Alias->getUnderlyingType().hasQualifiers())
      return Alias->getName().str();
    if (D->isImplicit() || !isVisible(D, false))
      return std::nullopt;
    return fmt::format("{} {}", D->getKindName().str(), D->getName().str());
  }

  Name function(const FunctionType *Type) const {
    Name Result = spell(Type->getReturnType());
    if (!Result || Type->getCallConv() != CC_C || Type->getHasRegParm() || Type->getNoReturnAttr())
      return std::nullopt;
    std::string Parameters;
    if (const auto *Prototype = dyn_cast<FunctionProtoType>(Type)) {
      for (QualType Parameter : Prototype->param_types()) {
        Name One = spell(Parameter);
        if (!One)
          return std::nullopt;
        Parameters += (Parameters.empty() ? "" : ", ") + *One;
      }
      Parameters += Prototype->isVariadic() ? ", ..." : Parameters.empty() ? "void" : "";
    }
    return fmt::format("__typeof__({}({}))", *Result, Parameters);
  }

  Name unqualified(const Type *It) const {
    if (const auto *Alias = dyn_cast<TypedefType>(It); Alias && isVisible(Alias->getDecl(), true))
      return Alias->getDecl()->getName().str();
    if (QualType Plainer = It->getLocallyUnqualifiedSingleStepDesugaredType();
        Plainer.getTypePtr() != It)
      return spell(Plainer);
    if (isa<BuiltinType, ComplexType, BitIntType>(It))
      return It->isSpecificBuiltinType(BuiltinType::Int128)    ? "__int128_t"
             : It->isSpecificBuiltinType(BuiltinType::UInt128) ? "__uint128_t"
             : It->isBooleanType()                             ? "_Bool"
                                   : QualType(It, 0).getAsString(Context.getPrintingPolicy());
    if (isa<TagType>(It))
      return tag(It->getAsTagDecl());
    if (const auto *Function = dyn_cast<FunctionType>(It))
      return function(Function);
    return derived(It);
  }

  Name derived(const Type *It) const {
    Name Inner;
    if (const auto *Pointer = dyn_cast<PointerType>(It)) {
      if (Context.getBuiltinVaListType()->isArrayType() &&
          Context.hasSameType(QualType(It, 0),
                              Context.getArrayDecayedType(Context.getBuiltinVaListType())))
        return "__typeof__(&**(__builtin_va_list *)0)";
      if (!losesAttributes(Pointer->getPointeeType()) && (Inner = spell(Pointer->getPointeeType())))
        return declaration(*Inner, "*");
    } else if (const auto *Array = dyn_cast<ConstantArrayType>(It)) {
      if ((Inner = spell(Array->getElementType())))
        return fmt::format("__typeof__({}[{}])", *Inner, Array->getSize().getZExtValue());
    } else if (const auto *Sized = dyn_cast<VariableArrayType>(It); Sized && Inside) {
      const auto *Size = dyn_cast<DeclRefExpr>(Sized->getSizeExpr()->IgnoreParenImpCasts());
      if (Size && isVisible(Size->getDecl(), true) && (Inner = spell(Sized->getElementType())))
        return fmt::format("__typeof__({}[{}])", *Inner, Size->getDecl()->getName().str());
    } else if (const auto *Atomic = dyn_cast<AtomicType>(It)) {
      if ((Inner = spell(Atomic->getValueType())))
        return fmt::format("_Atomic({})", *Inner);
    } else if (const auto *Vector = dyn_cast<VectorType>(It)) {
      if ((Inner = spell(Vector->getElementType())) && isa<ExtVectorType>(It))
        return fmt::format("__typeof__({} __attribute__((__ext_vector_type__({}))))", *Inner,
                           Vector->getNumElements());
      if (Inner)
        return fmt::format("__typeof__({} __attribute__((__vector_size__({}))))", *Inner,
                           Context.getTypeSizeInChars(It).getQuantity());
    }
    return std::nullopt;
  }

  const Source &Text;
  ASTContext &Context;
  Preprocessor &PP;
  SourceLocation Before;
  const FunctionDecl *Within;
  bool Inside;
};

} // namespace

std::optional<std::string> typeName(QualType Type, const Unit &File, SourceLocation Before,
                                    const FunctionDecl *Within) {
  return Speller(File, Before, Within, false).spell(Type);
}

std::optional<std::string> typeNameAt(QualType Type, const Unit &File, const Stmt *Use,
                                      const FunctionDecl *Within) {
  return Speller(File, Use->getEndLoc(), Within, true).spell(Type);
}

std::string declaration(const std::string &Type, const std::string &Name) {
  return Type.back() == '*' ? Type + Name : Type + ' ' + Name;
}

} // namespace memsafe
