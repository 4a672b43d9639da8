// PointerGraph.h: solves inclusion constraints on pointers, after Andersen, field by field.
//
// A node that may be unknown keeps no other target: the objects that reach it escape instead. The
// pointers in an object that has escaped are all unknown. This keeps the sets small.
//
// The edges are also MemSafe's pointer-flow graph, along which the demand for handles runs back.
#pragma once

#include "memsafe/analysis/Offsets.h"
#include "memsafe/model/Model.h"

#include <llvm/ADT/DenseSet.h>
#include <llvm/ADT/SmallVector.h>

#include <deque>
#include <functional>

namespace memsafe {

struct Target {
  Id Site;
  unsigned Changes = 0; ///< 0 while it is one of several exact places in its site.
  Offsets At = Offsets::exactly(0);
  int64_t Window = 0; ///< If set, it is narrowed to so many bytes from At, and is anywhere in them.
  bool Blurred = false; ///< It may be narrowed to other bytes than those.
};

struct Pointees {
  bool Unknown = false;
  llvm::SmallVector<Target, 0> Targets;
};

class PointerGraph {
public:
  /// The sites of null, and of a variable that was never set. They have no contents.
  static constexpr Id Null = 0, Unset = 1;

  explicit PointerGraph(int64_t PointerSize);

  /// Returns the first of them.
  Id addNodes(size_t Count);
  /// A site stands for all objects that one declaration or call makes.
  Id addSite();

  void point(Id Node, Id Site, int64_t Offset = 0);
  void makeUnknown(Id Node);
  void escape(Id Node);
  void escapeSite(Id Site);
  void copy(Id From, Id To) { shift(From, To, Offsets::exactly(0)); }
  void shift(Id From, Id To, Offsets By);
  /// An Extent of 0 is one that is not known.
  void narrow(Id From, Id To, int64_t Extent);
  void widen(Id From, Id To, int64_t Size);
  void read(Id Address, int64_t Offset, Id To);
  void write(Id Address, int64_t Offset, Id From);
  /// A Size of 0 means any that the pointer may reach.
  void touchBytes(Id Address, int64_t Offset, int64_t Size, bool Writes);
  /// Calls Changed whenever the node has got more targets.
  void watch(Id Node, std::function<void()> Changed);

  /// Escaped is called once for each site that escapes, and may add constraints.
  void solve(const std::function<void(Id Site)> &Escaped);

  const Pointees &of(Id Node) const { return Nodes[Node].Set; }
  bool hasEscaped(Id Site) const { return Sites[Site].Escaped; }

  /// To has the handle of From, whatever else is known of its targets.
  void supply(Id From, Id To) { Nodes[To].Suppliers.push_back(From); }
  /// The nodes whose handles reach one of Consulted, or code that we cannot see. Those in Shortcuts
  /// have theirs from the node given there, or from none.
  std::vector<bool> demand(std::vector<Id> Consulted,
                           const llvm::DenseMap<Id, Id> &Shortcuts) const;
  /// Whether anybody reads the handle of a pointer in the site's objects.
  bool holdsDemanded(Id Site, const std::vector<bool> &Demanded) const;

private:
  struct Edge {
    enum class Kind : uint8_t {
      Shift,
      Narrow,
      Widen,
      Read,
      Write,
      ReadBytes,
      WriteBytes,
      Watch
    } What;
    Id Other = None;
    int64_t Size = 0;
    Offsets By = {};
  };
  struct Vertex {
    Pointees Set;
    bool Escapes = false, Queued = false;
    Id Applied = 0; ///< So many edges have seen the set as it is.
    llvm::SmallVector<Edge, 0> Edges;
    llvm::SmallVector<Id, 2> Suppliers;
  };
  struct Cell {
    Offsets At;
    int64_t Size;
    Edge::Kind Use; ///< Read, for a cell of pointers.
    Id Node;
  };
  struct Site {
    bool Escaped = false;
    std::vector<Cell> Cells;
  };

  void connect(Id From, Edge It);
  void connectOnce(Id From, Id To);
  void enqueue(Id Node);
  void changed(Id Node);
  void add(Id Node, const Target &It);
  void apply(const Edge &Along, const Pointees &From);
  void access(const Edge &Along, const Target &It);
  void accessUnknown(const Edge &Along);
  Id cell(Id Site, Cell Wanted);
  void relate(const Cell &Pointers, const Cell &Other);

  int64_t PointerSize;
  std::deque<Vertex> Nodes;
  std::deque<Site> Sites;
  std::deque<std::function<void()>> Watchers;
  llvm::DenseSet<std::pair<Id, Id>> Connected;
  std::deque<Id> Work;
  std::vector<Id> Escaping;
};

} // namespace memsafe
