#include "memsafe/verify/Image.h"

#include "memsafe/support/Failure.h"
#include "memsafe/verify/Aliases.h"
#include "memsafe/verify/Simplify.h"

#include <llvm/ADT/StringExtras.h>
#include <llvm/ADT/StringSwitch.h>
#include <llvm/IR/DebugInfoMetadata.h>
#include <llvm/IR/DiagnosticInfo.h>
#include <llvm/IR/DiagnosticPrinter.h>
#include <llvm/IR/IRBuilder.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/Linker/Linker.h>

using namespace llvm;

namespace memsafe::verify {
namespace {

struct LinkErrors : DiagnosticHandler {
  std::string Text;
  bool handleDiagnostics(const DiagnosticInfo &It) override {
    raw_string_ostream Stream(Text);
    DiagnosticPrinterRawOStream Printer(Stream);
    if (It.getSeverity() == DS_Error)
      It.print(Printer);
    return true;
  }
};

/// The functions of a list such as llvm.global_ctors by rising priority, and takes the list away.
std::vector<llvm::Function *> takeList(Module &Code, StringRef Name) {
  std::multimap<uint64_t, llvm::Function *> Sorted;
  if (GlobalVariable *List = Code.getNamedGlobal(Name)) {
    for (const Use &Row : List->getInitializer()->operands())
      Sorted.emplace(cast<ConstantInt>(cast<User>(Row)->getOperand(0))->getZExtValue(),
                     cast<llvm::Function>(cast<User>(Row)->getOperand(1)));
    List->eraseFromParent();
  }
  return {make_second_range(Sorted).begin(), make_second_range(Sorted).end()};
}

void removeUnused(Module &Code, const llvm::Function &Start) {
  for (bool Again = true; std::exchange(Again, false);)
    for (GlobalObject &It : make_early_inc_range(Code.global_objects())) {
      It.removeDeadConstantUsers();
      if (It.use_empty() && &It != &Start) {
        It.eraseFromParent();
        Again = true;
      }
    }
}

/// Whether the address is used for more than an access on the spot.
bool isKept(const Instruction &Address) {
  return any_of(Address.uses(), [](const Use &It) {
    const auto &By = *cast<Instruction>(It.getUser());
    return isa<GetElementPtrInst>(By) ? isKept(By) : none_of(touchesOf(By), [&](const Touch &Each) {
      return Each.Operand == It.getOperandNo();
    });
  });
}

const CallInst *asMarker(const llvm::Value *It) {
  const auto *Call = dyn_cast<CallInst>(It);
  return Call && calleeOf(*Call) && calleeOf(*Call)->getName() == markers::Access ? Call : nullptr;
}

} // namespace

Primitive primitiveOf(const llvm::Function &It) {
  return StringSwitch<Primitive>(It.isDeclaration() ? It.getName() : "")
      .StartsWith("__VERIFIER_nondet_", Primitive::Input)
      .Case("rand", Primitive::Input)
      .Case(ArgumentCount, Primitive::Input)
      .Case(InputByte, Primitive::Input)
      .Case("__memsafe_unset", Primitive::Unset)
      .Case("__memsafe_guess", Primitive::Guess)
      .Case("__VERIFIER_assume", Primitive::Assume)
      .Case(markers::Narrow, Primitive::Narrow)
      .Case(markers::Widen, Primitive::Widen)
      .Case("malloc", Primitive::Malloc)
      .Case("calloc", Primitive::Calloc)
      .Case("__memsafe_aligned", Primitive::Aligned)
      .Case("free", Primitive::Free)
      .Case("__memsafe_block_size", Primitive::BlockSize)
      .Case("__memsafe_arguments", Primitive::Arguments)
      .Case("__memsafe_argument_left", Primitive::ArgumentLeft)
      .Case("__memsafe_format_real", Primitive::FormatReal)
      .EndsWith("setjmp", Primitive::SetJump)
      .EndsWith("longjmp", Primitive::LongJump)
      .Case("__memsafe_stop", Primitive::Stop)
      .Case("__memsafe_give_up", Primitive::GiveUp)
      .Default(Primitive::Unmodelled);
}

llvm::Function *calleeOf(const CallBase &It) {
  return dyn_cast<llvm::Function>(It.getCalledOperand()->stripPointerCastsAndAliases());
}

Location locationOf(const Instruction &It) {
  if (const DILocation *Where = It.getDebugLoc(); Where && Where->getLine())
    return {Where->getFilename().str(), Where->getLine(), std::max(Where->getColumn(), 1U)};
  const DISubprogram *Around = It.getFunction()->getSubprogram();
  return Around ? Location{Around->getFilename().str(), Around->getLine(), 1} : Location();
}

Image::Image(const Request &Given) {
  link(Given);
  removeUnused(*Code, *Start);
  for (llvm::Function &F : *Code)
    if (!F.isDeclaration()) {
      lower(F);
      findSites(F);
      findHiddenEnds(F);
      promote(F, !Given.Leaks || !isUsers(F));
    }
  removeUnused(*Code, *Start);
}

void Image::link(const Request &Given) {
  auto Owned = std::make_unique<LinkErrors>();
  const LinkErrors &Errors = *Owned;
  Context.setDiagnosticHandler(std::move(Owned));
  auto Add = [&](const Part &It, unsigned Flags) {
    std::unique_ptr<Module> Next = translate(It, Given.Subobjects, Context, *this);
    if (!Code)
      Code = std::move(Next);
    else if (Linker::linkModules(*Code, std::move(Next), Flags))
      throw Failure("the files do not link: " + Errors.Text);
  };
  for (const Part &It : Given.Parts)
    Add(It, Linker::Flags::None);
  for (llvm::Function &F : *Code) {
    if (F.hasAvailableExternallyLinkage())
      F.setLinkage(GlobalValue::WeakAnyLinkage);
    if (F.isDeclaration() && (F.getName().starts_with("__VERIFIER_") ||
                              F.getName() == "reach_error" || F.getName() == "rand"))
      Wanted.emplace_back(F.getName(), F.getReturnType());
  }
  addStart();
  Add({Given.Library, nullptr, nullptr}, Linker::Flags::LinkOnlyNeeded);
}

void Image::addStart() {
  llvm::Function *Main = Code->getFunction("main");
  if (!Main || Main->isDeclaration())
    throw Failure("there is no function 'main' to start from");
  IRBuilder<> Build(Context);
  auto Define = [&](StringRef Name) {
    auto *F = llvm::Function::Create(FunctionType::get(Build.getVoidTy(), false),
                                     GlobalValue::ExternalLinkage, Name, *Code);
    Build.SetInsertPoint(BasicBlock::Create(Context, "", F));
    return F;
  };
  auto Call = [&](StringRef Name, Type *Result, ArrayRef<llvm::Value *> Arguments = {}) {
    return Build.CreateCall(Code->getOrInsertFunction(Name, FunctionType::get(Result, true)),
                            Arguments);
  };
  Define("__memsafe_destructors");
  for (llvm::Function *It : to_vector(reverse(takeList(*Code, "llvm.global_dtors"))))
    Call(It->getName(), Build.getVoidTy());
  Build.CreateRetVoid();

  Start = Define("__memsafe_start");
  for (llvm::Function *It : takeList(*Code, "llvm.global_ctors"))
    Call(It->getName(), Build.getVoidTy());
  SmallVector<llvm::Value *> Arguments;
  if (Main->arg_size() > 0)
    Arguments.push_back(Call("__memsafe_argc", Build.getInt32Ty()));
  if (Main->arg_size() > 1)
    Arguments.push_back(Call("__memsafe_arguments", Build.getPtrTy(), Arguments));
  if (Main->arg_size() > 2)
    Arguments.push_back(Code->getOrInsertGlobal("__memsafe_environment", Build.getPtrTy()));
  Call("main", Build.getVoidTy(), Arguments);
  Call("__memsafe_exit", Build.getVoidTy());
  Build.CreateUnreachable();
}

void Image::findSites(llvm::Function &F) {
  for (const Instruction &It : instructions(F))
    for (const Touch &Each : touchesOf(It)) {
      const llvm::Value *Address = It.getOperand(Each.Operand);
      while (isa<GetElementPtrInst>(Address))
        Address = cast<GetElementPtrInst>(Address)->getPointerOperand();
      if (const CallInst *Marker = asMarker(Address))
        SiteOf[{&It, Each.Operand}] = cast<ConstantInt>(Marker->getArgOperand(1))->getZExtValue();
    }
  for (Instruction &It : make_early_inc_range(instructions(F)))
    if (asMarker(&It)) {
      It.replaceAllUsesWith(It.getOperand(0));
      It.eraseFromParent();
    }
}

// Clang marks no compound literal, and no variable that a label comes before or a jump passes.
void Image::findHiddenEnds(llvm::Function &F) {
  for (const Instruction &It : F.getEntryBlock()) {
    if (!isa<AllocaInst>(It) || !isUsers(F) || any_of(It.users(), [](const User *Each) {
          return cast<Instruction>(Each)->isLifetimeStartOrEnd();
        }))
      continue;
    // A name that is taken gets a number.
    StringRef Name = It.getName().starts_with(".compoundliteral") ? "" : It.getName();
    for (const auto &[Owner, Local] : InnerLocals)
      if (Owner == F.getSubprogram()->getName() && Name.starts_with(Local) &&
          all_of(Name.drop_front(Local.size()), isDigit) && isKept(It))
        HiddenEnds.insert(&It);
  }
}

const Site *Image::site(const Instruction &It, unsigned Operand) const {
  auto Found = SiteOf.find({&It, Operand});
  return Found == SiteOf.end() ? nullptr : &Sites[Found->second];
}

} // namespace memsafe::verify
