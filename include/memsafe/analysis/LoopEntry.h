// LoopEntry.h: names the values that a loop does not change, by formulas that run just before it.
#pragma once

#include "memsafe/analysis/ControlFlow.h"
#include "memsafe/analysis/Facts.h"
#include "memsafe/analysis/Formula.h"

#include <llvm/ADT/DenseSet.h>

#include <map>
#include <set>

namespace memsafe {

/// What must be done before some formulas can be evaluated.
struct Preconditions {
  std::set<Id> Clauses;   ///< Of LoopEntry::clause. In this order, and all must be true.
  bool AfterInit = false; ///< One uses a variable that the first clause of the `for` sets.
  void add(const Preconditions &Other) {
    Clauses.insert(Other.Clauses.begin(), Other.Clauses.end());
    AfterInit |= Other.AfterInit;
  }
};

struct Named {
  Formula Is;
  Preconditions Needs = {};
};

struct NamedPointer {
  Formula Address, Handle;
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

  /// The exact value of an invariant integer.
  std::optional<Named> integer(Id V);
  std::optional<NamedPointer> pointer(Id V);
  /// The handle of an invariant pointer, which any pointer of the same provenance can supply.
  std::optional<Named> handle(Id V);

  Id addClause(const Formula &Condition);
  const Formula &clause(Id Index) const { return Clauses[Index]; }
  /// The addresses that clauses read, which takes their true bounds.
  const std::set<Id> &fetched() const { return Fetched; }
  /// Evaluates Value once, in a clause.
  Named keep(Named Value);

private:
  const Loop::Binding *binding(Id V, bool EvenFromInit) const;
  std::optional<NamedPointer> rebuildPointer(Id V);
  std::optional<Named> rebuild(const Value &It);
  void noteCall(Id At);
  void noteStore(const Access &It);
  bool isOwnLocal(Id V) const;
  bool isClobbered(const Value &Load);
  bool spend() { return --Budget >= 0; }
  std::optional<NamedPointer> readable(const Value &Load);
  bool requireUnchanged(const Value &Load, NamedPointer &Address);

  const Function &F;
  const ControlFlow &Flow;
  Id Index;
  const Loop &L;
  const Facts &Given;
  Mortals Ends = 0;
  bool CallsWrite = false;
  int64_t Budget; ///< In steps. Once it is spent, nothing more is named.
  std::vector<const Access *> Stores;
  std::set<std::tuple<Id, Id, FieldKey, int>> StoreKinds; ///< Stores that are alike count once.
  llvm::DenseMap<Id, std::vector<const Access *>> StoresByRoot;
  /// By value and by provenance. One that the first clause leaves alone is preferred.
  llvm::DenseMap<Id, const Loop::Binding *> Bindings, Suppliers;
  llvm::DenseSet<Id> Objects;
  llvm::DenseMap<Id, bool> Invariant;
  std::vector<Formula> Clauses;
  std::map<Formula, Id> ClauseNumbers, Temporaries;
  std::set<Id> Fetched;
  std::set<Id> Naming; ///< The loads being named, to stop at one that depends on itself.
};

} // namespace memsafe
