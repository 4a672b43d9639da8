// Lowering.h: instruments one function. Internal to src/emit.
//
// The user's expressions stay as they are wherever possible. Checks and bookkeeping are *prefixes*
// that are evaluated first and that rise to the front of the full expression:
//
//     s->items[s->top++] = v;
//     MEMSAFE_READ(s->items, ...), MEMSAFE_WRITE(s->items[s->top], ...), s->items[s->top++] = v;
//
// A prefix names an operand by its *peek*: C without side effects that has the value which the
// operand is about to have. An operand that has none, such as a call, is *spilled*: it moves into
// the prefixes as an assignment to a temporary.
#pragma once

#include "memsafe/emit/Locals.h"
#include "memsafe/model/Build.h"

namespace memsafe {

/// In a late handle, stands for the value of the expression.
constexpr const char *Hole = "\n\x03";

/// How many arguments can have a slot; the runtime has memsafe_slot_count.
constexpr unsigned SlotCount = 24;

struct Lowered {
  std::vector<std::string> Prefixes;
  bool Peekable = true;
  bool Calls = false, ReadsMemory = false, Effects = false;
  bool MakesObject = false; ///< It holds a compound literal, which must not end up in a new block.
  /// For a pointer, valid after the prefixes. For an aggregate, an lvalue whose shadow entries it
  /// shares, or "".
  std::string Handle;
  /// Handle is valid only once the expression is evaluated. An aggregate's is then an action that
  /// gives the Hole its entries.
  bool Late = false;
  bool Whole = false; ///< The handle is surely not that of a part.
  std::string Peek;   ///< For a root whose value is requested.
};

struct Need {
  enum class Level {
    Nothing,
    Peek,
    Fixed ///< The peek stays right after the expression, and any call, has run.
  };
  Level Value = Level::Nothing;
  bool Handle = false;
  bool AllowLate = false;
  bool Discarded = false;
  bool Spill = false;
};

class Lowering {
public:
  Lowering(FileContext &File, Id Index);
  /// Edits the function's definition.
  void run();
  /// Then gives all of its declarations the extra parameters.
  void extendSignatures();

private:
  using Level = Need::Level;
  using Expr = clang::Expr;
  using Stmt = clang::Stmt;
  struct Operand {
    const Expr *Syntax;
    Need Wanted;
    bool IsArgument = true;
    Lowered Result = {};
  };
  struct Temporary {
    std::string Open, Close; ///< Around a value, they assign it.
    std::string Use;
  };

  // Operands.cpp: peeks, spills and the order of evaluation.
  Lowered lower(const Expr *E, Need Wanted);
  std::string peek(const Expr *E);
  std::string take(const Stmt *S);
  void setPeek(const Expr *E, const std::string &Text);
  std::optional<Temporary> temporaryFor(const Expr *E, clang::QualType Type);
  bool isLong(const Expr *E);
  bool spill(const Expr *E, Lowered &It);
  void spillOrFail(const Expr *E, Lowered &It);
  void fix(const Expr *E, Lowered &It);
  void keepHandle(Lowered &It);
  void enclose(const Expr *E, Lowered &It, bool Bare = false);
  void seal(const Expr *E, Lowered &It);
  Lowered combine(std::vector<Operand> &Operands, bool AreArguments, bool CallsFirst = false);
  Lowered operands(const Expr *E, Level Value);
  static void merge(Lowered &Into, Lowered &From);
  [[noreturn]] void unsupported(const std::string &Reason) const;

  // Expressions.cpp
  Lowered dispatch(const Expr *E, Need Wanted);
  Lowered comma(const clang::BinaryOperator *E, Need Wanted);
  Lowered logical(const clang::BinaryOperator *E);
  Lowered conditional(const clang::AbstractConditionalOperator *E, Need Wanted);
  Lowered statementExpression(const clang::StmtExpr *E, Need Wanted);
  Lowered compoundLiteral(const clang::CompoundLiteralExpr *E, Need Wanted);
  void deliver(const Expr *Branch, Lowered &It, const std::string &To);

  // Handles.cpp
  Lowered derivedPointer(const Expr *E, const Path &Way, Need Wanted);
  Lowered pointerCast(const clang::CastExpr *E, Need Wanted);
  Lowered pointerArithmetic(const clang::BinaryOperator *E);
  void request(const Path &Way, bool AllowLate = false);
  std::string literalSize(const Expr *Literal);
  std::string rootHandle(const Path &Way, Lowered &Of);
  std::string narrowedHandle(const Path &Way, Lowered &Of, size_t Skipped = 0);
  std::string objectHandle(Id Object, const std::string &Place, std::vector<std::string> &Prefixes);
  std::string variableHandle(Id Variable);
  Id variableOf(const Expr *Place) const;
  Id objectOf(const Expr *Root) const;
  std::string copyEntries(const std::string &To, const std::string &From,
                          clang::QualType Type) const;

  // Accesses.cpp
  Lowered place(const Expr *Place, Level Value, bool WithEntries = false);
  Lowered read(const Expr *Place, Need Wanted);
  std::string storedHandle(const Expr *Place);
  std::string loadedHandle(const Expr *Place, Lowered &To);
  bool writesEntries(const Expr *Place) const;
  Lowered assign(const clang::BinaryOperator *E, Need Wanted);
  Lowered assignVariable(const clang::BinaryOperator *E, Id Variable, Need Wanted);
  Lowered update(const Expr *E, const Expr *Place, Need Wanted);
  std::optional<std::string> updatedPeek(const Expr *E, const Expr *Place);
  void findRoles();
  std::string followMove(const Expr *Amount, const std::string &New, const std::string &Old);
  bool mayOverwritePointer(const clang::BinaryOperator *E);

  // Checks.cpp
  Id visitAccess(const Expr *Syntax);
  const CheckPlan &planOf(Id Check) const;
  Decision decisionOf(Id Check) const;
  bool isChecked(Id Access) const;
  void requestChecks(Id Access, const Path &Way);
  struct Subject {
    std::string Text, Size; ///< An lvalue if Size is empty; else a pointer.
  };
  void addChecks(Id Access, const Path &Way, const Subject &What, const Expr *Site, Lowered &To);
  std::string span(Id Check, const Subject &What, const std::string &Handle, const Expr *Site);
  std::vector<std::string> checkTexts(Id Check, const Path &Way, const Subject &What,
                                      const Expr *Site, Lowered &To);
  bool isDoneByCaller(Id Check) const;
  std::string site(const Expr *E) const;

  // Arithmetic.cpp
  Lowered checkedArithmetic(const Expr *E);
  std::string overflowCheck(const Expr *E);

  // Calls.cpp
  Lowered call(const clang::CallExpr *E, Need Wanted);
  Lowered publishingCall(const clang::CallExpr *E, Need Wanted);
  Lowered directCall(const clang::CallExpr *E, Id Callee, Need Wanted);
  Lowered slotCall(const clang::CallExpr *E, Need Wanted);
  Lowered atomic(const Expr *E, const Expr *Object, Need Wanted);
  Traffic::OfCall routeOf(const clang::CallExpr *E) const;
  std::vector<Operand> arguments(const clang::CallExpr *E) const;
  void keepSizes(const clang::CallExpr *E, std::vector<Operand> &Arguments) const;
  void narrowToBlock(const clang::CallExpr *E, Lowered &Result);
  void appendArguments(const clang::CallExpr *E, const std::string &Text);
  void passHandles(const std::string &Tag, llvm::ArrayRef<Operand> Arguments,
                   std::vector<std::string> &To);

  // LibcCalls.cpp
  class LibcCall;
  Lowered libcCall(const clang::CallExpr *E, const LibcModel &Model, Need Wanted);

  // Statements.cpp
  void statement(const Stmt *S);
  void plainStatement(const Stmt *S);
  void fullExpression(const Expr *E, bool Discarded);
  void block(const clang::CompoundStmt *S);
  void returnStatement(const clang::ReturnStmt *S, const Stmt *Whole);
  void jump(const Stmt *S, const Stmt *Target, bool IsLabel);
  void assembly(const clang::GCCAsmStmt *S);
  std::vector<std::string> endings(llvm::function_ref<bool(const Object &)> Ends);
  std::vector<std::string> functionEndings(const Stmt *At);
  void inRegion(const Stmt *S, llvm::function_ref<void()> Body);

  // Loops.cpp
  void loop(const Stmt *S);
  void loopParts(const Stmt *S);
  void optimisedLoop(const Stmt *S, Id Index, const LoopPlan &Its);
  void retriedLoop(const Stmt *S, Id Index);
  class LoopNames;
  std::string coveredComment(const LoopPlan &Its);

  // Declarations.cpp
  void declarations(const clang::DeclStmt *S, bool InForInit);
  std::vector<std::string> localVariable(const clang::VarDecl *Variable, unsigned End);
  std::vector<std::string> pointerVariable(const clang::VarDecl *Variable, unsigned End);
  std::vector<std::string> initialise(const std::string &Target, const Expr *Init, Lowered &Flags,
                                      bool OfLiteral);
  std::string staticVariable(const clang::VarDecl *Variable);
  unsigned declaratorEnd(const clang::VarDecl *Variable) const;
  void dropRegister(const clang::VarDecl *Variable);

  // Functions.cpp
  void nameRecords();
  void declareRecords(TokenRange Range);
  std::string receiveParameters(std::vector<std::string> &Actions);
  void declareInner(Id Callee);
  std::string innerHeader(Id Function, clang::SourceLocation Before, bool Named);
  std::string extraParameters(Id Function, bool Named);
  std::string entryPoint();
  std::string enter() const;

  FileContext &File;
  clang::ASTContext &Context;
  Id Self;
  const Function &F;
  const FunctionPlan &Plan;
  const clang::FunctionDecl *Declaration;
  Locals Added;
  Edits Peeks; ///< What to print instead of the side effects.

  llvm::DenseMap<Node, Id> Variables, Objects, Accesses, Loops, Calls, Overflows;
  llvm::DenseSet<Node> Visited;
  std::map<Id, std::string> VariableHandles, Records, ParameterHandles;
  std::map<std::pair<Id, Id>, std::string> Held; ///< By loop and hold.
  std::map<Id, std::string> KeptHandles; ///< By the load that has set them on every way here.
  std::set<Id> OpenLoops;                ///< Whose guards and bounds are in force.
  std::set<Id> Deferred;                 ///< Objects that last until the function returns.
  std::set<Id> DeclaredRecords;
  std::string Prototypes; ///< Of inner functions, to go in front of this one.
  std::string Allocas;    ///< The variable that counts them, if there are any.
  bool HasFrame = false, UsesAlloca = false;
  bool Enters = false;             ///< It looks in the slots.
  bool LeavesBlocksUnseen = false; ///< By a computed goto.
  bool InCheckedCopy = false;
  bool Retrying = false;      ///< In a loop that follows its second plan.
  bool InInitialiser = false; ///< Whose items run in no set order.
  unsigned ExpressionDepth = 0;
  std::vector<const Stmt *> Breakable;
  llvm::DenseSet<const clang::VarDecl *> Started; ///< The va_lists given to va_start.
  std::optional<llvm::DenseSet<const clang::VarDecl *>> RawPointers;
  llvm::DenseSet<const clang::VarDecl *> Distances;
  const Expr *Outermost = nullptr; ///< The full expression being lowered.
  const Expr *TailCall = nullptr;  ///< Its handle goes straight to our own caller.

  /// What an enclosing expression needs of the root of its path, and what it got.
  llvm::DenseMap<const Expr *, Need> Requests;
  llvm::DenseMap<const Expr *, Lowered> Roots;
};

std::string joined(const std::vector<std::string> &Parts, const char *Separator);
/// Each part followed by "; ".
std::string asStatements(const std::vector<std::string> &Parts);
std::string filled(const std::string &Pattern, const std::string &Value);
bool isIdentifier(llvm::StringRef Text);

} // namespace memsafe
