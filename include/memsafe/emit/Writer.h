// Writer.h: turns one function's schedule into edits of its tokens. Internal to src/emit.
//
// It follows the schedule in the order in which that runs, and decides nothing but spelling.
#pragma once

#include "memsafe/emit/Locals.h"
#include "memsafe/support/Text.h"

namespace memsafe {

struct Writer {
  Writer(FileContext &File, Id Index);

  const Additions &at(Id Step) const;
  const clang::Expr *expression(Id Step) const {
    return static_cast<const clang::Expr *>(F.Steps[Step].Syntax);
  }
  /// The tokens of an expression, or of a statement with its semicolon.
  TokenRange range(Id Step) const;

  FileContext &File;
  Id Self;
  const Function &F;
  const FunctionPlan &Plan;
  const Schedule &Steps;
  const clang::FunctionDecl *Declaration;
  Locals Added;

  const Version *Current;
  std::map<Id, std::string> Moved; ///< What stands for each step that has been spilled so far.
  std::map<Id, std::string> Temporaries; ///< Their names,
  std::map<Id, std::string> Values;      ///< and the text of those that need a cast.
  std::map<Id, std::string> Handles, Received, Records;
  std::string Allocas;
  std::string Prototypes;  ///< Of inner functions, to go in front of this one.
  unsigned Blocks = 0;     ///< The statement expressions around the step at hand.
  bool KnowsLines = false; ///< It uses __builtin_LINE or the like.
};

// Terms.cpp
std::string text(Writer &W, const Term &It);
std::string peekText(Writer &W, Id Step);
std::string siteText(const Writer &W, Id Step);
/// Text, in parentheses unless it is one word.
std::string grouped(const std::string &Text);

// Temporaries.cpp
std::string handleName(Writer &W, Id Variable);
std::string recordName(Writer &W, Id Object);
std::string temporaryName(Writer &W, Id Index);
/// The action that puts Value, the text of a step, into a temporary.
std::string assignment(Writer &W, Id Index, const std::string &Value);

// Checks.cpp
std::string testText(Writer &W, const Test &It);
std::string overflowText(Writer &W, Id Step);

// Steps.cpp
std::vector<std::string> texts(Writer &W, const Actions &All);
void writeStep(Writer &W, Id At);
void writeOperands(Writer &W, Id At);

// Statements.cpp
void writeStatement(Writer &W, Id At);

// Declarations.cpp
void writeDeclarations(Writer &W, Id At, bool InForClause);
void dropRegister(Writer &W, const clang::VarDecl *Variable);

// Loops.cpp
void writeLoop(Writer &W, Id At);

// Functions.cpp
/// Declares the inner function of Callee in front of this one, if nobody has yet.
void declareInner(Writer &W, Id Callee);

} // namespace memsafe
