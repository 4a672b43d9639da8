// Faults.cpp: an error counts as certain if every run that reaches its place commits it.
#include "memsafe/analysis/Faults.h"

#include "memsafe/analysis/Overruns.h"
#include "memsafe/analysis/Proofs.h"
#include "memsafe/model/Memory.h"

#include <fmt/format.h>

namespace memsafe {
namespace {

/// For each function, the parameters that it frees on every way to its return.
using Releases = std::vector<std::vector<size_t>>;

class FaultFinder {
public:
  FaultFinder(const Function &F, const Releases &Callees, std::vector<Fault> &Found)
      : F(F), Callees(Callees), Found(Found), Flow(F), Known(F, Flow), Sums(F, Flow, Known) {}

  /// Returns the parameters that it always frees.
  std::vector<size_t> run() {
    for (Id B = 0; B < F.ReachableBlocks; ++B)
      for (Event It : F.Blocks[B].Events)
        if (It.What == Event::Kind::Access)
          access(F.Accesses[It.Index]);
        else if (It.What == Event::Kind::Call)
          call(F.Calls[It.Index]);
    for (const Return &It : F.Returns)
      if (const Object *Local = F.Values[It.Value].Type.Pointer ? localAt(It.Value) : nullptr)
        add(It.Block, It.Where, "use-after-scope",
            fmt::format("the address of {} is returned, and it ends with the call", name(*Local)));
    auto Exit =
        llvm::find_if(F.Blocks, [](const Block &B) { return B.Returns && B.Successors.empty(); });
    std::vector<size_t> Always;
    for (auto [Position, V] : llvm::enumerate(F.ParameterValues))
      if (Exit != F.Blocks.end() && releaseOf(V, Exit - F.Blocks.begin(), None))
        Always.push_back(Position);
    return Always;
  }

private:
  static std::string name(const Object &It) {
    return It.Name.empty() ? "a literal" : "'" + It.Name + "'";
  }

  Id rootOf(Id Pointer) const {
    return underlyingPointer(F, Flow.provenance(underlyingPointer(F, Pointer)));
  }

  const Object *localAt(Id Pointer) const {
    const Value &Root = F.Values[underlyingPointer(F, Pointer)];
    return Root.Kind == Op::Address && F.Objects[Root.Number].Automatic ? &F.Objects[Root.Number]
                                                                        : nullptr;
  }

  bool add(Id Block, const Location &Where, const char *Kind, const std::string &Details,
           const Call *Release = nullptr) {
    if (!isFeasible(Flow, Known, Block))
      return false;
    Found.push_back({Where, Kind, Details, F.Name});
    if (Release)
      Found.back().Note = {Release->Where, "it was freed here"};
    return true;
  }

  /// The call that has freed the object of Pointer on every way to Block, if there is one.
  const Call *releaseOf(Id Pointer, Id Block, Id Statement) const {
    auto Earlier = Released.find(rootOf(Pointer));
    if (Earlier != Released.end())
      for (const Call *It : Earlier->second)
        if (Flow.dominates(It->Block, Block) && !(It->Unordered && It->Statement == Statement))
          return It;
    return nullptr;
  }

  bool use(Id Pointer, Id Block, Id Statement, const Location &Where, const std::string &What) {
    const Value &Root = F.Values[underlyingPointer(F, Pointer)];
    if (const Call *Release = releaseOf(Pointer, Block, Statement))
      return add(Block, Where, "use-after-free", What + " in a heap block that has been freed",
                 Release);
    if (Root.Kind == Op::Undefined && !Root.Number && !F.ReturnsTwice)
      return add(Block, Where, "invalid-pointer", What + " through a pointer that was never set");
    return Root.Kind == Op::Constant && !Root.Number &&
           add(Block, Where, "null-dereference", What + " through a null pointer");
  }

  // A volatile access through null is meant to crash.
  void access(const Access &A) {
    std::optional<int64_t> Size = F.constant(A.Size);
    if (A.Checks.empty() || A.Volatile || A.AtMost || Size == 0)
      return;
    std::string What = A.Writes ? "write" : "read";
    if (Size)
      What += fmt::format(" of {} byte{}", *Size, Size == 1 ? "" : "s");
    if (const Object *Local = localAt(A.Address); Local && !isAlive(*Local, A)) {
      add(A.Block, A.Where, "use-after-scope",
          fmt::format("{} in {}, which has gone out of scope", What, name(*Local)));
      return;
    }
    if (Size && use(A.Address, A.Block, A.Statement, A.Where, What))
      return;
    for (Id Index : A.Checks)
      if (std::string Place = describeOverrun(F, Flow, Sums, F.Checks[Index]);
          !Place.empty() && add(A.Block, A.Where, "out-of-bounds", What + " " + Place))
        return;
  }

  void release(const Call &It, Id Pointer) {
    auto [Base, Offset] = displacement(F, Pointer);
    const Value &Root = F.Values[Base];
    if (Root.Kind == Op::Constant)
      return;
    if (const Call *Earlier = releaseOf(Pointer, It.Block, It.Statement))
      add(It.Block, It.Where, "double-free", "the heap block has already been freed", Earlier);
    else if (Root.Kind == Op::Address)
      add(It.Block, It.Where, "invalid-free",
          name(F.Objects[Root.Number]) + " is not a heap block");
    else if (Root.Kind == Op::Allocation && Offset)
      add(It.Block, It.Where, "invalid-free",
          fmt::format("the pointer is at offset {} of its heap block", Offset));
    // realloc may fail and leave the block as it is.
    if (It.Allocation == None)
      Released[rootOf(Pointer)].push_back(&It);
  }

  void copiesLiteral(const Call &It) {
    auto [To, Offset] = displacement(F, It.Arguments[0]);
    const Value &From = F.Values[It.Arguments[1]], &Start = F.Values[To];
    std::optional<Sum> Extent = Start.Kind == Op::Member ? Sums.exact(Start.Operands[1], It.Block)
                                                         : Sums.sizeOf(To, It.Block);
    if (From.Kind != Op::Address || !F.Objects[From.Number].Length || !Extent ||
        !Extent->Terms.empty())
      return;
    if (uint64_t Size = *F.Objects[From.Number].Length + 1; Offset + Wide{Size} > Extent->Constant)
      add(It.Block, It.Where, "out-of-bounds",
          fmt::format("write of {} bytes at offset {} of a {}-byte object", Size, Offset,
                      Extent->Constant));
  }

  void call(const Call &It) {
    if (It.Released != None)
      return release(It, It.Released);
    if (It.Libc == "strcpy" || It.Libc == "strcat" || It.Libc == "stpcpy")
      copiesLiteral(It);
    if (llvm::is_contained({"strlen", "strcpy", "strcat", "strcmp", "strdup", "strchr", "puts"},
                           It.Libc))
      for (Id Argument : It.Arguments)
        if (F.Values[Argument].Type.Pointer &&
            use(Argument, It.Block, It.Statement, It.Where, "access by " + It.Libc))
          return;
    if (It.Callee < Callees.size())
      for (size_t Position : Callees[It.Callee])
        if (Position < It.Arguments.size())
          release(It, It.Arguments[Position]);
  }

  const Function &F;
  const Releases &Callees;
  std::vector<Fault> &Found;
  ControlFlow Flow;
  Ranges Known;
  Symbolic Sums;
  llvm::DenseMap<Id, std::vector<const Call *>> Released;
};

} // namespace

std::vector<Fault> findFaults(const Program &Code) {
  std::vector<Fault> Found;
  Releases Known;
  for (const Function &F : Code.Functions) {
    size_t Before = Found.size();
    Known.push_back(FaultFinder(F, Known, Found).run());
    std::stable_sort(Found.begin() + static_cast<ptrdiff_t>(Before), Found.end(),
                     [](const Fault &A, const Fault &B) {
                       return std::tie(A.Where.Line, A.Where.Column) <
                              std::tie(B.Where.Line, B.Where.Column);
                     });
  }
  return Found;
}

} // namespace memsafe
