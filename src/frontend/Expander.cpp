#include "memsafe/frontend/Expander.h"

#include "memsafe/frontend/MacroHistory.h"
#include "memsafe/frontend/Spelling.h"

#include <clang/Basic/SourceManager.h>
#include <clang/Lex/Preprocessor.h>

using namespace clang;

namespace memsafe {
namespace {

using Item = Macro::Item;

/// Deeper than this, the project's macros are a library's machinery, which nobody wants to read.
constexpr unsigned DeepestMarked = 10, DeepestOfSystem = 64;

Lexeme markOf(Lexeme::Kind Is, MacroCall *Of, unsigned Argument = 0) {
  Lexeme Mark{};
  Mark.Of = Of;
  Mark.Is = Is;
  Mark.Argument = Argument;
  return Mark;
}

Lexeme tokenOf(Word *Spelling) {
  Lexeme Token{};
  Token.Spelling = Spelling;
  StringRef Text = Spelling->Text;
  Token.Is = Spelling->Name || Spelling->InLibrary ? Lexeme::Kind::Name
             : Text == "("                         ? Lexeme::Kind::Opening
             : Text == ")"                         ? Lexeme::Kind::Closing
             : Text == ","                         ? Lexeme::Kind::Comma
                                                   : Lexeme::Kind::Plain;
  return Token;
}

bool hasTokens(ArrayRef<Lexeme> Text) { return llvm::any_of(Text, std::mem_fn(&Lexeme::isToken)); }

/// The text being scanned, and on top of it the replacement of each macro that is being expanded.
class Stream {
public:
  Stream(ArrayRef<Lexeme> Input, Expander &Macros, unsigned &Depth) : Macros(Macros), Depth(Depth) {
    Open.push_back({Input});
  }
  Stream(const Stream &) = delete;
  Stream &operator=(const Stream &) = delete;
  ~Stream() {
    while (Open.size() > 1)
      pop();
  }

  void push(Lexemes Replacement, Word &Name, const void *Expansion) {
    ArrayRef<Lexeme> All = Replacement;
    Open.push_back({All, std::move(Replacement), &Name, std::exchange(Name.BusyIn, Expansion)});
    ++Depth;
  }

  bool next(Lexeme &Result) {
    for (;;) {
      ArrayRef<Lexeme> &Rest = Open.back().Rest;
      if (Rest.empty() && Open.size() == 1)
        return false;
      if (Rest.empty()) {
        pop();
        continue;
      }
      Result = Rest.front();
      Rest = Rest.drop_front();
      if (Result.isToken())
        Result.Spaced |= std::exchange(Space, false);
      if (Result.Is != Lexeme::Kind::Space)
        return true;
      Space = true;
    }
  }

  /// Takes what comes next in one text, for as long as Wanted accepts it. It is no macro's name.
  template <class Predicate> void moveWhile(Predicate Wanted, Lexemes &To) {
    ArrayRef<Lexeme> &Rest = Open.back().Rest;
    const Lexeme *End = Rest.begin();
    while (!Space && End != Rest.end() && End->Is < Lexeme::Kind::Name && Wanted(*End))
      ++End;
    To.insert(To.end(), Rest.begin(), End);
    Rest = {End, Rest.end()};
  }

  bool startsWithParenthesis() const {
    for (const Context &It : llvm::reverse(Open))
      for (const Lexeme &Next : It.Rest)
        if (Next.isToken())
          return Next.is(Lexeme::Kind::Opening);
    return false;
  }

private:
  struct Context {
    ArrayRef<Lexeme> Rest;
    Lexemes Owned = {};
    Word *Name = nullptr;
    const void *WasBusyIn = nullptr;
  };

  void pop() {
    Open.back().Name->BusyIn = Open.back().WasBusyIn;
    Macros.giveBack(Open.back().Owned);
    Open.pop_back();
    --Depth;
  }

  llvm::SmallVector<Context, 8> Open;
  Expander &Macros;
  unsigned &Depth;
  bool Space = false;
};

class Expansion {
public:
  Expansion(Expander &Macros, const LangOptions &Language, const Setting &How,
            std::deque<MacroCall> &Calls)
      : Macros(Macros), Language(Language), How(How), Calls(Calls), Lines(How.Lines),
        Counter(How.Counter), Budget(How.Budget) {}

  Lexemes scan(ArrayRef<Lexeme> Input) {
    Stream From(Input, Macros, Depth);
    Lexemes Result = Macros.takeBuffer();
    for (Lexeme Next; !Failed && From.next(Next);) {
      const Macro *Called = macroOf(Next);
      Next.Scanned = true;
      if (Called && Called->Info->isBuiltinMacro())
        Result.push_back(builtin(Next));
      else if (Called && (Called->Info->isObjectLike() || From.startsWithParenthesis()))
        replace(Next, *Called, From);
      else
        Result.push_back(Next);
      From.moveWhile([](const Lexeme &) { return true; }, Result);
    }
    return Result;
  }

  bool Failed = false;

private:
  /// A use whose replacement is being put together.
  struct Pending {
    MacroCall &Call;
    bool Marked;
    bool OmitsVariable; ///< There is not even an empty argument for the `...`.
    llvm::SmallVector<std::optional<Lexemes>, 4> Scanned;
  };

  void spend(size_t Tokens) {
    Failed |= Tokens > Budget;
    Budget -= std::min(Budget, Tokens);
  }

  const Macro *macroOf(Lexeme &It) {
    if (!It.is(Lexeme::Kind::Name) || !It.Spelling->Name || It.Painted)
      return nullptr;
    It.Painted = It.Spelling->BusyIn == this;
    if (It.Painted || (How.Suspended && How.Suspended->contains(It.Spelling->Name)))
      return nullptr;
    return Macros.definition(*It.Spelling, How.Place);
  }

  Lexeme builtin(Lexeme Name) {
    StringRef Text = Name.Spelling->Text;
    if (Text == "__LINE__") {
      Name.Spelling = Macros.word(std::to_string(Lines.empty() ? 0 : Lines.front()));
      Name.IsLine = true;
      Lines = Lines.drop_front(Lines.size() > 1);
    } else if (Text == "__COUNTER__") {
      Failed |= !Counter;
      Name.Spelling = Macros.word(std::to_string(Counter ? (*Counter)++ : 0));
    } else {
      Name.Spelling->ByHost = Text != "_Pragma";
    }
    return Name;
  }

  void replace(const Lexeme &Name, const Macro &Called, Stream &From) {
    if (How.Consulted)
      How.Consulted->insert(Name.Spelling->Name);
    MacroCall Unmarked{&Called, Macros.takeBuffer()};
    Unmarked.Text.push_back(Name);
    if (Called.Info->isFunctionLike())
      readArguments(From, Unmarked);
    bool Omits = matchArguments(Unmarked);
    if (Failed)
      return;
    bool Marked = Called.OfCompiler || (Called.Varies && Depth < DeepestOfSystem) ||
                  (How.Traces && Depth < DeepestMarked);
    Pending Use{Marked ? Calls.emplace_back(Unmarked) : Unmarked, Marked, Omits, {}};
    Use.Scanned.resize(Use.Call.Arguments.size());

    Lexemes Result = Macros.takeBuffer();
    if (Name.Spaced)
      Result.push_back(markOf(Lexeme::Kind::Space, nullptr));
    if (Marked)
      Result.push_back(markOf(Lexeme::Kind::UseBegin, &Use.Call));
    substitute(Use, 0, Called.Body.size(), Result);
    if (Marked)
      Result.push_back(markOf(Lexeme::Kind::UseEnd, &Use.Call));
    spend(Result.size() + Use.Call.Text.size());
    From.push(std::move(Result), *Name.Spelling, this);
    Macros.giveBack(Unmarked.Text);
    for (std::optional<Lexemes> &Argument : Use.Scanned)
      if (Argument)
        Macros.giveBack(*Argument);
  }

  void readArguments(Stream &From, MacroCall &Call) {
    const MacroInfo &Info = *Call.Called->Info;
    Lexeme Next;
    while (From.next(Next) && !Next.isToken())
      ;
    Call.Text.push_back(Next);
    size_t Begin = Call.Text.size();
    for (unsigned Open = 1; Open;) {
      From.moveWhile(
          [&](const Lexeme &It) {
            if (Open == 1 && (It.is(Lexeme::Kind::Closing) || It.is(Lexeme::Kind::Comma)))
              return false;
            Open += It.nesting();
            return true;
          },
          Call.Text);
      if (!From.next(Next)) {
        Failed = true;
        return;
      }
      // The macros that end among the arguments must not be expanded again by them.
      if (Next.is(Lexeme::Kind::Name) && Next.Spelling->BusyIn == this)
        Next.Painted = true;
      Open += Next.nesting();
      if (!Open || (Open == 1 && Next.is(Lexeme::Kind::Comma) &&
                    !(Info.isVariadic() && Call.Arguments.size() + 1 == Info.getNumParams()))) {
        Call.Arguments.emplace_back(Begin, Call.Text.size());
        Begin = Call.Text.size() + 1;
      }
      Call.Text.push_back(Next);
    }
  }

  /// Returns whether the variable arguments are left out.
  bool matchArguments(const MacroCall &Call) {
    const MacroInfo &Info = *Call.Called->Info;
    size_t Given = Call.Arguments.size(), Wanted = Info.getNumParams();
    bool Empty = Given == 1 && !hasTokens(argument(Call, 0));
    bool Omits = Info.isVariadic() && (Given + 1 == Wanted || (Empty && Wanted == 1));
    Failed |= Given != Wanted && !Omits && !(Empty && Wanted == 0);
    return Omits;
  }

  static ArrayRef<Lexeme> argument(const MacroCall &Call, unsigned Index) {
    if (Index >= Call.Arguments.size())
      return {};
    auto [Begin, End] = Call.Arguments[Index];
    return ArrayRef(Call.Text).slice(Begin, End - Begin);
  }

  ArrayRef<Lexeme> scannedArgument(Pending &Use, unsigned Index) {
    if (Index >= Use.Scanned.size())
      return {};
    if (!Use.Scanned[Index]) {
      Lexemes &Result = Use.Scanned[Index].emplace(scan(argument(Use.Call, Index)));
      // Marks would pile up on what is handed on thousands of times.
      constexpr size_t MarksAllowed = 32;
      if (Result.size() > MarksAllowed &&
          Result.size() > 3 * llvm::count_if(Result, std::mem_fn(&Lexeme::isToken)) + MarksAllowed)
        std::erase_if(Result,
                      [](const Lexeme &It) { return !It.isToken() && !It.Of->Called->OfCompiler; });
    }
    return *Use.Scanned[Index];
  }

  /// What the item at At stands for, with any that it governs. Moves At to the last of them.
  ArrayRef<Lexeme> operand(Pending &Use, size_t &At, bool Raw, Lexemes &Storage) {
    const Macro &Called = *Use.Call.Called;
    const Item &It = Called.Body[At];
    switch (It.Is) {
    case Item::Kind::Parameter:
      return Raw ? argument(Use.Call, It.Index) : scannedArgument(Use, It.Index);
    case Item::Kind::Quote: {
      ArrayRef<Lexeme> Quoted = operand(Use, ++At, true, Storage);
      spend(Quoted.size());
      Storage = {tokenOf(stringify(Quoted, Macros, How))};
      return Storage;
    }
    case Item::Kind::Optional:
      if (hasTokens(scannedArgument(Use, Called.Info->getNumParams() - 1)))
        substitute(Use, At + 2, It.Index, Storage);
      At = It.Index;
      return Storage;
    default: return It.Token;
    }
  }

  void substitute(Pending &Use, size_t Begin, size_t End, Lexemes &To) {
    const Macro &Called = *Use.Call.Called;
    bool Space = false, HasLeft = false;
    for (size_t At = Begin; At < End && !Failed; ++At) {
      bool Pasted = Called.Body[At].Is == Item::Kind::Paste;
      At += Pasted;
      const Item &It = Called.Body[At];
      Space |= At != Begin && !Pasted && It.Token.Spaced;
      bool Raw = Pasted || (At + 1 < End && Called.Body[At + 1].Is == Item::Kind::Paste);
      if (It.Is == Item::Kind::Token && !Raw) {
        To.push_back(It.Token);
        To.back().Spaced = std::exchange(Space, false);
        continue;
      }
      Lexemes Storage;
      ArrayRef<Lexeme> Operand = operand(Use, At, Raw, Storage);
      HasLeft &= Pasted;

      // GNU's `, ## __VA_ARGS__` pastes nothing.
      bool AfterComma = HasLeft && To.back().is(Lexeme::Kind::Comma) &&
                        It.Is == Item::Kind::Parameter && Called.Info->isVariadic() &&
                        It.Index + 1 == Called.Info->getNumParams();
      if (AfterComma && Use.OmitsVariable && (!Language.C99 || Language.GNUMode || It.Index > 0)) {
        To.pop_back();
        HasLeft = false;
      } else if (HasLeft && !AfterComma && hasTokens(Operand)) {
        paste(To, Operand);
      } else if (hasTokens(Operand)) {
        bool Marked =
            Use.Marked && How.Traces && It.Is == Item::Kind::Parameter && (!Raw || AfterComma);
        if (Marked)
          To.push_back(markOf(Lexeme::Kind::ArgumentBegin, &Use.Call, It.Index));
        auto Added = To.insert(To.end(), Operand.begin(), Operand.end());
        if (!AfterComma)
          std::find_if(Added, To.end(), std::mem_fn(&Lexeme::isToken))->Spaced =
              std::exchange(Space, false);
        if (Marked)
          To.push_back(markOf(Lexeme::Kind::ArgumentEnd, &Use.Call, It.Index));
        HasLeft = true;
      }
    }
    if (Space)
      To.push_back(markOf(Lexeme::Kind::Space, nullptr));
  }

  /// The marks between the two tokens go, as their uses no longer end or begin at a token.
  void paste(Lexemes &To, ArrayRef<Lexeme> Right) {
    while (!To.back().isToken())
      To.pop_back();
    Right = Right.drop_until(std::mem_fn(&Lexeme::isToken));
    const Word &Second = *Right.front().Spelling;
    llvm::SmallString<64> Text(To.back().Spelling->Text);
    Text += Second.ByHost ? "\"\" " : "";
    Text += Second.Text;
    bool Spaced = To.back().Spaced;
    To.back() = tokenOf(Macros.word(Text));
    To.back().Spaced = Spaced;
    To.back().Spelling->ByHost |= Second.ByHost;
    llvm::append_range(To, Right.drop_front());
  }

  Expander &Macros;
  const LangOptions &Language;
  const Setting &How;
  std::deque<MacroCall> &Calls;
  ArrayRef<unsigned> Lines;
  std::optional<unsigned> Counter;
  size_t Budget;
  unsigned Depth = 0;
};

} // namespace

Word *Expander::word(StringRef Spelling) {
  auto [Entry, IsNew] = Words.try_emplace(Spelling);
  Word &It = Entry->second;
  if (IsNew) {
    It.Text = Entry->first();
    auto Known = PP.getIdentifierTable().find(Spelling);
    const IdentifierInfo *Name = Known == PP.getIdentifierTable().end() ? nullptr : Known->second;
    It.Name = Name && Name->hadMacroDefinition() ? Name : nullptr;
    It.InLibrary = Name && Text.Macros->LibraryFunctions.contains(Name);
  }
  return &It;
}

Lexeme Expander::lexeme(const Token &T) {
  llvm::SmallString<64> Buffer;
  Lexeme Result = tokenOf(word(PP.getSpelling(T, Buffer)));
  Result.Spaced = T.hasLeadingSpace() || T.isAtStartOfLine();
  return Result;
}

Lexemes Expander::lex(const std::string &Code) {
  Lexer Raw(SourceLocation(), PP.getLangOpts(), Code.data(), Code.data(),
            Code.data() + Code.size());
  Lexemes Result;
  Token T;
  for (Raw.LexFromRawLexer(T); T.isNot(tok::eof); Raw.LexFromRawLexer(T)) {
    Result.push_back(tokenOf(word({Raw.getBufferLocation() - T.getLength(), T.getLength()})));
    Result.back().Spaced = T.hasLeadingSpace();
  }
  return Result;
}

const Macro *Expander::definition(Word &Name, SourceLocation Place) {
  if (!Name.Name || Name.Place == Place)
    return Name.Defined;
  auto [Entry, IsNew] = Directives.try_emplace(&Name);
  std::vector<const MacroDirective *> &NewestFirst = Entry->second;
  for (const MacroDirective *It = IsNew ? PP.getLocalMacroDirectiveHistory(Name.Name) : nullptr; It;
       It = It->getPrevious())
    NewestFirst.push_back(It);
  auto Last = llvm::partition_point(NewestFirst, [&](const MacroDirective *It) {
    return It->getLocation().isValid() &&
           PP.getSourceManager().isBeforeInTranslationUnit(Place, It->getLocation());
  });
  const auto *Defined = Last == NewestFirst.end() ? nullptr : dyn_cast<DefMacroDirective>(*Last);
  Name.Place = Place;
  return Name.Defined = Defined ? compile(Defined->getInfo()) : nullptr;
}

const Macro *Expander::compile(const MacroInfo *Info) {
  std::unique_ptr<Macro> &Result = Compiled[Info];
  if (Result)
    return Result.get();
  const SourceManager &SM = PP.getSourceManager();
  SourceLocation Defined = Info->getDefinitionLoc();
  bool Predefined = Defined.isInvalid() || SM.isWrittenInBuiltinFile(Defined);
  bool Private = !Predefined && SM.getFilename(Defined).starts_with(Text.ResourceDirectory);
  bool IsNumber = Info->getNumTokens() == 1 && Info->tokens()[0].is(tok::numeric_constant);
  Result = std::make_unique<Macro>(
      Macro{Info,
            {},
            Predefined || Private,
            Private || (!IsNumber && (Predefined || SM.isInSystemHeader(Defined)))});

  std::vector<Item> &Body = Result->Body;
  std::vector<size_t> Open;
  for (const Token &T : Info->tokens()) {
    Item It{lexeme(T), Item::Kind::Token, 0};
    if (int Index = T.getIdentifierInfo() ? Info->getParameterNum(T.getIdentifierInfo()) : -1;
        Index >= 0)
      It = {It.Token, Item::Kind::Parameter, static_cast<unsigned>(Index)};
    else if (T.is(tok::hashhash))
      It.Is = Item::Kind::Paste;
    else if (T.is(tok::hash) && Info->isFunctionLike())
      It.Is = Item::Kind::Quote;
    else if (Info->isVariadic() && It.Token.Spelling->Text == "__VA_OPT__")
      It.Is = Item::Kind::Optional;
    else if (T.is(tok::l_paren))
      Open.push_back(Body.size());
    else if (T.is(tok::r_paren) && !Open.empty()) {
      if (Open.back() > 0 && Body[Open.back() - 1].Is == Item::Kind::Optional)
        Body[Open.back() - 1].Index = Body.size();
      Open.pop_back();
    }
    Body.push_back(It);
  }
  return Result.get();
}

Lexemes Expander::takeBuffer() {
  if (Spare.empty())
    return {};
  Lexemes Result = std::move(Spare.back());
  Spare.pop_back();
  return Result;
}

void Expander::giveBack(Lexemes &Buffer) {
  Buffer.clear();
  Spare.push_back(std::move(Buffer));
}

std::optional<Expanded> Expander::expand(ArrayRef<Lexeme> Input, const Setting &How) {
  std::optional<Expanded> Result(std::in_place);
  Expansion Run(*this, PP.getLangOpts(), How, Result->Calls);
  Result->Tokens = Run.scan(Input);
  if (Run.Failed)
    Result.reset();
  return Result;
}

} // namespace memsafe
