#include "memsafe/verify/Solver.h"

#include <llvm/ADT/DenseSet.h>
#include <llvm/ADT/StringExtras.h>
#include <llvm/IR/InstrTypes.h>
#include <z3++.h>

#include <deque>
#include <map>

using llvm::CmpInst;
using llvm::Instruction;

namespace memsafe::verify {

struct Solver::Engine {
  struct Entry {
    z3::expr Form;
    const std::vector<Term> *Variables;
    unsigned Depth;
    std::optional<Source> From = {}; ///< For a variable.
  };

  Engine() { Entries.push_back({Context.bool_val(true), &*Sets.emplace().first, 0}); }

  const z3::expr &operator[](Term It) const { return Entries[It].Form; }

  Term intern(const z3::expr &Form, std::vector<Term> Variables, unsigned Depth) {
    auto [Found, IsNew] = Numbers.try_emplace(Form.id(), Entries.size());
    if (IsNew)
      Entries.push_back({Form, &*Sets.insert(std::move(Variables)).first, Depth});
    return Found->second;
  }

  /// Build is called once for each Kind and Operands.
  template <typename Builder>
  Term make(std::pair<char, unsigned> Kind, std::array<Term, 3> Operands, Builder Build) {
    // Simplifying takes time in proportion to the whole term.
    constexpr unsigned DeepestSimplified = 24;
    auto Key = std::tuple(Kind.second << 8 | Kind.first, Operands[0], Operands[1], Operands[2]);
    if (Term Known = Made.lookup(Key))
      return Known;
    std::vector<Term> Variables;
    unsigned Depth = 0;
    for (Term It : Operands) {
      std::vector<Term> Earlier = std::exchange(Variables, {});
      std::ranges::set_union(Earlier, *Entries[It].Variables, std::back_inserter(Variables));
      Depth = std::max(Depth, Entries[It].Depth + 1);
    }
    z3::expr Form = Build();
    return Made[Key] = intern(Depth <= DeepestSimplified ? Form.simplify() : Form,
                              std::move(Variables), Depth);
  }

  z3::expr bit(const z3::expr &Condition) {
    return z3::ite(Condition, Context.bv_val(1, 1), Context.bv_val(0, 1));
  }
  z3::expr holds(Term Condition) { return (*this)[Condition] == Context.bv_val(1, 1); }
  z3::expr wrap(Z3_ast Made) { return z3::to_expr(Context, Made); }
  z3::sort realSort(unsigned Width) {
    return Width == 32 ? Context.fpa_sort<32>() : Context.fpa_sort<64>();
  }
  z3::expr real(Term It) {
    return wrap(
        Z3_mk_fpa_to_fp_bv(Context, (*this)[It], realSort((*this)[It].get_sort().bv_size())));
  }
  z3::expr bitsOf(const z3::expr &Real) { return wrap(Z3_mk_fpa_to_ieee_bv(Context, Real)); }
  z3::expr nearest() { return wrap(Z3_mk_fpa_rne(Context)); }

  /// The model, if there is one, stays until the next call.
  bool check(const std::vector<Term> &Conditions) {
    auto Left = std::chrono::ceil<std::chrono::milliseconds>(Deadline - Clock::now());
    if (Left.count() <= 0)
      throw Undecided();
    // Setting a parameter costs more than most queries.
    if (std::chrono::abs(Left - Timeout) > std::chrono::milliseconds(200)) {
      z3::params Limits(Context);
      Limits.set("timeout", static_cast<unsigned>((Timeout = Left).count()));
      Prover.set(Limits);
    }
    ++Queries;
    Prover.pop(std::exchange(Pushed, 1));
    Prover.push();
    try {
      for (Term It : Conditions)
        Prover.add(holds(It));
      if (z3::check_result Result = Prover.check(); Result != z3::unknown)
        return Result == z3::sat;
    } catch (const z3::exception &) {
      throw Undecided();
    }
    throw Undecided();
  }

  z3::context Context;
  z3::solver Prover{Context, z3::solver::simple()};
  unsigned Pushed = 0;
  std::deque<Entry> Entries;
  std::set<std::vector<Term>> Sets;
  llvm::DenseMap<unsigned, Term> Numbers; ///< By Z3's.
  llvm::DenseMap<std::tuple<unsigned, Term, Term, Term>, Term> Made;
  llvm::DenseMap<llvm::APInt, Term> Literals;
  std::map<std::vector<Term>, bool> Answers;
  Clock::time_point Deadline;
  std::chrono::milliseconds Timeout{-1000};
  size_t Queries = 0;
};

Solver::Solver() : Self(std::make_unique<Engine>()) {}
Solver::~Solver() = default;

Term Solver::variable(Source From, unsigned Number, unsigned Width) {
  Engine &Z = *Self;
  Term &Known = Z.Made[{Width << 8 | 'v', Number, static_cast<Term>(From), 0}];
  if (Known)
    return Known;
  z3::sort Of = Width ? Z.Context.bv_sort(Width)
                      : Z.Context.array_sort(Z.Context.bv_sort(64), Z.Context.bv_sort(8));
  Term Next = Z.Entries.size();
  Known = Z.intern(Z.Context.constant(Z.Context.int_symbol(static_cast<int>(Next)), Of), {Next}, 0);
  Z.Entries[Known].From = From;
  return Known;
}

Term Solver::constant(const llvm::APInt &Value) {
  Term &Known = Self->Literals[Value];
  if (!Known)
    Known = Self->intern(
        Self->Context.bv_val(llvm::toString(Value, 10, false).c_str(), Value.getBitWidth()), {}, 0);
  return Known;
}

Term Solver::zeroes() {
  return Self->intern(z3::const_array(Self->Context.bv_sort(64), Self->Context.bv_val(0, 8)), {},
                      0);
}

Term Solver::binary(unsigned Opcode, Term A, Term B) {
  Engine &Z = *Self;
  return Z.make({'b', Opcode}, {A, B}, [&] {
    auto Real = [&](auto Operation) {
      return Z.bitsOf(Z.wrap(Operation(Z.Context, Z.nearest(), Z.real(A), Z.real(B))));
    };
    switch (Opcode) {
    case Instruction::Add: return Z[A] + Z[B];
    case Instruction::Sub: return Z[A] - Z[B];
    case Instruction::Mul: return Z[A] * Z[B];
    case Instruction::UDiv: return z3::udiv(Z[A], Z[B]);
    case Instruction::SDiv: return Z[A] / Z[B];
    case Instruction::URem: return z3::urem(Z[A], Z[B]);
    case Instruction::SRem: return z3::srem(Z[A], Z[B]);
    case Instruction::Shl: return z3::shl(Z[A], Z[B]);
    case Instruction::LShr: return z3::lshr(Z[A], Z[B]);
    case Instruction::AShr: return z3::ashr(Z[A], Z[B]);
    case Instruction::And: return Z[A] & Z[B];
    case Instruction::Or: return Z[A] | Z[B];
    case Instruction::FAdd: return Real(Z3_mk_fpa_add);
    case Instruction::FSub: return Real(Z3_mk_fpa_sub);
    case Instruction::FMul: return Real(Z3_mk_fpa_mul);
    case Instruction::FDiv: return Real(Z3_mk_fpa_div);
    default: return Z[A] ^ Z[B];
    }
  });
}

Term Solver::compare(unsigned Predicate, Term A, Term B) {
  Engine &Z = *Self;
  return Z.make({'c', Predicate}, {A, B}, [&] {
    switch (Predicate) {
    case CmpInst::ICMP_EQ: return Z.bit(Z[A] == Z[B]);
    case CmpInst::ICMP_NE: return Z.bit(Z[A] != Z[B]);
    case CmpInst::ICMP_ULT: return Z.bit(z3::ult(Z[A], Z[B]));
    case CmpInst::ICMP_ULE: return Z.bit(z3::ule(Z[A], Z[B]));
    case CmpInst::ICMP_UGT: return Z.bit(z3::ugt(Z[A], Z[B]));
    case CmpInst::ICMP_UGE: return Z.bit(z3::uge(Z[A], Z[B]));
    case CmpInst::ICMP_SLT: return Z.bit(Z[A] < Z[B]);
    case CmpInst::ICMP_SLE: return Z.bit(Z[A] <= Z[B]);
    case CmpInst::ICMP_SGT: return Z.bit(Z[A] > Z[B]);
    case CmpInst::ICMP_SGE: return Z.bit(Z[A] >= Z[B]);
    default: break;
    }
    // The bits of a real predicate say whether it holds if equal, greater, less and unordered.
    z3::expr X = Z.real(A), Y = Z.real(B), Any = Z.Context.bool_val(false);
    z3::expr Outcomes[] = {
        Z.wrap(Z3_mk_fpa_eq(Z.Context, X, Y)), Z.wrap(Z3_mk_fpa_gt(Z.Context, X, Y)),
        Z.wrap(Z3_mk_fpa_lt(Z.Context, X, Y)),
        Z.wrap(Z3_mk_fpa_is_nan(Z.Context, X)) || Z.wrap(Z3_mk_fpa_is_nan(Z.Context, Y))};
    for (auto [Bit, Outcome] : llvm::enumerate(Outcomes))
      Any = Predicate >> Bit & 1 ? Any || Outcome : Any;
    return Z.bit(Any);
  });
}

Term Solver::cast(unsigned Opcode, Term A, unsigned Width) {
  Engine &Z = *Self;
  return Z.make({'k', Width << 8 | Opcode}, {A}, [&] {
    auto ToReal = [&](auto Operation, const z3::expr &From) {
      return Z.bitsOf(Z.wrap(Operation(Z.Context, Z.nearest(), From, Z.realSort(Width))));
    };
    auto FromReal = [&](auto Operation) {
      return Z.wrap(Operation(Z.Context, Z.wrap(Z3_mk_fpa_rtz(Z.Context)), Z.real(A), Width));
    };
    switch (Opcode) {
    case Instruction::ZExt: return z3::zext(Z[A], Width - width(A));
    case Instruction::SExt: return z3::sext(Z[A], Width - width(A));
    case Instruction::SIToFP: return ToReal(Z3_mk_fpa_to_fp_signed, Z[A]);
    case Instruction::UIToFP: return ToReal(Z3_mk_fpa_to_fp_unsigned, Z[A]);
    case Instruction::FPToSI: return FromReal(Z3_mk_fpa_to_sbv);
    case Instruction::FPToUI: return FromReal(Z3_mk_fpa_to_ubv);
    default: return ToReal(Z3_mk_fpa_to_fp_float, Z.real(A));
    }
  });
}

Term Solver::extract(Term A, unsigned Lowest, unsigned Width) {
  return Self->make({'e', Lowest << 12 | Width}, {A},
                    [&] { return (*Self)[A].extract(Lowest + Width - 1, Lowest); });
}
Term Solver::concatenate(Term High, Term Low) {
  return Self->make({'j', 0}, {High, Low}, [&] { return z3::concat((*Self)[High], (*Self)[Low]); });
}
Term Solver::choose(Term Condition, Term A, Term B) {
  return Self->make({'i', 0}, {Condition, A, B},
                    [&] { return z3::ite(Self->holds(Condition), (*Self)[A], (*Self)[B]); });
}
Term Solver::byteAt(Term Array, Term Offset) {
  return Self->make({'r', 0}, {Array, Offset},
                    [&] { return z3::select((*Self)[Array], (*Self)[Offset]); });
}
Term Solver::withByte(Term Array, Term Offset, Term Byte) {
  return Self->make({'w', 0}, {Array, Offset, Byte},
                    [&] { return z3::store((*Self)[Array], (*Self)[Offset], (*Self)[Byte]); });
}

unsigned Solver::width(Term It) const { return (*Self)[It].get_sort().bv_size(); }

std::optional<llvm::APInt> Solver::valueOf(Term It) const {
  std::string Digits;
  return (*Self)[It].is_numeral(Digits) ? std::optional(llvm::APInt(width(It), Digits, 10))
                                        : std::nullopt;
}

bool Solver::isVariable(Term It) const { return Self->Entries[It].From.has_value(); }

bool Solver::dependsOn(Term It, Source From) const {
  return llvm::any_of(*Self->Entries[It].Variables,
                      [&](Term Each) { return Self->Entries[Each].From == From; });
}

std::vector<Term> Solver::relevant(const Constraints &Known, llvm::ArrayRef<Term> Terms) const {
  llvm::SmallDenseSet<Term, 16> Variables;
  auto Take = [&](Term It) {
    Variables.insert(Self->Entries[It].Variables->begin(), Self->Entries[It].Variables->end());
  };
  llvm::for_each(Terms, Take);
  std::vector<Term> Result, Rest;
  for (const Constraint *It = Known.get(); It && !Terms.empty(); It = It->Earlier.get())
    Rest.push_back(It->Holds);
  for (size_t Before = 0; std::exchange(Before, Variables.size()) != Variables.size();)
    std::erase_if(Rest, [&](Term It) {
      if (llvm::none_of(*Self->Entries[It].Variables,
                        [&](Term V) { return Variables.contains(V); }))
        return false;
      Take(It);
      Result.push_back(It);
      return true;
    });
  llvm::sort(Result);
  return Result;
}

void Solver::limit(Clock::time_point Deadline, size_t Memory) {
  Self->Deadline = Deadline;
  z3::set_param("memory_max_size", static_cast<int>(Memory >> 20));
}

bool Solver::mayHold(const Constraints &Known, Term Condition) {
  std::vector<Term> All = relevant(Known, Condition);
  All.push_back(Condition);
  if (auto Found = Self->Answers.find(All); Found != Self->Answers.end())
    return Found->second;
  bool Result = Self->check(All);
  return Self->Answers[std::move(All)] = Result;
}

std::vector<llvm::APInt> Solver::example(const Constraints &Known, llvm::ArrayRef<Term> Terms) {
  if (!Self->check(relevant(Known, Terms)))
    throw Undecided();
  z3::model Model = Self->Prover.get_model();
  std::vector<llvm::APInt> Values;
  for (Term It : Terms) {
    std::string Digits;
    if (!Model.eval((*Self)[It], true).is_numeral(Digits))
      throw Undecided();
    Values.emplace_back(width(It), Digits, 10);
  }
  return Values;
}

size_t Solver::queries() const { return Self->Queries; }

} // namespace memsafe::verify
