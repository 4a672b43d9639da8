// Model.h: a C file as the analyses see it: the steps of its functions, and what they do in SSA
// form, as accesses, calls, loops and pointer flows. It mentions no Clang type.
#pragma once

#include "memsafe/model/Steps.h"

#include <string>

namespace memsafe {

struct Location {
  std::string File;
  unsigned Line = 0, Column = 0;
};

/// An integer or pointer type. Everything else has no bits and is only ever Opaque.
struct Scalar {
  uint8_t Bits = 0;
  bool Signed = false, Pointer = false;
  bool Holder = false; ///< It is an aggregate with a pointer in it, or an atomic pointer.
  bool operator==(const Scalar &) const = default;
};
constexpr Scalar Int64{64, true, false};

enum class Op : uint8_t {
  Constant,
  Opaque,    ///< Anything at all.
  Undefined, ///< A variable that was never set. Number is 1 if a jump passed its declaration.
  Parameter, ///< Number is its position.
  Phi,       ///< One operand for each predecessor of its block.
  // Integers. Arithmetic wraps to the type; comparisons give 0 or 1.
  Add,
  Sub,
  Mul,
  Times, ///< A product of sizes, which saturates.
  Div,
  Rem,
  Shl,
  Shr,
  And,
  Or,
  Xor,
  Convert,
  Less,
  LessEqual,
  Equal,
  NotEqual,
  Select,   ///< Operand 0 ? 1 : 2.
  Distance, ///< Operand 0 minus operand 1, two pointers, in bytes.
  Between,  ///< Any number from operand 0 up to operand 1, which is included if Number is 1.
  // Pointers. Two equal pointer values also have the same handle.
  Address,    ///< Of the object Number.
  Offset,     ///< Operand 0 plus operand 1 bytes, with the same handle.
  Member,     ///< Operand 0, narrowed to operand 1 bytes.
  Widen,      ///< Operand 0, widened unless Number bytes fit.
  Allocation, ///< A new heap block of operand 0 bytes, or null.
  // Memory. Its states are values too, so that equal loads get equal numbers.
  Load,  ///< From address operand 0 in state operand 1. Number is the FieldKey of the place.
  Store, ///< State operand 0 after the access Number.
  Called ///< State operand 0 after the call Number.
};

struct Value {
  Op Kind;
  Scalar Type;
  Id Block; ///< Where it is first computed.
  int64_t Number = 0;
  std::vector<Id> Operands = {};
};

/// A function, or a variable with static storage.
struct Symbol {
  std::string Name;
  bool IsFunction = false, External = false, Defined = false;
  bool Exposed = false; ///< Code that is not modelled can name it, whatever else is linked.
  Id Function = None;   ///< Its definition, if that is modelled.
  std::optional<uint64_t> Size = {};
  struct Initial {
    int64_t Slot;
    Id Target; ///< A symbol, or None for anything else but zero.
    int64_t Offset;
  };
  std::vector<Initial> Initials = {}; ///< If it holds pointers.
  bool AtFileScope = false;
};

/// A variable or literal that lives in memory.
struct Object {
  Node Declaration = nullptr;
  std::string Name;
  std::optional<uint64_t> Size;
  bool SizeIsSure = true; ///< Else it may be larger where it is defined.
  bool Automatic = false;
  bool Shared = false;   ///< An OpenMP construct may share it or make copies of it.
  bool Register = false; ///< It is declared so, and has no address as it stands.
  bool Constant = false;
  bool Exposed = false;                ///< A cleanup handler gets its address.
  bool Outermost = false;              ///< It is automatic and lasts as long as the call.
  Id Symbol = None;                    ///< For a variable that is not automatic.
  std::optional<uint64_t> Length = {}; ///< Of the text of a narrow string literal.
  bool Aliased = true;                 ///< A pointer may reach it.
  bool PerThread = false;
  bool Reentered = false; ///< A jump may begin a new life of it half way through.
  Id Type = None;
  Id Scope = None;                       ///< The one with which an automatic object ends,
  unsigned ScopeBegin = 0, ScopeEnd = 0; ///< and its token positions.
};

/// A local integer or pointer whose address is never taken.
struct Variable {
  Node Declaration; ///< Null for the size of a variable-length array.
  std::string Name; ///< Which is then a sizeof expression.
  Scalar Type;
  uint64_t Stride = 0; ///< The size of what a pointer points to, if known.
};

/// What the rules of strict aliasing say about a place; 0 if nothing. Memory.h reads it.
using FieldKey = int64_t;

/// One condition that an access must meet: it stays within what Base may reach.
struct Check {
  enum class Bound : uint8_t {
    Array,  ///< Base is the start of an array or variable of Extent bytes, named in the access.
    Handle, ///< Base is a pointer with a handle.
  };
  Bound Against;
  Id Access;
  Id Base, Extent;
  Node Syntax;              ///< The array, or the pointer,
  Id Step = None;           ///< and its step.
  bool PlainHandle = false; ///< It uses just the handle that Base's value has.
};

struct Access {
  Node Syntax;       ///< The lvalue, or a pointer argument of libc.
  Location Where;    ///< As reports give it.
  unsigned Position; ///< Of its first token.
  bool Writes = false;
  bool Reads = true;
  /// It may touch fewer bytes than Size, so a check of all of them can only prove it.
  bool AtMost = false;
  /// The compiler may run it before or after a call in the same full expression.
  bool Unordered = false;
  bool Volatile = false;
  /// Links say what it does to pointers. Otherwise it may copy or overwrite any as plain bytes.
  bool Linked = false;
  bool CheckedByCallee = false; ///< For an import, whose Checks are not the caller's.
  Id Address = None, Size = None;
  Id Loaded = None, Stored = None; ///< The values, for an integer or a pointer.
  Node Name = nullptr;             ///< The member or variable that it names, if any.
  FieldKey Key = 0;
  Id Block = None, Statement = None;
  std::vector<Id> Checks = {};
};

/// An access of a callee, in the values of its caller.
struct Import {
  Access What;
  std::vector<Check> Checks; ///< Empty if it only says where the callee stores.
};

struct Call {
  Node Syntax;
  Id Callee = None; ///< A function of the file that nothing can replace.
  /// For other callees. Synchronising with another thread counts as freeing.
  bool MayFree = true, MayWrite = true;
  bool Returns = false; ///< It is sure to return and has no visible effect.
  Id Block = None, Statement = None;
  bool Unordered = false; ///< As for an access.
  unsigned Position = 0;
  Id Allocation = None; ///< The value that it returns, if that is a new block.
  std::vector<Id> Arguments = {};
  Location Where = {};
  Id Symbol = None;      ///< The function that it names, unless that has a model,
  Id Target = None;      ///< or else the pointer that it calls through.
  std::string Libc = {}; ///< The name of a function that has a model.
  Id Released = None;    ///< The pointer that free or realloc gets.
  Id Result = None;
  Id Memory = None;                 ///< The state afterwards.
  std::vector<Import> Imports = {}; ///< The callee's exported checks.
  bool Narrows = false;             ///< Its result is bounded by its `alloc_size`.
  bool Resumes = false;             ///< It may return again, after any later call.
  bool StoresImported = false;      ///< The imports are all that the callee writes.
};

struct Return {
  Id Value, Block;
  Location Where;
};

/// A way in which a pointer travels, apart from those that values and calls show. The value of an
/// aggregate stands for the address of what it is a copy of.
struct Link {
  enum class Kind : uint8_t {
    Copy,       ///< To may be From.
    Move,       ///< To may point anywhere in the object of From.
    Function,   ///< To is the address of the symbol From.
    Read,       ///< To is the pointer at From + Offset.
    Write,      ///< From is stored at To + Offset, by Access.
    ReadBytes,  ///< The Size bytes at From + Offset are read as numbers; all of them if Size is 0.
    WriteBytes, ///< Likewise.
    Consult,    ///< The runtime uses the handle of From.
    Escape      ///< Code that we cannot follow gets From.
  } What;
  Id From, To = None;
  int64_t Offset = 0, Size = 0;
  Id Access = None;
};

/// An operation on integers whose result may not fit its type.
struct Arithmetic {
  Id Result, Block;
  bool Counts; ///< It is ++ or --.
};

/// What a step does to memory, or the end of a scope.
struct Event {
  enum class Kind : uint8_t { Access, Call, ScopeEnd } What;
  Id Index; ///< Of the access or call, or of one of the objects that end.
};

struct Block {
  std::vector<Id> Predecessors, Successors;
  Id Condition = None;  ///< If set, successor 0 is taken when it is not zero, and 1 otherwise.
  bool Returns = false; ///< Some path leads from it to the function's return.
  std::vector<Event> Events;
};

/// A for, while or do statement.
struct Loop {
  Node Syntax;
  Location Where;
  Id Header;
  Id Entry;                    ///< The block that ends just before the first iteration.
  unsigned Begin = 0, End = 0; ///< Token positions.
  Id Memory = None;            ///< The state of memory at the end of Entry.
  bool HoldsRegion = false;    ///< An OpenMP construct lies inside it.
  bool Sealed = false;         ///< A pragma applies to it, so nothing may come in front of it.
  std::string Uncopyable = {}; ///< Why its text cannot stand twice, if so.
  bool InitHasEffects = false; ///< Its first clause calls something or touches memory.
  struct Binding {
    Id Variable, Value;
    bool SetByInit;
  };
  std::vector<Binding> Bindings = {}; ///< The variables that can be named at the end of Entry.
  std::vector<Id> Objects = {};       ///< And the objects.
};

/// Where the handle of a pointer variable, of a local object or of a loaded pointer may be needed.
struct Flow {
  enum class Kind : uint8_t { Variable, Object, Access, Store, Argument, Result, Always };
  Kind FromKind; ///< Variable, Object, or the Access that loads.
  Id From;
  Kind ToKind;
  Id To = None;       ///< The variable, access or call.
  Id Position = None; ///< Of the argument.
};

/// What a caller can check in a function's place: its own checks, and all that calls import.
struct Exports {
  std::vector<Id> Checks, Calls;
  bool operator==(const Exports &) const = default;
};

/// How a function of the file receives handles.
enum class Convention : uint8_t {
  Slots,  ///< Through the thread's slots, like a function of another file.
  Direct, ///< As extra arguments: it is static, and every use of it is a call that we rewrite.
  Split   ///< As extra arguments of an inner function, behind an entry point that takes slots.
};

struct Function {
  Node Declaration;
  std::string Name;
  Location Where;
  Convention Calling = Convention::Slots;
  Id Symbol = None;
  bool Private = false; ///< Every use of it is a call that the model has.
  bool Variadic = false;
  bool ReturnsTwice = false; ///< It calls setjmp.
  bool HasCleanups = false, HasOpenMp = false;
  bool HiddenScopeEnds = false; ///< It has a computed goto, which has no ScopeEnd events.
  bool Starts = false;          ///< It is main, and the program does not call it.
  bool Nameless = false;        ///< A parameter hides its name.
  bool NoStatics = false;       ///< It is an inline definition, which may have no static variable.
  std::vector<Step> Steps;      ///< The first is the body.
  std::vector<CType> Types;
  std::vector<Route> Ways;
  std::vector<Invocation> Invocations;
  std::vector<std::vector<Item>> Lists;
  std::vector<Local> Locals; ///< The parameters first.
  std::vector<Scope> Scopes;
  std::vector<Id> ParameterTypes;
  Id ResultType = None;
  std::vector<Id> Parameters; ///< A variable, or None for a parameter that is not one.
  std::vector<Id> ParameterValues;
  Id EntryMemory = None;
  std::vector<Value> Values;
  std::vector<Block> Blocks; ///< In reverse post-order, followed by the unreachable ones.
  Id ReachableBlocks = 0;
  std::vector<Object> Objects;
  std::vector<Variable> Variables;
  std::vector<Access> Accesses;
  std::vector<Check> Checks;
  std::vector<Call> Calls;
  std::vector<Loop> Loops;
  std::vector<Return> Returns; ///< Those with a value.
  std::vector<Link> Links;
  std::vector<Flow> Flows;
  std::vector<Arithmetic> Operations;
  std::vector<Id> Lengths; ///< Of its variable-length arrays.
  Exports Exported;
  std::vector<std::pair<Id, Id>> Reads; ///< Each read of a pointer variable, with its value.

  const CType &typeOf(Id Step) const { return Types[Steps[Step].Type]; }
  const Route &routeOf(Id Step) const { return Ways[Steps[Step].Way]; }
  /// The variable in a register that a Load, Store or Update is of, or None.
  Id variableOf(Id Access) const {
    const Step &Place = Steps[Steps[Access].Operands.back()];
    return Place.What == Step::Kind::Variable ? Place.Index : None;
  }
  /// Whether the scope Inner is Outer or lies in it.
  bool encloses(Id Outer, Id Inner) const { return Outer <= Inner && Inner < Scopes[Outer].End; }
  std::optional<int64_t> constant(Id V) const {
    return Values[V].Kind == Op::Constant ? std::optional(Values[V].Number) : std::nullopt;
  }
};

/// Code that is left as it is.
struct Omission {
  Location Where;
  std::string Reason;
  bool Requested = false;
};

struct Program {
  std::vector<Function> Functions;
  std::vector<Symbol> Symbols;
  std::vector<Omission> Omissions;
  bool SharesLiterals = false; ///< The compiler makes one object of equal string literals.
};

} // namespace memsafe
