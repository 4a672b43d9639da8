// PointsTo.h: the objects that each pointer of a program may point to, and whom each call reaches.
//
// It follows variables by their SSA values, and a load that follows a store to the same place by
// the value stored. Otherwise memory has one state. As in Symbiotic, a pointer may be null or
// unknown; Lifetimes.h says where it may be invalidated.
#pragma once

#include "memsafe/analysis/PointerGraph.h"
#include "memsafe/analysis/Ranges.h"
#include "memsafe/analysis/World.h"

namespace memsafe {

class PointsTo {
public:
  /// Gives the numbers that a value of a function can be anywhere.
  using RangeOf = std::function<Interval(Id Function, Id Value)>;

  /// Unless Enabled, every pointer is unknown and every function has escaped.
  PointsTo(const World &Code, const RangeOf &Range, bool Enabled);

  struct Site {
    enum class Kind { Nothing, Static, Local, Heap, Function } What = Kind::Nothing;
    std::optional<uint64_t> Size = {};
    Id Function = None; ///< That it is, or whose local or allocation it is.
    Id Object = None;
    Id Origin = None; ///< For a call of a wrapper, the site of the wrapper's own allocation.
    Id Call = None;   ///< That allocates it.
  };
  struct Callees {
    bool Unknown = false;
    llvm::SmallVector<Id, 1> Functions;
  };

  const World &code() const { return Code; }
  const PointerGraph &graph() const { return Graph; }
  const std::vector<Site> &sites() const { return Sites; }
  Id node(Id Function, Id Value) const { return Functions[Function].First + Value; }
  const Pointees &of(Id Function, Id Value) const { return Graph.of(node(Function, Value)); }
  Id resultNode(Id Function) const { return Functions[Function].Result; }
  /// The node of what a Write link stores.
  Id storedNode(Id Function, Id Link) const { return Functions[Function].Stored.lookup(Link); }
  Id siteOfObject(Id Function, Id Object) const { return Functions[Function].Objects[Object]; }
  Id siteOfSymbol(Id File, Id Symbol) const { return EntitySites[Code.entity(File, Symbol)]; }
  /// The site of an Allocation value.
  Id siteOfBlock(Id Function, Id Value) const { return Functions[Function].Blocks.lookup(Value); }
  const Callees &callees(Id Function, Id Call) const { return Functions[Function].Calls[Call]; }
  /// The functions that any of its calls may reach, some of them more than once.
  std::vector<Id> allCallees(Id Function) const;
  /// Whether code that is not modelled may call it.
  bool hasEscaped(Id Function) const { return Functions[Function].Escaped; }

private:
  struct PerFunction {
    Id First = None, Result = None;
    Id Wrapped = None; ///< The Allocation that is all that it returns, and that it does not use.
    bool Escaped = false;
    std::vector<Id> Objects;
    std::vector<Callees> Calls;
    llvm::DenseMap<Id, Id> Stored, Blocks;
  };

  Id addSite(Site It);
  void addStatics();
  void addObjects(Id Index);
  void addValues(Id Index, const RangeOf &Range);
  void addLoad(Id Index, Id V);
  void addLinks(Id Index);
  void addCall(Id Index, Id At);
  void reach(Id Caller, Id At, Id Callee);
  void pass(Id Caller, Id Argument, Id Callee, Id Parameter);
  void reachUnknown(Id Caller, Id At);
  void escapeFunction(Id Index);

  const World &Code;
  PointerGraph Graph;
  std::vector<Site> Sites;
  std::vector<Id> EntitySites;
  std::vector<PerFunction> Functions;
};

} // namespace memsafe
