// Worklist.h: the order in which a fixed point over blocks or functions is reached.
#pragma once

#include "memsafe/model/Model.h"

#include <llvm/ADT/STLFunctionalExtras.h>

#include <set>

namespace memsafe {

/// Hands out the numbers below a count in sweeps over one order, so that a function with a thousand
/// callees is visited after them all, and not after each. At first it holds every number.
class Worklist {
public:
  using CalleesOf = llvm::function_ref<std::vector<Id>(Id)>;

  static Worklist ascending(Id Count);
  static Worklist calleesFirst(Id Count, CalleesOf Callees);
  static Worklist callersFirst(Id Count, CalleesOf Callees);

  bool empty() const { return Waiting.empty(); }
  void add(Id Item) { Waiting.insert(Ranks[Item]); }
  Id take();
  bool precedes(Id A, Id B) const { return Ranks[A] < Ranks[B]; }

private:
  explicit Worklist(std::vector<Id> Order);

  std::vector<Id> Order, Ranks;
  std::set<Id> Waiting; ///< Ranks.
  Id Next = 0;
};

/// The functions of the file that F calls by name.
std::vector<Id> directCallees(const Function &F);

} // namespace memsafe
