// Affine.h: the integers and addresses of a loop nest as functions of its iteration counts.
#pragma once

#include "memsafe/analysis/LoopEntry.h"
#include "memsafe/analysis/Presburger.h"
#include "memsafe/analysis/Ranges.h"

#include <deque>
#include <functional>

namespace memsafe {

/// Constant + the sum of coefficient * symbol.
struct Linear {
  std::map<Id, int64_t> Terms;
  int64_t Constant = 0;
  auto operator<=>(const Linear &) const = default;
};

/// Affine + the sum of parameter * Products[parameter]. Like Polly's, it travels with the
/// conditions under which it is right.
struct Form {
  Linear Affine;
  std::map<Id, Linear> Products;
  std::set<Id> Demands; ///< Indices for AffineNest::demand.
};

/// Lo <= Of <= Hi must hold wherever the form that carries it is used, or else in Block.
struct Demand {
  Form Of;
  Wide Lo, Hi;
  Id Block = None;
};

/// An address as an offset from an invariant pointer.
struct PointerForm {
  Id Root;
  Form Offset;
};

/// The iterations in which a block may run: perhaps more than the real ones, never fewer.
struct Domain {
  std::vector<std::string> Constraints;
  std::set<Id> Symbols;
  std::set<std::pair<Id, Id>> Demands; ///< With the block where each must hold.
};

class AffineNest {
public:
  /// The largest size of a parameter. The runtime's MEMSAFE_SMALL tests for it.
  static constexpr int64_t Small = int64_t{1} << 36;

  /// MayWrap says whether a demand can fail in a block, which makes a condition useless.
  AffineNest(const Function &F, const ControlFlow &Flow, Ranges &Known, LoopEntry &Entry, Id Loop,
             std::function<bool(Id Demand, Id Block)> MayWrap);

  /// The form of V modulo 2 to the width of its type.
  std::optional<Form> modular(Id V);
  /// The form of V's value.
  std::optional<Form> exact(Id V);
  /// Address as an offset from Base, which is on its way down.
  std::optional<Form> offsetFrom(Id Address, Id Base);
  std::optional<PointerForm> pointer(Id V);
  static std::optional<Form> sum(const Form &A, const Form &B, int64_t Factor = 1);

  const Domain &domain(Id Block);
  const Demand &demand(Id Index) const { return Demands[Index]; }
  /// Whether It only mentions the counters of loops around Block.
  bool isMeaningful(const Form &It, Id Block) const;
  bool varies(const Form &It) const;
  /// Whether It stands for more values than the loop may give it, as a table's index does.
  bool isEstimate(const Form &It) const { return loopOf(It) == Data; }
  /// Whether It depends on data that nothing but its type, or a test, keeps small.
  bool dependsOnData(const Form &It) const;

  std::string text(const Linear &It) const;
  /// The points of Where, with all that the symbols of Also need. Adds to Needs.
  Polyhedron polyhedron(const Domain &Where, const Linear &Also, Preconditions &Needs) const;
  const Named &parameter(Id Symbol) const { return Symbols[Symbol].Name; }

private:
  /// The loop of a symbol that may change at any time.
  static constexpr Id Data = None - 1;
  struct Symbol {
    enum class Kind { Parameter, Counter, Derived } What;
    Id Loop = None; ///< The innermost loop in which it varies.
    Named Name = {Formula()};
    Interval Range = {0, 0};
    std::string Definition = {};
    std::set<Id> Uses = {};
    std::set<Id> Counts = {}; ///< The loops whose counters it depends on.
    bool Unbounded = false;
  };
  struct Inequality { // Form >= 0
    Form Of;
    Id Branch, Block; ///< The edge on which it holds.
  };

  Form symbolForm(Symbol It);
  std::optional<Form> parameterForm(Named Name, Interval Range);
  std::optional<Form> invariant(Id V);
  std::optional<Form> compute(Id V);
  Form unknown(Id V);
  Form derived(std::initializer_list<const Form *> From,
               const std::function<std::string(const std::string &)> &Definition);
  Form demanding(Form It, Wide Lo, Wide Hi, Id Block = None);
  Form quotient(const Form &Dividend, int64_t Divisor);
  std::optional<Form> product(Id A, Id B);
  std::optional<Form> scaled(const Form &It, Id Factor);
  std::optional<Form> division(const Value &It);
  std::optional<Form> bounded(const Value &It);
  std::optional<Form> extreme(const Value &It);
  std::optional<Form> between(const Value &It);
  std::optional<Form> progress(Id Phi);
  std::optional<Form> stepOf(Id V, Id Phi, Id Counter);
  Id counter(Id Loop);
  void forEachSymbol(const Form &It, llvm::function_ref<void(const Symbol &)> Visit) const;
  Id loopOf(const Form &It) const;

  // Domains.cpp
  std::optional<Form> difference(const Comparison &It);
  std::optional<Form> towardsZero(Form Difference, Id Loop);
  std::vector<Form> inequalities(const Comparison &It, Id GoesOnIn);
  const std::vector<Inequality> &continuation(Id Loop);
  std::string constrain(Domain &To, const Form &It, Id Branch) const;

  const Function &F;
  const ControlFlow &Flow;
  Ranges &Known;
  LoopEntry &Entry;
  Id Outermost;
  std::function<bool(Id, Id)> MayWrap;
  std::vector<Symbol> Symbols;
  std::deque<Demand> Demands;
  std::map<Id, std::optional<Form>> Forms, ExactForms;
  std::map<Formula, Id> Parameters;
  std::map<Id, Id> Counters;
  std::map<Id, Domain> Domains;
  std::map<Id, std::vector<Inequality>> Continuations;
};

} // namespace memsafe
