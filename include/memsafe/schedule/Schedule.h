// Schedule.h: a function's steps with all that the plan adds to them, in the order in which it
// runs.
//
// The user's expressions stay as they are wherever possible. Checks and bookkeeping are *actions*
// that run before a step, and that rise to the front of the statement:
//
//     s->items[s->top++] = v;
//     MEMSAFE_READ(s->items, ...); MEMSAFE_WRITE(s->items[s->top], ...); s->items[s->top++] = v;
//
// An action names an operand by its *peek*. An operand that has none, such as a call, is *spilled*:
// it runs among the actions, and a temporary stands in its place.
#pragma once

#include "memsafe/plan/Plan.h"
#include "memsafe/schedule/Terms.h"

#include <deque>
#include <map>
#include <variant>

namespace memsafe {

/// Runs a step now, and not where it stands.
struct Spill {
  Id Step;
  Id Into = None; ///< The temporary for its value, or for the address of a place.
};

struct Test {
  enum class Form : uint8_t {
    Handle,
    Live,
    Span,    ///< Against a handle, for its followers too.
    Held,    ///< Against bounds that were fetched before a loop.
    Inside,  ///< Against an array.
    From,    ///< Against Extent bytes at a pointer.
    NotNull, ///< Of a pointer's value,
    Usable   ///< which may also be near null.
  } How;
  Id Check;
  Id Site;      ///< The step that a report names.
  Term Subject; ///< A place, or with a Size a pointer.
  std::optional<Term> Size;
  Term Bound;
  std::optional<Term> Extent = {};
  bool UnlessCovered = false;
};

/// Gives one of our variables a handle or an address.
struct Assign {
  Term Variable, Value;
};

/// A Term is evaluated for its effect: it puts a handle, begins or ends a life, or checks a call.
using Action = std::variant<Spill, Test, Assign, Term>;
using Actions = std::vector<Action>;

struct Temporary {
  enum class Kind : uint8_t {
    Value,   ///< Of Step. For a Return, of the function's type.
    Address, ///< Of the place Step.
    Entries, ///< Something as large as the aggregate Step, to hold its entries.
    Handle,
    Returned, ///< A handle that a callee stores.
    Kept,     ///< The handle that the Load Step gets, for later ones of the same pointer.
    Replied,  ///< Whether a tail call has returned the function's handle for it.
    Callee,
    Buffer,
    Bounds
  } What;
  Id Step = None;
  Id Statement = None; ///< It is dead outside this one. None if it lasts longer.
};

/// What the plan adds at one step.
struct Additions {
  Actions Before;
  /// For a Scope, at its end. For a Return, between its value and the return.
  Actions After;
  std::optional<Term> Yield;       ///< The value of an expression, after After.
  std::optional<Term> Replacement; ///< It is not evaluated, and this stands in its place.
  std::vector<Term> Arguments;     ///< More of them.
  Id Keeps = None;                 ///< The temporary for the value of a Return.
  bool Sealed = false;             ///< No other operand may come between Before and the step.
  bool Voided = false;             ///< It is spilled, and its value is not used.
  bool Resumes = false;            ///< It is a call of setjmp.
  bool Unset = false; ///< It declares a pointer that gets a value which no check passes.

  // For a Loop.
  const LoopPlan *Hoisted = nullptr;
  std::vector<Id> Bounds;     ///< A temporary for each of its holds.
  Id Copy = None;             ///< The version that runs if its guard fails.
  bool InitFirst = false;     ///< Its first clause moves in front of it.
  bool UnlessCovered = false; ///< A caller's guard may stand for its own.
};

/// The additions to one copy of some steps.
using Version = std::map<Id, Additions>;

/// Where the handles of the objects of a call are kept.
struct Records {
  std::vector<Id> Objects; ///< Those that have one, by scope.
  std::vector<Id> Places;  ///< By object: its place in the frame, or None for a variable.
  Id Framed = 0;           ///< How many have a place.
  bool HasFrame = false, UsesAlloca = false;
};

/// How a function starts.
struct Entry {
  enum class Way : uint8_t {
    Quiet,
    Direct, ///< It needs a name to reply under, but takes nothing from the slots.
    Slots,
    Replying ///< It also returns handles, perhaps in the name of a function that jumped to it.
  } How = Way::Quiet;
  std::vector<Assign> Handles = {}; ///< Of the parameters in registers.
  Actions Steps = {};
};

struct Schedule {
  std::deque<Version> Versions; ///< The first is of the whole function, and the rest are of loops.
  std::vector<Temporary> Temporaries;
  Records Lives;
  Entry Start;
  /// The entry point of a function that is split, and the arguments that it adds for the inner one.
  Entry::Way Outer = Entry::Way::Quiet;
  std::vector<Term> Passed;
  bool UsesHeap = false, CallsOutside = false;
};

/// Whether a function that takes handles as arguments takes one for this parameter.
bool takesHandle(const Function &F, const FunctionPlan &Plan, unsigned Position);
bool returnsHandle(const Function &F, const FunctionPlan &Plan);

/// The handle of an object with a name, which begins its life if need be.
Term handleOfNamed(const Function &F, const FunctionPlan &Plan, Id Object);

Schedule makeSchedule(const Program &Code, const FilePlan &Plans, Id Function);

} // namespace memsafe
