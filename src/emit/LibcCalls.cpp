// LibcCalls.cpp: applies a model to a call of libc. The call itself stays as it is where it can, so
// that builtins, format warnings and _FORTIFY_SOURCE go on working.
#include "memsafe/emit/Lowering.h"
#include "memsafe/emit/ModelText.h"

#include <fmt/format.h>

using namespace clang;

namespace memsafe {

class Lowering::LibcCall : ModelText {
public:
  LibcCall(Lowering &L, const CallExpr *E, const LibcModel &Model, Need Wanted)
      : L(L), E(E), Model(Model), Wanted(Wanted), Arguments(L.arguments(E)),
        Literal(Model.Formats ? literalPrintfFormat(E, *Model.Formats) : std::nullopt) {}

  Lowered run() {
    L.File.UsesHeap |= Model.UsesHeap;
    Wanted.Handle &= E->getType()->isPointerType();
    if (!L.routeOf(E).Result)
      return unrecordedAllocation();
    prepareRanges();
    prepareFormat();
    for (unsigned I = 0; I < Arguments.size(); ++I)
      prepareArgument(I);
    Result = L.combine(Arguments, true, Model.Formats && !Literal);
    for (unsigned I = 0; I < Arguments.size(); ++I)
      findBounds(I);
    before();
    Result.Peekable = false;
    Result.Calls = Result.Effects = Result.ReadsMemory = true;
    after();
    return Result;
  }

private:
  using Role = LibcModel::Role;

  Lowered unrecordedAllocation() {
    Result = L.combine(Arguments, true);
    L.File.Changes.replace(L.File.range(E->getCallee()),
                           StringRef(Model.Replacement).rsplit('_').first.str() + "_unrecorded");
    L.appendArguments(E, "MEMSAFE_HERE");
    Result.Peekable = false;
    Result.Calls = Result.Effects = Result.ReadsMemory = Result.Whole = true;
    Result.Handle = Wanted.Handle ? "MEMSAFE_UNKNOWN" : "";
    return Result;
  }

  void need(unsigned Argument, Level Value) {
    Arguments[Argument].Wanted.Value = std::max(Arguments[Argument].Wanted.Value, Value);
  }
  const Expr *argument(unsigned Index) const { return Arguments[Index].Syntax; }
  bool isLiteral(unsigned Index) const {
    return isa<StringLiteral>(argument(Index)->IgnoreParenImpCasts());
  }
  bool isNull(unsigned Index) const {
    return argument(Index)->IgnoreParenCasts()->isNullPointerConstant(
        L.Context, Expr::NPC_NeverValueDependent);
  }

  void needFactors(const LibcModel::Range &Range, Level Value) {
    need(Range.Argument, Value);
    for (const std::string &Factor : Range.Factors)
      if (Factor[0] == '$')
        need(Factor[1] - '0', Value);
  }

  /// An array of numbers holds no pointers, and nothing shorter than one does.
  bool copiesPointers() const {
    auto Numbers = [&](unsigned Index) {
      QualType Type = argument(Index)->IgnoreParenImpCasts()->getType();
      if (isLiteral(Index) || (!Type->isPointerType() && !Type->isArrayType()))
        return true;
      const auto *Address = dyn_cast<UnaryOperator>(argument(Index)->IgnoreParenImpCasts());
      QualType Element =
          L.Context.getBaseElementType(QualType(Type->getPointeeOrArrayElementType(), 0));
      return Element->isFloatingType() ||
             (Address && namedVariable(Address->getSubExpr()) && Element->isArithmeticType());
    };
    Expr::EvalResult Size;
    return Model.Copies && !Numbers(Model.CopyTo) && !Numbers(Model.CopyFrom) &&
           !(argument(2)->EvaluateAsInt(Size, L.Context) &&
             Size.Val.getInt().ult(*constantSize(L.Context.VoidPtrTy, L.Context)));
  }

  void prepareRanges() {
    for (const LibcModel::Range &Range : Model.Ranges) {
      Id Index = L.visitAccess(E->getArg(Range.Argument));
      if (!L.isChecked(Index) || (Range.Optional && isNull(Range.Argument)))
        continue;
      if (Range.Stored.empty()) {
        L.requestChecks(Index, pathOfPointer(argument(Range.Argument), L.Context));
        Checked.emplace_back(&Range, Index);
      } else {
        Bounced = &Range;
        Refs.insert(Range.Argument);
      }
      needFactors(Range, Range.Stored.empty() ? Level::Peek : Level::Fixed);
    }
    for (unsigned I = 0; I < 3 && copiesPointers(); ++I)
      need(I, Level::Peek);
  }

  void prepareFormat() {
    constexpr unsigned MostScanned = 63;
    if (!Model.Formats)
      return;
    const LibcModel::Format &Format = *Model.Formats;
    unsigned First = Format.Argument + 1;
    bool Scans = Format.What == LibcModel::Format::Kind::Scanf;
    if (Scans && Arguments.size() - First > MostScanned)
      L.unsupported("it scans more than 63 items at once");
    if (Format.Destination && !fitsWhateverItPrints())
      Refs.insert(*Format.Destination);
    bool Measures = Format.Destination && Refs.contains(*Format.Destination);
    for (unsigned I = 0; I < Arguments.size(); ++I)
      if (Measures || (!Literal && (!Scans || I < First)))
        need(I, Level::Peek);
    if (!Literal) {
      Refs.insert(Format.Argument);
      for (unsigned I = First; I < Arguments.size() && !Format.TakesList; ++I)
        Arguments[I].Wanted.Handle =
            argument(I)->getType()->isPointerType() && I - First < SlotCount;
      return;
    }
    for (const Conversion &It : Literal->Conversions) {
      if (!isLiteral(First + It.Argument))
        Refs.insert(First + It.Argument);
      if (It.PrecisionArgument)
        need(First + *It.PrecisionArgument, Level::Peek);
    }
  }

  bool fitsWhateverItPrints() const {
    const LibcModel::Format &Format = *Model.Formats;
    const Expr *To = argument(*Format.Destination)->IgnoreParenImpCasts();
    uint64_t Most = Literal ? Literal->Longest.value_or(UINT64_MAX) : UINT64_MAX;
    Expr::EvalResult Limit;
    if (Format.Limit && argument(*Format.Limit)->EvaluateAsInt(Limit, L.Context))
      Most = std::min(Most, Limit.Val.getInt().getLimitedValue());
    return Most == 0 || (namedVariable(To) && To->getType()->isArrayType() &&
                         Most <= constantSize(To->getType(), L.Context).value_or(0));
  }

  /// A literal is terminated, and only what it says matters.
  bool isTrusted(unsigned Index) const { return isLiteral(Index) || isNull(Index); }

  bool hasCalls() const {
    return llvm::any_of(E->arguments(), [&](const Expr *It) {
      return containsCall(It) || It->HasSideEffects(L.Context);
    });
  }

  bool usesResult() const { return Wanted.Handle || !Model.After.empty(); }

  void prepareArgument(unsigned I) {
    bool Later =
        (usesResult() || Bounced) && (Model.mentionsAfter('$', I) || Model.mentionsAfter('@', I));
    if (Model.mentionsBefore('$', I) || Later ||
        (Model.Does == Role::Alloca && Wanted.Handle && I == 0))
      need(I, Later || Model.Does == Role::Alloca ? Level::Fixed : Level::Peek);
    if (Model.mentionsBefore('@', I))
      Refs.insert(I);
    if (Model.mentions('#', I) || (Wanted.Handle && Model.ResultFrom == I))
      Arguments[I].Wanted.Handle = true;
    if (!Refs.contains(I))
      return;
    need(I, Level::Peek);
    Path Way = pathOfPointer(argument(I), L.Context);
    auto InRegister = [&](const Expr *Place) { return L.variableOf(Place) != None; };
    // Once a pointer is spilled, the array that it came from can no longer be named.
    bool ByName = (isStill(argument(I), InRegister) ||
                   (Arguments[I].Wanted.Value != Level::Fixed && !hasCalls())) &&
                  Way.From != Path::Kind::Literal && Way.From != Path::Kind::Temporary;
    if (ByName && !Arguments[I].Wanted.Handle && !isTrusted(I)) {
      L.request(Way);
      Ways.emplace(I, Way);
    } else if (!isTrusted(I)) {
      Arguments[I].Wanted.Handle = true;
    }
  }

  void findBounds(unsigned I) {
    Lowered &It = Arguments[I].Result;
    auto Found = Ways.find(I);
    if (Found != Ways.end()) {
      const Path &Way = Found->second;
      auto Named = Way.namedBounds(L.File.Options.Subobjects);
      bool Member = L.File.Options.Subobjects && !Way.Arrays.empty();
      if (Way.boundedByName(L.File.Options.Subobjects) || Member)
        Arrays[I] = {Named[0]->getType()->isVariableArrayType() ? "SIZED" : "IN", L.peek(Named[0])};
      It.Handle = Way.boundedByName(L.File.Options.Subobjects) ? "MEMSAFE_UNKNOWN"
                                                               : L.narrowedHandle(Way, It, Member);
    }
    bool Later =
        Model.mentionsAfter('#', I) || Model.ResultFrom == I || (Bounced && Bounced->Argument == I);
    if (!It.Handle.empty() && (Later || (Result.Effects && !Model.Replacement.empty())))
      L.keepHandle(It);
    llvm::append_range(Result.Prefixes, It.Prefixes);
    if (Arguments[I].Wanted.Value != Level::Nothing)
      Values[I] = converted(I);
  }

  /// A model may ask for the size of what an argument points to, which `0` or a `void *` hides.
  std::string converted(unsigned I) {
    QualType Taken = argument(I)->getType(), Given = argument(I)->IgnoreParenImpCasts()->getType();
    auto Element = [&](QualType Type) {
      QualType Inner = Type->isArrayType() ? L.Context.getAsArrayType(Type)->getElementType()
                                           : Type->getPointeeType();
      return Inner.isNull() ? std::nullopt : constantSize(Inner, L.Context);
    };
    std::optional<std::string> Name =
        Element(Taken) && Element(Taken) != Element(Given) ? L.Added.typeName(Taken) : std::nullopt;
    std::string Text = L.peek(argument(I));
    return Name ? fmt::format("({})({})", *Name, Text) : Text;
  }

  std::string value(unsigned I) override {
    return isIdentifier(Values.at(I)) ? Values.at(I) : "(" + Values.at(I) + ")";
  }

  std::string handle(unsigned I) override {
    const std::string &Handle = Arguments[I].Result.Handle;
    return !Handle.empty() ? Handle : isNull(I) ? "MEMSAFE_NULL" : "MEMSAFE_UNKNOWN";
  }

  std::string ref(unsigned I) override {
    return Arrays.contains(I) ? fmt::format("MEMSAFE_REF_{}({}, {}, {})", Arrays[I].first,
                                            Values.at(I), Arrays[I].second, handle(I))
                              : fmt::format("MEMSAFE_REF({}, {})", Values.at(I), handle(I));
  }

  std::string special(char Letter) override {
    if (Letter == 'r')
      return Hole;
    if (Letter == 's')
      return "MEMSAFE_SITE(" + L.site(E) + ")";
    std::string &Name = Temporaries[Letter];
    if (Name.empty())
      Name = Letter == 'h' ? L.Added.temporary("memsafe_handle", 'r')
                           : L.Added.temporary("void *", 't');
    return Name;
  }

  void add(const std::string &Text) { Result.Prefixes.push_back(Text); }

  void before() {
    for (auto [Range, Index] : Checked)
      L.addChecks(Index, pathOfPointer(argument(Range->Argument), L.Context),
                  {Values[Range->Argument], sizeOf(*Range)}, E, Result);
    for (StringRef Text : Model.Before)
      if (!Text.starts_with("MEMSAFE_STRING(@") || !isLiteral(Text[Text.find('@') + 1] - '0'))
        add(fill(Text));
    if (copiesPointers())
      add(fill(fmt::format("MEMSAFE_MOVE(${}, ${}, $2)", Model.CopyTo, Model.CopyFrom)));
    if (Model.Formats)
      Model.Formats->What == LibcModel::Format::Kind::Scanf ? scan(*Model.Formats)
                                                            : print(*Model.Formats);
    if (Bounced) {
      add(beginBounce(*Bounced));
      L.File.Changes.replace(L.File.range(argument(Bounced->Argument)), special('v'));
    }
    if (!Model.Replacement.empty()) {
      L.File.Changes.replace(L.File.range(E->getCallee()), Model.Replacement);
      L.appendArguments(E, fill(Model.Appended));
    }
    if (const CallExpr *Inner = forwardedCall(E))
      L.File.Changes.wrap(L.File.range(E->getCallee()), "((void)",
                          ", " + Inner->getDirectCallee()->getName().str() + ")");
    if (forwardedCall(E) && E->getType()->isVoidType())
      L.File.Changes.wrap(L.File.range(E), "((void)", ")");
    vaList();
  }

  void vaList() {
    if (!L.Declaration->isVariadic() || (Model.Does != Role::VaStart && Model.Does != Role::VaEnd))
      return;
    const VarDecl *List = namedVariable(argument(0)->IgnoreParenImpCasts());
    if (Model.Does == Role::VaStart)
      L.Started.insert(List);
    if (L.Started.contains(List))
      add(Model.Does == Role::VaStart ? "MEMSAFE_VA_START()" : "MEMSAFE_VA_END()");
  }

  std::string variableArguments(const LibcModel::Format &Format) {
    std::string Text;
    for (unsigned I = Format.Argument + 1; I < Arguments.size(); ++I)
      Text += ", " + Values[I];
    return Text;
  }

  void print(const LibcModel::Format &Format) {
    unsigned First = Format.Argument + 1;
    if (Format.TakesList) {
      LibcModel::Format Needed = Format;
      if (Format.Destination && !Refs.contains(*Format.Destination))
        Needed.Destination.reset();
      return llvm::append_range(Result.Prefixes, listFormatChecks(Needed));
    }
    if (!Literal) {
      L.passHandles("MEMSAFE_DIRECT", llvm::ArrayRef(Arguments).drop_front(First), Result.Prefixes);
      add(fill(fmt::format("memsafe_printf($s, @{}, {}", Format.Argument,
                           Format.Wide ? "MEMSAFE_WCHAR" : "1")) +
          variableArguments(Format) + ")");
    }
    for (const Conversion &It : Literal ? Literal->Conversions : std::vector<Conversion>()) {
      if (!Refs.contains(First + It.Argument))
        continue;
      std::string Limit = It.PrecisionArgument
                              ? "MEMSAFE_PRECISION(" + Values[First + *It.PrecisionArgument] + ")"
                          : It.Precision ? std::to_string(*It.Precision)
                                         : "MEMSAFE_NO_LIMIT";
      std::string Ref = ref(First + It.Argument);
      add(It.Stores ? fmt::format("memsafe_filling({}, {}, {})", Ref, It.Stores, special('s'))
                    : fmt::format("memsafe_optional_string({}, {}, {}, {})", Ref, Limit,
                                  It.Wide ? "MEMSAFE_WCHAR" : "1", special('s')));
    }
    if (!Format.Destination || !Refs.contains(*Format.Destination))
      return;
    std::string Limit = Format.Limit                  ? value(*Format.Limit)
                        : Literal && Literal->Longest ? std::to_string(*Literal->Longest)
                                                      : "MEMSAFE_NO_LIMIT";
    add(fmt::format("memsafe_sprintf({}, {}, (memsafe_size){}, {}{})", special('s'),
                    ref(*Format.Destination), Limit, Values[Format.Argument],
                    variableArguments(Format)));
  }

  void scan(const LibcModel::Format &Format) {
    // The stream and the format are about to be replaced by their peeks.
    for (unsigned I = 0; I <= Format.Argument; ++I)
      if (Arguments[I].Result.Effects)
        add("(void)(" + L.take(argument(I)) + ")");
    if (!Format.TakesList)
      L.passHandles("MEMSAFE_DIRECT", llvm::ArrayRef(Arguments).drop_front(Format.Argument + 1),
                    Result.Prefixes);
    const FunctionDecl *Callee = E->getDirectCallee();
    std::string Function = Callee->isImplicit() && !Callee->getName().starts_with("__builtin_")
                               ? "memsafe_libc_" + Callee->getName().str()
                               : L.peek(E->getCallee());
    L.File.Changes.replace(
        {L.File.range(argument(0)).First, L.File.range(argument(Format.Argument)).Last},
        scannerArguments(Format, Function));
    L.File.Changes.replace(L.File.range(E->getCallee()),
                           Format.TakesList ? "memsafe_vscanf" : "memsafe_scanf");
  }

  std::string resultHandle() {
    if (Model.Does == Role::Alloca)
      return fmt::format("MEMSAFE_ALLOCA({}, {}, {})", Hole, value(0), L.Allocas);
    if (Model.ResultFrom)
      return Model.MayReturnNull
                 ? fmt::format("MEMSAFE_FOUND({}, {})", Hole, handle(*Model.ResultFrom))
                 : handle(*Model.ResultFrom);
    if (Model.Result.empty())
      return fmt::format("MEMSAFE_ADOPT({})", Hole);
    return Model.Result.find('?') == std::string::npos ? fill(Model.Result)
                                                       : "(" + fill(Model.Result) + ")";
  }

  void after() {
    if (Model.Does == Role::SetJump)
      L.File.Changes.wrap(L.File.range(E), "MEMSAFE_SETJMP(", ")");
    std::vector<std::string> Actions;
    if (Bounced)
      Actions.push_back(endBounce(*Bounced, E->getType()->isPointerType()));
    for (const std::string &Text : Model.After)
      Actions.push_back(fill(Text));
    std::string Handle = Wanted.Handle ? resultHandle() : "";
    Result.Whole = !Model.ResultFrom;
    if (Actions.empty()) {
      Result.Handle = Handle;
      Result.Late = Wanted.Handle;
    } else if (E->getType()->isVoidType()) {
      L.File.Changes.wrap(L.File.range(E), "(", ", " + joined(Actions, ", ") + ")");
    } else {
      L.spillOrFail(E, Result);
      std::string Value = L.peek(E);
      for (const std::string &Action : Actions)
        add(filled(Action, Value));
      Result.Handle = filled(Handle, Value);
      if (Wanted.Discarded)
        L.File.Changes.wrap(L.File.range(E), "(void)", "");
    }
  }

  Lowering &L;
  const CallExpr *E;
  const LibcModel &Model;
  Need Wanted;
  std::vector<Operand> Arguments;
  std::optional<PrintfFormat> Literal;
  Lowered Result;
  std::vector<std::pair<const LibcModel::Range *, Id>> Checked;
  const LibcModel::Range *Bounced = nullptr;
  std::set<unsigned> Refs;
  std::map<unsigned, Path> Ways;
  std::map<unsigned, std::string> Values;
  std::map<unsigned, std::pair<const char *, std::string>>
      Arrays; ///< The macro's suffix, and the array.
  std::map<char, std::string> Temporaries;
};

Lowered Lowering::libcCall(const CallExpr *E, const LibcModel &Model, Need Wanted) {
  return LibcCall(*this, E, Model, Wanted).run();
}

} // namespace memsafe
