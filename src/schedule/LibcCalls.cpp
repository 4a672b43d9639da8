// LibcCalls.cpp: applies a model to a call of libc. The call itself stays as it is where it can, so
// that builtins, format warnings and _FORTIFY_SOURCE go on working.
#include "memsafe/schedule/Scheduler.h"

#include <set>

namespace memsafe {
namespace {

using Role = LibcModel::Role;
using Format = LibcModel::Format;

class LibcCall {
public:
  LibcCall(Scheduler &S, Id At, Need Wanted)
      : S(S), At(At), How(S.F.Invocations[S.F.Steps[At].Index]), Model(*How.Model), Wanted(Wanted),
        Arguments(argumentsOf(S, At)), Handles(Arguments.size()) {}

  Remains run() {
    S.Result.UsesHeap |= Model.UsesHeap;
    Wanted.Handle &= S.F.typeOf(At).isPointer();
    if (!S.Plan.Routes.Calls[How.Call].Result)
      return unrecordedAllocation();
    prepareRanges();
    if (Model.Formats)
      prepareFormat(*Model.Formats);
    for (unsigned I = 0; I < Arguments.size(); ++I)
      prepareArgument(I);
    // A call in any argument could free what has been checked.
    Result = combine(S, At, Arguments, !Checked.empty() || !Refs.empty());
    for (unsigned I = 0; I < Arguments.size(); ++I)
      findBounds(I);
    before();
    Result.acts();
    after();
    return Result;
  }

private:
  const Step &argument(unsigned I) const { return S.F.Steps[Arguments[I].Step]; }
  const Route &routeOf(unsigned I) const { return S.F.routeOf(Arguments[I].Step); }
  void replaceCallee(Term By) { S.at(S.F.Steps[At].Operands[0]).Replacement = std::move(By); }

  Remains unrecordedAllocation() {
    Result = combine(S, At, Arguments);
    replaceCallee(fill(Model.Unrecorded));
    S.at(At).Arguments = {apply(Primitive::Here)};
    Result.acts();
    Result.Whole = true;
    if (Wanted.Handle)
      Result.late(apply(Primitive::Unknown));
    return Result;
  }

  void need(unsigned I, Level Value) {
    Arguments[I].Wanted.Value = std::max(Arguments[I].Wanted.Value, Value);
  }

  void prepareRanges() {
    for (auto [Range, Access] : llvm::zip(Model.Ranges, How.Accesses)) {
      if (!isChecked(S, Access) || (Range.Optional && argument(Range.Argument).Null))
        continue;
      if (Range.AtMost) {
        Bounced = &Range;
        Refs.insert(Range.Argument);
      } else {
        requestChecks(S, Access, routeOf(Range.Argument));
        Checked.emplace_back(&Range, Access);
      }
      need(Range.Argument, Range.AtMost ? Level::Still : Level::Peek);
      for (Recipe::Hole Factor : Range.Size.holes())
        need(*Factor.argument(), Range.AtMost ? Level::Still : Level::Peek);
    }
    for (unsigned I = 0; I < 3 && How.CopiesPointers; ++I)
      need(I, Level::Peek);
  }

  void prepareFormat(const Format &Its) {
    unsigned First = Its.Argument + 1;
    bool Scans = Its.What == Format::Kind::Scanf, Measures = Its.Destination && !How.AlwaysFits;
    if (Measures)
      Refs.insert(*Its.Destination);
    // A scanner's stream and format give way to their peeks.
    for (unsigned I = 0; I < Arguments.size(); ++I)
      if (Measures || (!How.Format && (!Scans || I < First)))
        need(I, Scans && argument(I).Effects ? Level::Still : Level::Peek);
    if (!How.Format) {
      Refs.insert(Its.Argument);
      for (unsigned I = First; I < Arguments.size() && !Its.TakesList; ++I)
        Arguments[I].Wanted.Handle =
            S.F.typeOf(Arguments[I].Step).isPointer() && I - First < SlotCount;
      return;
    }
    for (const Conversion &It : How.Format->Conversions) {
      if (!argument(First + It.Argument).Text)
        Refs.insert(First + It.Argument);
      if (It.PrecisionArgument)
        need(First + *It.PrecisionArgument, Level::Peek);
    }
  }

  void prepareArgument(unsigned I) {
    bool Follows = Wanted.Handle || !Model.After.empty() || Bounced;
    if (Follows && (Model.mentionsAfter('$', I) || Model.mentionsAfter('@', I) ||
                    (Model.Does == Role::Alloca && I == 0)))
      need(I, Level::Still);
    if (Model.mentionsBefore('$', I))
      need(I, Level::Peek);
    if (Model.mentionsBefore('@', I))
      Refs.insert(I);
    if (Model.mentions('#', I) || (Wanted.Handle && Model.ResultFrom == I))
      Arguments[I].Wanted.Handle = true;
    if (!Refs.contains(I))
      return;
    need(I, Level::Peek);
    // A literal is terminated, and only what it says matters.
    if (argument(I).Text || argument(I).Null)
      return;
    Root From = routeOf(I).From;
    if (Arguments[I].Wanted.Handle || From == Root::Literal || From == Root::Temporary ||
        (From == Root::Pointer && routeOf(I).Arrays.empty())) {
      Arguments[I].Wanted.Handle = true;
    } else {
      request(S, routeOf(I));
      ByName.insert(I);
    }
  }

  void findBounds(unsigned I) {
    Remains It{.Handle =
                   Arguments[I].Wanted.Handle ? S.Left[Arguments[I].Step].Handle : std::nullopt};
    if (ByName.contains(I) && !routeOf(I).boundedByName())
      It.Handle = narrowedHandle(S, routeOf(I), !routeOf(I).Arrays.empty());
    if (Model.mentionsAfter('#', I) || Model.ResultFrom == I ||
        (Bounced && Bounced->Argument == I) ||
        (Result.Effects && (!Model.Replacement.empty() || Model.Formats)))
      keepHandle(S, It);
    Handles[I] = It.Handle.value_or(apply(argument(I).Null ? Primitive::Null : Primitive::Unknown));
  }

  Term value(unsigned I) const { return {Term::Kind::Argument, Arguments[I].Step}; }
  Term site() const { return apply(Primitive::CallSite, Term{Term::Kind::Site, At}); }

  Term ref(unsigned I) const {
    Term Pointer = peek(Arguments[I].Step);
    if (!ByName.contains(I) || (routeOf(I).Arrays.empty() && !routeOf(I).boundedByName()))
      return apply(Primitive::Ref, Pointer, Handles[I]);
    Id Array = routeOf(I).namedBounds()[0];
    return apply(S.F.typeOf(Array).Size ? Primitive::RefIn : Primitive::RefSized, Pointer,
                 peek(Array), Handles[I]);
  }

  Term special(char Name) {
    if (Name == 'r' || Name == 's' || Name == 'f')
      return Name == 'r' ? hole() : Name == 's' ? site() : Term{Term::Kind::Function, At};
    std::optional<Term> &It = Name == 'h' ? Returned : Buffer;
    if (!It)
      It = S.temporary(Name == 'h' ? Temporary::Kind::Returned : Temporary::Kind::Buffer);
    return *It;
  }

  Term fill(const Recipe &Text) {
    Term Filled{Term::Kind::Recipe, 0, {}, &Text};
    for (Recipe::Hole It : Text.holes()) {
      std::optional<unsigned> I = It.argument();
      Filled.Operands.push_back(!I                ? special(It.Name)
                                : It.Sigil == '$' ? value(*I)
                                : It.Sigil == '@' ? ref(*I)
                                                  : Handles[*I]);
    }
    return Text.isOneHole() ? Filled.Operands[0] : Filled;
  }

  void before() {
    for (auto [Range, Access] : Checked)
      addChecks(S, Access, routeOf(Range->Argument), At, peek(Arguments[Range->Argument].Step),
                fill(Range->Size));
    for (unsigned I : Model.Strings)
      if (!argument(I).Text)
        S.add(apply(Primitive::String, ref(I), site()));
    for (const Recipe &Text : Model.Before)
      S.add(fill(Text));
    if (How.CopiesPointers)
      S.add(apply(Primitive::Move, value(Model.CopyTo), value(Model.CopyFrom), value(2)));
    if (Model.Formats)
      Model.Formats->What == Format::Kind::Scanf ? scan(*Model.Formats) : print(*Model.Formats);
    if (Bounced) {
      S.add(fill(Bounced->Begin));
      S.at(Arguments[Bounced->Argument].Step).Replacement = special('v');
    }
    if (!Model.Replacement.empty())
      replaceCallee(fill(Model.Replacement));
    if (!Model.Appended.empty())
      S.at(At).Arguments = {fill(Model.Appended)};
    if (How.OwnList)
      S.add(apply(Model.Does == Role::VaStart ? Primitive::VaStart : Primitive::VaEnd));
  }

  void addWithVariableArguments(Term Check, const Format &Its) {
    for (const Operand &It : llvm::drop_begin(Arguments, Its.Argument + 1))
      Check.Operands.push_back(peek(It.Step));
    S.add(std::move(Check));
  }

  void checkConversion(const Conversion &It, unsigned First) {
    Term Limit = It.PrecisionArgument
                     ? apply(Primitive::Precision, value(First + *It.PrecisionArgument))
                 : It.Precision ? number(*It.Precision)
                                : apply(Primitive::NoLimit);
    Term Pointer = ref(First + It.Argument);
    S.add(It.Stores ? apply(Primitive::Filling, Pointer, number(It.Stores), site())
                    : apply(Primitive::OptionalString, Pointer, Limit, width(It.Wide), site()));
  }

  static Term width(bool Wide) { return Wide ? apply(Primitive::WideCharacter) : number(1); }

  void print(const Format &Its) {
    unsigned First = Its.Argument + 1;
    bool Measures = Its.Destination && !How.AlwaysFits;
    if (Its.TakesList) {
      S.add(fill(Its.CheckList));
      return Measures ? S.add(fill(Its.CheckDestination)) : void();
    }
    if (!How.Format) {
      passHandles(S, apply(Primitive::Direct), llvm::ArrayRef(Arguments).drop_front(First));
      addWithVariableArguments(apply(Primitive::Printf, site(), ref(Its.Argument), width(Its.Wide)),
                               Its);
    }
    for (const Conversion &It : How.Format ? How.Format->Conversions : std::vector<Conversion>())
      if (Refs.contains(First + It.Argument))
        checkConversion(It, First);
    if (!Measures)
      return;
    Term Limit = Its.Limit ? value(*Its.Limit)
                 : How.Format && How.Format->Longest
                     ? number(static_cast<int64_t>(*How.Format->Longest))
                     : apply(Primitive::NoLimit);
    addWithVariableArguments(apply(Primitive::Sprintf, site(), ref(*Its.Destination), Limit,
                                   peek(Arguments[Its.Argument].Step)),
                             Its);
  }

  void scan(const Format &Its) {
    if (!Its.TakesList)
      passHandles(S, apply(Primitive::Direct),
                  llvm::ArrayRef(Arguments).drop_front(Its.Argument + 1));
    Term Scanner = fill(Its.Scanner), Text = ref(Its.Argument);
    if (Its.Argument)
      S.at(Arguments[0].Step).Replacement = Scanner;
    S.at(Arguments[Its.Argument].Step).Replacement =
        Its.Argument ? Text : apply(Primitive::Each, Scanner, Text);
    replaceCallee(apply(Its.TakesList ? Primitive::ListScanf : Primitive::Scanf));
  }

  Term resultHandle() {
    if (Model.Does == Role::Alloca)
      return apply(Primitive::Alloca, hole(), value(0), Term{Term::Kind::Allocas});
    if (Model.ResultFrom)
      return Model.MayReturnNull ? apply(Primitive::Found, hole(), Handles[*Model.ResultFrom])
                                 : Handles[*Model.ResultFrom];
    if (Model.Result.empty())
      return apply(Primitive::Adopt, hole());
    return fill(Model.Result);
  }

  void after() {
    if (Model.Does == Role::SetJump)
      S.at(At).Resumes = true;
    std::vector<Term> Later;
    if (Bounced)
      Later.push_back(fill(S.F.typeOf(At).isPointer() ? Bounced->EndReturning : Bounced->End));
    for (const Recipe &Text : Model.After)
      Later.push_back(fill(Text));
    if (!Later.empty() && !S.F.typeOf(At).Storable) {
      S.at(At).After.assign(Later.begin(), Later.end());
    } else if (!Later.empty()) {
      spill(S, At, Result);
      S.at(At).Voided = Wanted.Discarded;
      for (const Term &It : Later)
        S.add(It.filled(peek(At)));
    }
    Result.Whole = !Model.ResultFrom;
    if (Wanted.Handle && Later.empty())
      Result.late(resultHandle());
    else if (Wanted.Handle)
      Result.Handle = resultHandle().filled(peek(At));
    // It may make a record, which must happen once and before anything else can free the block.
    keepHandle(S, Result);
  }

  Scheduler &S;
  Id At;
  const Invocation &How;
  const LibcModel &Model;
  Need Wanted;
  std::vector<Operand> Arguments;
  std::vector<Term> Handles;
  Remains Result;
  std::vector<std::pair<const LibcModel::Range *, Id>> Checked;
  const LibcModel::Range *Bounced = nullptr;
  std::set<unsigned> Refs;   ///< The arguments whose bounds are needed,
  std::set<unsigned> ByName; ///< and those among them whose arrays are named.
  std::optional<Term> Returned, Buffer;
};

} // namespace

Remains libcCall(Scheduler &S, Id At, Need Wanted) { return LibcCall(S, At, Wanted).run(); }

} // namespace memsafe
