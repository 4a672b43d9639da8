#include "memsafe/analysis/PointerGraph.h"

#include <llvm/ADT/STLExtras.h>

namespace memsafe {
namespace {

/// Past these a node is unknown, a site escapes and an offset is unbounded.
constexpr size_t MostTargets = 48, MostCells = 192;
constexpr unsigned MostChanges = 6;

/// So many exact offsets into one site are kept apart, as for the list heads in one struct.
constexpr size_t MostPlaces = 8;

/// For a pointer whose narrowing is lost from sight.
Target anywhereIn(Id Site) { return {Site, 0, Offsets(), 0, Site > PointerGraph::Unset}; }

Target joined(const Target &A, const Target &B) {
  return !A.Window == !B.Window ? Target{A.Site, 0, A.At.join(B.At), std::max(A.Window, B.Window),
                                         A.Blurred || B.Blurred || A.Window != B.Window}
                                : anywhereIn(A.Site);
}

} // namespace

PointerGraph::PointerGraph(int64_t PointerSize) : PointerSize(PointerSize), Sites(2) {}

Id PointerGraph::addNodes(size_t Count) {
  Nodes.resize(Nodes.size() + Count);
  return Nodes.size() - Count;
}

Id PointerGraph::addSite() {
  Sites.emplace_back();
  return Sites.size() - 1;
}

void PointerGraph::enqueue(Id Node) {
  if (!Nodes[Node].Edges.empty() && !std::exchange(Nodes[Node].Queued, true))
    Work.push_back(Node);
}

void PointerGraph::changed(Id Node) {
  Nodes[Node].Applied = 0;
  enqueue(Node);
}

void PointerGraph::point(Id Node, Id Site, int64_t Offset) {
  add(Node, {Site, 0, Offsets::exactly(Offset)});
}

void PointerGraph::add(Id Node, const Target &It) {
  Vertex &To = Nodes[Node];
  if (To.Escapes || To.Set.Unknown)
    escapeSite(It.Site);
  if (To.Set.Unknown)
    return;
  auto &Targets = To.Set.Targets;
  auto SameSite = [&](const Target &Each) { return Each.Site == It.Site; };
  Target All = It;
  size_t Places = 0;
  for (const Target &Each : llvm::make_filter_range(Targets, SameSite)) {
    if (Target Both = joined(Each, It);
        Both.At == Each.At && Both.Window == Each.Window && Both.Blurred == Each.Blurred)
      return;
    All = joined(All, Each);
    All.Changes = Each.Changes + 1;
    ++Places;
  }
  bool Apart = Places < MostPlaces && All.Changes == 1 && It.At.isExact() &&
               Targets.size() < MostTargets / 2;
  if (!Places || Apart) {
    Targets.push_back({It.Site, !It.At.isExact(), It.At, It.Window, It.Blurred});
    return Targets.size() > MostTargets ? makeUnknown(Node) : changed(Node);
  }
  if (All.Changes > MostChanges) {
    const Offsets &Old = llvm::find_if(Targets, SameSite)->At;
    All.At.Lo = All.At.Lo < Old.Lo ? -Offsets::Infinite : All.At.Lo;
    All.At.Hi = All.At.Hi > Old.Hi ? Offsets::Infinite : All.At.Hi;
  }
  llvm::erase_if(Targets, SameSite);
  Targets.push_back(All);
  changed(Node);
}

void PointerGraph::makeUnknown(Id Node) {
  Pointees &Set = Nodes[Node].Set;
  if (std::exchange(Set.Unknown, true))
    return;
  for (const Target &It : std::exchange(Set.Targets, {}))
    escapeSite(It.Site);
  changed(Node);
}

void PointerGraph::escape(Id Node) {
  if (!std::exchange(Nodes[Node].Escapes, true))
    for (const Target &It : Nodes[Node].Set.Targets)
      escapeSite(It.Site);
}

void PointerGraph::escapeSite(Id Site) {
  if (Site > Unset && !std::exchange(Sites[Site].Escaped, true))
    Escaping.push_back(Site);
}

void PointerGraph::connect(Id From, Edge It) {
  if (It.What <= Edge::Kind::Widen)
    supply(From, It.Other);
  Nodes[From].Edges.push_back(It);
  if (Nodes[From].Set.Unknown || !Nodes[From].Set.Targets.empty())
    enqueue(From);
}

void PointerGraph::connectOnce(Id From, Id To) {
  if (Connected.insert({From, To}).second)
    copy(From, To);
}

void PointerGraph::shift(Id From, Id To, Offsets By) {
  connect(From, {Edge::Kind::Shift, To, 0, By});
}
void PointerGraph::narrow(Id From, Id To, int64_t Extent) {
  connect(From, {Edge::Kind::Narrow, To, Extent < Offsets::Infinite ? Extent : 0});
}
void PointerGraph::widen(Id From, Id To, int64_t Size) {
  connect(From, {Edge::Kind::Widen, To, Size});
}

// Memory that nobody has written may be zero.
void PointerGraph::read(Id Address, int64_t Offset, Id To) {
  point(To, Null);
  connect(Address, {Edge::Kind::Read, To, PointerSize, Offsets::exactly(Offset)});
}
void PointerGraph::write(Id Address, int64_t Offset, Id From) {
  connect(Address, {Edge::Kind::Write, From, PointerSize, Offsets::exactly(Offset)});
}
void PointerGraph::touchBytes(Id Address, int64_t Offset, int64_t Size, bool Writes) {
  connect(Address, {Writes ? Edge::Kind::WriteBytes : Edge::Kind::ReadBytes, None,
                    Size > 0 ? std::min(Size, Offsets::Infinite) : Offsets::Infinite,
                    Offsets::exactly(Offset)});
}

void PointerGraph::watch(Id Node, std::function<void()> Changed) {
  Watchers.push_back(std::move(Changed));
  connect(Node, {Edge::Kind::Watch, static_cast<Id>(Watchers.size() - 1)});
}

/// A pointer that is read as a number gets out of sight, and one written so comes from anywhere.
void PointerGraph::relate(const Cell &Pointers, const Cell &Other) {
  if (Other.Use == Edge::Kind::Read)
    connectOnce(Other.Node, Pointers.Node);
  else if (Other.Use == Edge::Kind::ReadBytes)
    escape(Pointers.Node);
  else
    makeUnknown(Pointers.Node);
}

Id PointerGraph::cell(Id Site, Cell Wanted) {
  std::vector<Cell> &Cells = Sites[Site].Cells;
  for (const Cell &It : Cells)
    if (It.At == Wanted.At && It.Size == Wanted.Size && It.Use == Wanted.Use)
      return It.Node;
  if (Wanted.Use == Edge::Kind::Read)
    Wanted.Node = addNodes(1);
  for (const Cell &It : Cells) {
    if (!It.At.overlaps(It.Size, Wanted.At, Wanted.Size))
      continue;
    if (It.Use == Edge::Kind::Read)
      relate(It, Wanted);
    if (Wanted.Use == Edge::Kind::Read)
      relate(Wanted, It);
  }
  Cells.push_back(Wanted);
  if (Cells.size() > MostCells)
    escapeSite(Site);
  return Wanted.Node;
}

void PointerGraph::accessUnknown(const Edge &Along) {
  if (Along.What == Edge::Kind::Read)
    makeUnknown(Along.Other);
  else if (Along.What == Edge::Kind::Write)
    escape(Along.Other);
}

void PointerGraph::access(const Edge &Along, const Target &It) {
  if (It.Site <= Unset)
    return;
  if (Sites[It.Site].Escaped)
    return accessUnknown(Along);
  Id Node = cell(It.Site, {It.Window ? It.At : It.At + Along.By, It.Window ? It.Window : Along.Size,
                           Along.What == Edge::Kind::Write ? Edge::Kind::Read : Along.What, None});
  if (Along.What == Edge::Kind::Read)
    connectOnce(Node, Along.Other);
  else if (Along.What == Edge::Kind::Write)
    connectOnce(Along.Other, Node);
}

void PointerGraph::apply(const Edge &Along, const Pointees &From) {
  if (Along.What == Edge::Kind::Watch)
    return Watchers[Along.Other]();
  bool Flows = Along.What <= Edge::Kind::Widen;
  if (From.Unknown)
    return Flows ? makeUnknown(Along.Other) : accessUnknown(Along);
  for (Target It : From.Targets) {
    if (!Flows) {
      access(Along, It);
      continue;
    }
    if (Along.What == Edge::Kind::Shift && !It.Window)
      It.At = It.At + Along.By;
    else if (Along.What == Edge::Kind::Narrow && It.Window)
      It.Blurred = true;
    else if (Along.What == Edge::Kind::Narrow ? !Along.Size
                                              : Along.What == Edge::Kind::Widen && It.Window)
      It = anywhereIn(It.Site);
    else if (Along.What == Edge::Kind::Narrow && It.Site > Unset)
      It.Window = Along.Size;
    add(Along.Other, It);
  }
}

void PointerGraph::solve(const std::function<void(Id)> &Escaped) {
  while (!Work.empty() || !Escaping.empty()) {
    if (!Escaping.empty()) {
      Id Site = Escaping.back();
      Escaping.pop_back();
      for (const Cell &It : Sites[Site].Cells)
        if (It.Node != None) {
          makeUnknown(It.Node);
          escape(It.Node);
        }
      Escaped(Site);
      continue;
    }
    Vertex &Node = Nodes[Work.front()];
    Work.pop_front();
    Node.Queued = false;
    // Both may grow on the way.
    Pointees Set = Node.Set;
    Id End = Node.Edges.size();
    for (Id Index = std::exchange(Node.Applied, End); Index != End; ++Index)
      apply(Edge(Node.Edges[Index]), Set);
  }
}

std::vector<bool> PointerGraph::demand(std::vector<Id> Consulted,
                                       const llvm::DenseMap<Id, Id> &Shortcuts) const {
  for (Id Node = 0; Node < Nodes.size(); ++Node)
    if (Nodes[Node].Escapes)
      Consulted.push_back(Node);
  std::vector<bool> Demanded(Nodes.size());
  while (!Consulted.empty()) {
    Id Node = Consulted.back();
    Consulted.pop_back();
    auto Shortcut = Shortcuts.find(Node);
    if (!Demanded[Node] && Shortcut == Shortcuts.end())
      llvm::append_range(Consulted, Nodes[Node].Suppliers);
    else if (!Demanded[Node] && Shortcut->second != None)
      Consulted.push_back(Shortcut->second);
    Demanded[Node] = true;
  }
  return Demanded;
}

bool PointerGraph::holdsDemanded(Id Site, const std::vector<bool> &Demanded) const {
  return Sites[Site].Escaped || llvm::any_of(Sites[Site].Cells, [&](const Cell &It) {
           return It.Node != None && Demanded[It.Node];
         });
}

} // namespace memsafe
