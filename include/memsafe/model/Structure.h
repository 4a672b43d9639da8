// Structure.h: what follows from the steps alone: their order, their graph and the ways of handles.
#pragma once

#include "memsafe/model/Model.h"

#include <llvm/ADT/STLFunctionalExtras.h>

namespace memsafe {

/// Sets what each step does, and where the order of operands is open.
void findOrder(Function &F);

/// What happens in each block of the graph, and what decides where it goes on.
struct Itinerary {
  struct Stop {
    enum class Kind : uint8_t {
      Step,
      Leave,      ///< The scope Index ends.
      Synchronise ///< Other threads, or cleanup handlers, may do anything.
    } What;
    Id Index;
  };
  std::vector<std::vector<Stop>> Stops;
  std::vector<Id> Tests;                  ///< A step for each block, or None.
  std::vector<std::pair<Id, Id>> Latches; ///< A loop's step, and the block that goes round again.
};
/// Fills in the blocks of F, all but their events and conditions.
Itinerary buildGraph(Function &F);

/// Visits the scopes that a Jump leaves, innermost first.
void forEachScopeLeft(const Function &F, const Step &Jump, llvm::function_ref<void(Id)> Visit);

/// Records where the handles of variables, objects and loaded pointers can end up.
void findFlows(Function &F);

/// Marks the calls that must stay tail calls, because a chain of them may go round without bound,
/// and makes the functions concerned use the slots where extra arguments would prevent that.
/// Registers is how many arguments a call passes in registers.
void keepTailCalls(Program &Code, bool Optimises, unsigned Registers);

} // namespace memsafe
