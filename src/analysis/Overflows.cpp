#include "memsafe/analysis/Overflows.h"

#include <map>

namespace memsafe {
namespace {

enum class Role : uint8_t { Nothing, Index, Size };

class Slice {
public:
  explicit Slice(const Program &Code)
      : Code(Code), Roles(Code.Functions.size()), Sources(Code.Functions.size()) {
    for (Id Index = 0; Index < Code.Functions.size(); ++Index)
      Roles[Index].resize(Code.Functions[Index].Values.size());
    for (Id Index = 0; Index < Code.Functions.size(); ++Index) {
      connectMemory(Index);
      connectCalls(Index);
      seed(Index);
    }
    while (!Work.empty()) {
      auto [Index, V] = Work.back();
      Work.pop_back();
      follow(Index, V);
    }
  }

  Role of(Id Function, Id V) const { return Roles[Function][V]; }

private:
  using Use = std::pair<Id, Id>; ///< A function and one of its values.
  /// A member or variable by its name, and anything behind a pointer by its size.
  using Slot = std::pair<Node, int64_t>;

  void add(Id Function, Id V, Role As) {
    if (V != None && Roles[Function][V] < As) {
      Roles[Function][V] = As;
      Work.emplace_back(Function, V);
    }
  }

  void connectMemory(Id Index) {
    const Function &F = Code.Functions[Index];
    for (const Access &A : F.Accesses) {
      Slot Place{A.Name, F.constant(A.Size).value_or(0)};
      if (A.Stored != None)
        Stores[Place].emplace_back(Index, A.Stored);
      if (A.Loaded != None)
        Loads[{Index, A.Loaded}] = Place;
    }
    // A counter goes as far as what it is compared with.
    for (const Block &B : F.Blocks)
      if (B.Condition != None && F.Values[B.Condition].Type.Bits)
        if (Comparison Test = comparisonOf(F, B.Condition, true); Test.Right != None) {
          Limits[{Index, Test.Left}].push_back(Test.Right);
          Limits[{Index, Test.Right}].push_back(Test.Left);
        }
  }

  void connectCalls(Id Index) {
    for (const Call &It : Code.Functions[Index].Calls) {
      if (It.Callee == None)
        continue;
      const Function &Callee = Code.Functions[It.Callee];
      for (auto [Argument, Parameter] : llvm::zip(It.Arguments, Callee.ParameterValues))
        Sources[It.Callee][Parameter].emplace_back(Index, Argument);
      for (const Return &Each : Callee.Returns)
        Sources[Index][It.Result].emplace_back(It.Callee, Each.Value);
    }
  }

  void seed(Id Index) {
    const Function &F = Code.Functions[Index];
    for (const Access &A : F.Accesses)
      if (!A.Checks.empty()) {
        add(Index, A.Address, Role::Index);
        add(Index, A.Size, Role::Size);
      }
    for (Id Length : F.Lengths)
      add(Index, Length, Role::Size);
    // What we cannot look into may use any argument as an index.
    for (const Call &It : F.Calls)
      if (It.Allocation != None)
        add(Index, F.Values[It.Allocation].Operands[0], Role::Size);
      else if (It.Callee == None && It.Result != None && F.Values[It.Result].Type.Pointer)
        for (Id Argument : It.Arguments)
          add(Index, Argument, It.Libc.empty() ? Role::Index : Role::Size);
  }

  void follow(Id Index, Id V) {
    const Value &It = Code.Functions[Index].Values[V];
    bool Reduces = llvm::is_contained({Op::And, Op::Or, Op::Xor, Op::Rem, Op::Shr}, It.Kind);
    Role As = Reduces || It.Type.Pointer ? Role::Index : Roles[Index][V];
    for (size_t I = 0; I < It.Operands.size() && It.Kind != Op::Load; ++I)
      add(Index, It.Operands[I], It.Kind == Op::Select && I == 0 ? Role::Index : As);
    for (Use From : Sources[Index].lookup(V))
      add(From.first, From.second, As);
    if (auto Found = Limits.find({Index, V}); Found != Limits.end())
      for (Id Limit : Found->second)
        add(Index, Limit, Role::Index);
    if (auto Found = Loads.find({Index, V}); Found != Loads.end() && Loaded[Found->second] < As) {
      Loaded[Found->second] = As;
      for (Use From : Stores[Found->second])
        add(From.first, From.second, Found->second.first ? As : Role::Index);
    }
  }

  const Program &Code;
  std::vector<std::vector<Role>> Roles;
  std::vector<llvm::DenseMap<Id, std::vector<Use>>> Sources;
  std::map<Slot, std::vector<Use>> Stores;
  std::map<Use, Slot> Loads;
  std::map<Slot, Role> Loaded;
  std::map<Use, std::vector<Id>> Limits;
  std::vector<Use> Work;
};

} // namespace

std::vector<std::vector<Id>> findOverflows(const Program &Code,
                                           llvm::function_ref<Ranges &(Id)> RangesOf) {
  constexpr unsigned IntBits = 32;
  Slice Roles(Code);
  std::vector<std::vector<Id>> Result(Code.Functions.size());
  for (auto [Index, F] : llvm::enumerate(Code.Functions))
    for (auto [At, It] : llvm::enumerate(F.Operations)) {
      const Value &Its = F.Values[It.Result];
      bool Undefined = Its.Kind != Op::Convert && Its.Type.Signed && Its.Type.Bits >= IntBits;
      // `while (n--)` ends by wrapping.
      Role Least = Undefined ? Role::Index : Role::Size;
      if (Roles.of(Index, It.Result) >= Least && (Undefined || !It.Counts) &&
          It.Block < F.ReachableBlocks && RangesOf(Index).mayWrap(It.Result, It.Block))
        Result[Index].push_back(At);
    }
  return Result;
}

} // namespace memsafe
