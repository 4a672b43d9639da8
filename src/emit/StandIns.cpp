// StandIns.cpp: functions that apply a model when libc is called through a pointer.
//
// The pointer stays libc's own, so that it compares equal as before. Its handle names the stand-in,
// and an instrumented indirect call goes there instead.
#include "memsafe/emit/FileContext.h"
#include "memsafe/model/TypeNames.h"
#include "memsafe/support/Text.h"

#include <fmt/format.h>

using namespace clang;

namespace memsafe {
namespace {

SourceLocation endOfFile(const Unit &File) {
  const SourceManager &SM = File.context().getSourceManager();
  return SM.getLocForEndOfFile(SM.getMainFileID());
}

/// What the stand-in calls: the function itself, or vprintf for printf.
const FunctionDecl *forwardee(const FunctionDecl *Function) {
  ASTContext &Context = Function->getASTContext();
  std::string Name = (Function->isVariadic() ? "v" : "") + Function->getName().str();
  auto Known = Context.Idents.find(Name);
  if (Known == Context.Idents.end())
    return nullptr;
  const auto *Found =
      Context.getTranslationUnitDecl()->lookup(Known->getValue()).find_first<FunctionDecl>();
  auto AtFileScope = [](const FunctionDecl *D) {
    return !D->isImplicit() && D->getLexicalDeclContext()->isFileContext();
  };
  return Found && libcModel(Found) && llvm::any_of(Found->redecls(), AtFileScope) ? Found : nullptr;
}

class StandIn {
public:
  StandIn(FileContext &File, const FunctionDecl *Function)
      : File(File), Function(Function), Target(forwardee(Function)), Model(*libcModel(Target)) {}

  std::string write() {
    std::vector<std::string> Parameters;
    std::string Declarations = "  MEMSAFE_ENTER_STAND_IN();\n  MEMSAFE_REPLIES();\n";
    for (unsigned I = 0; I < Function->getNumParams(); ++I) {
      QualType Type = Function->getParamDecl(I)->getType();
      Parameters.push_back(declaration(spell(Type), value(I)));
      if (Type->isPointerType())
        Declarations +=
            fmt::format("  MEMSAFE_HANDLE({}) = MEMSAFE_PARAM({}, {});\n", handle(I), I, value(I));
    }
    if (Function->isVariadic()) {
      Parameters.emplace_back("...");
      unsigned Count = Function->getNumParams();
      Declarations +=
          fmt::format("  MEMSAFE_VARARGS({});\n  __builtin_va_list {};\n", Count, value(Count));
      Steps = {"MEMSAFE_VA_START()",
               fmt::format("__builtin_va_start({}, {})", value(Count), value(Count - 1))};
    }
    QualType Returned = Function->getReturnType();
    if (!Returned->isVoidType())
      Declarations += fmt::format("  {};\n", declaration(spell(Returned), special('r')));
    apply();
    std::string Name = Function->getName().str();
    return fmt::format("#undef {0}\n#undef {1}\nstatic {2}({3}) {{\n{4}  {5};\n}}\n"
                       "static memsafe_handle memsafe_model_of_{0}(void) {{ return "
                       "MEMSAFE_MODEL(memsafe_checked_{0}); }}\n",
                       Name, Target->getName().str(),
                       declaration(spell(Returned), "memsafe_checked_" + Name),
                       Parameters.empty() ? "void" : joined(Parameters, ", "), Declarations,
                       joined(Steps, ";\n  "));
  }

private:
  std::string spell(QualType Type) const {
    return *typeName(Type.getUnqualifiedType(), File.File, endOfFile(File.File));
  }
  static std::string value(unsigned I) { return fmt::format("memsafe_a{}", I); }
  static std::string handle(unsigned I) { return fmt::format("memsafe_h{}", I); }
  static std::string ref(unsigned I) {
    return fmt::format("MEMSAFE_REF({}, {})", value(I), handle(I));
  }
  std::string special(char Name) const {
    return Name == 'f' ? Target->getName().str() : fmt::format("memsafe_{}", Name);
  }

  std::string fill(const Recipe &Text) const {
    std::vector<std::string> Holes;
    for (Recipe::Hole It : Text.holes()) {
      std::optional<unsigned> I = It.argument();
      Holes.push_back(!I                ? special(It.Name)
                      : It.Sigil == '$' ? value(*I)
                      : It.Sigil == '@' ? ref(*I)
                                        : handle(*I));
    }
    return Text.filled(Holes);
  }

  std::string call(const LibcModel::Range *Bounced) {
    std::vector<std::string> Arguments;
    Arguments.reserve(Target->getNumParams());
    for (unsigned I = 0; I < Target->getNumParams(); ++I)
      Arguments.push_back(Bounced && Bounced->Argument == I ? special('v') : value(I));
    std::string Name = Target->getName().str();
    if (Model.Formats && Model.Formats->What == LibcModel::Format::Kind::Scanf)
      return fmt::format("memsafe_vscanf({}, {}, {})", fill(Model.Formats->Scanner),
                         ref(Model.Formats->Argument), Arguments.back());
    if (!Model.Appended.empty())
      Arguments.push_back(fill(Model.Appended));
    return fmt::format("{}({})", Model.Replacement.empty() ? Name : fill(Model.Replacement),
                       joined(Arguments, ", "));
  }

  void apply() {
    const LibcModel::Range *Bounced = nullptr;
    File.UsesHeap |= Model.UsesHeap;
    for (const LibcModel::Range &Range : Model.Ranges)
      if (!Range.AtMost)
        Steps.push_back(fmt::format("memsafe_{}({}, (memsafe_size){}, memsafe_s)",
                                    Range.Writes ? "filling" : "reading", ref(Range.Argument),
                                    fill(Range.Size)));
      else
        Bounced = &Range;
    for (unsigned I : Model.Strings)
      Steps.push_back(fmt::format("MEMSAFE_STRING({}, memsafe_s)", ref(I)));
    for (const Recipe &Text : Model.Before)
      Steps.push_back(fill(Text));
    if (Model.Copies)
      Steps.push_back(fmt::format("MEMSAFE_MOVE({}, {}, {})", value(Model.CopyTo),
                                  value(Model.CopyFrom), value(2)));
    if (Model.Formats && Model.Formats->What == LibcModel::Format::Kind::Printf)
      Steps.push_back(fill(Model.Formats->CheckList));
    if (Model.Formats && Model.Formats->Destination)
      Steps.push_back(fill(Model.Formats->CheckDestination));
    if (Bounced)
      Steps.push_back(fill(Bounced->Begin));
    QualType Returned = Function->getReturnType();
    Steps.push_back((Returned->isVoidType() ? "" : "memsafe_r = ") + call(Bounced));
    if (Bounced)
      Steps.push_back(fill(Returned->isPointerType() ? Bounced->EndReturning : Bounced->End));
    for (const Recipe &Text : Model.After)
      Steps.push_back(fill(Text));
    if (Function->isVariadic())
      Steps.push_back(fmt::format("MEMSAFE_VA_END();\n  __builtin_va_end({})",
                                  value(Function->getNumParams())));
    if (Returned->isPointerType())
      Steps.push_back(fmt::format(
          "MEMSAFE_REPLY(memsafe_r, {})",
          Model.ResultFrom ? fmt::format("MEMSAFE_FOUND(memsafe_r, {})", handle(*Model.ResultFrom))
          : Model.Result.empty() ? "MEMSAFE_ADOPT(memsafe_r)"
                                 : fill(Model.Result)));
    if (!Returned->isVoidType())
      Steps.emplace_back("return memsafe_r");
  }

  FileContext &File;
  const FunctionDecl *Function, *Target;
  const LibcModel &Model;
  std::vector<std::string> Steps;
};

} // namespace

bool canStandIn(const FunctionDecl *Function, const Unit &File) {
  const LibcModel *Model = libcModel(Function);
  if (!Model || Model->Does != LibcModel::Role::Plain || !Function->hasPrototype() ||
      !forwardee(Function) || Function->getNumParams() < Model->argumentCount() ||
      (Function->isVariadic() && !Model->Formats))
    return false;
  auto Spellable = [&](QualType Type) { return typeName(Type, File, endOfFile(File)).has_value(); };
  auto Pointer = [](const ParmVarDecl *P) { return P->getType()->isPointerType(); };
  return (Function->getReturnType()->isPointerType() ||
          llvm::any_of(Function->parameters(), Pointer)) &&
         Spellable(Function->getReturnType()) &&
         llvm::all_of(Function->parameters(),
                      [&](const ParmVarDecl *P) { return Spellable(P->getType()); });
}

std::string writeStandIn(FileContext &File, const FunctionDecl *Function) {
  return StandIn(File, Function->getMostRecentDecl()).write();
}

} // namespace memsafe
