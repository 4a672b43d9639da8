// LoopEntry.h: names, in C that runs just before a loop, the values that the loop does not change.
//
// The texts have placeholders that the emitter fills in: `h3` between backquotes is the handle of
// variable 3, `o3` that of object 3, `s3` that of the sole object of value 3, and `i3`, `t3` and
// `b3` are temporaries for an integer, a handle and held bounds.
#pragma once

#include "memsafe/analysis/ControlFlow.h"
#include "memsafe/analysis/Facts.h"

#include <map>
#include <set>

namespace memsafe {

/// What must be done before some texts can be evaluated.
struct Preconditions {
  std::set<Id> Clauses;   ///< Of LoopEntry::clause. In this order, and all must be true.
  bool AfterInit = false; ///< A text uses a variable that the first clause of the `for` sets.
  void add(const Preconditions &Other) {
    Clauses.insert(Other.Clauses.begin(), Other.Clauses.end());
    AfterInit |= Other.AfterInit;
  }
};

struct Named {
  std::string Text;
  Preconditions Needs = {};
};

struct NamedPointer {
  std::string Address, Handle;
  Preconditions Needs = {};
};

class LoopEntry {
public:
  LoopEntry(const Function &F, const ControlFlow &Flow, const Facts &Given, Id Loop);

  /// Whether the object of a pointer from before the loop cannot end inside it.
  bool keeps(Id Pointer) const { return !(Ends & Given.Classes[Pointer]); }
  bool callsUnknownCode() const { return Ends & Foreign; }

  /// Whether V is the same throughout the loop, if the conditions that come with its name hold.
  bool isInvariant(Id V);
  /// Whether a variable that the loop's first clause leaves alone holds V.
  bool hasVariable(Id V) const;

  /// The exact value of an invariant integer, as a memsafe_i64.
  std::optional<Named> integer(Id V);
  std::optional<NamedPointer> pointer(Id V);
  /// The handle of an invariant pointer, which any pointer of the same provenance can supply.
  std::optional<Named> handle(Id V);

  Id addClause(const std::string &Text);
  const std::string &clause(Id Index) const { return Clauses[Index]; }
  /// The addresses that clauses read, which takes their true bounds.
  const std::set<Id> &fetched() const { return Fetched; }
  /// Evaluates Value once, in a clause.
  Named keep(Named Value, char Kind);

private:
  const Loop::Binding *binding(Id V, bool EvenFromInit) const;
  std::optional<Named> rebuild(const Value &It);
  void noteCall(Id At);
  std::optional<NamedPointer> readable(const Value &Load);
  bool requireUnchanged(const Value &Load, NamedPointer &Address);

  const Function &F;
  const ControlFlow &Flow;
  Id Index;
  const Loop &L;
  const Facts &Given;
  Mortals Ends = 0;
  bool CallsWrite = false;
  std::vector<const Access *> Stores;
  llvm::DenseMap<Id, bool> Invariant;
  std::vector<std::string> Clauses;
  std::map<std::string, std::string> Kept;
  std::set<Id> Fetched;
  std::set<Id> Naming; ///< The loads being named, to stop at one that depends on itself.
};

} // namespace memsafe
