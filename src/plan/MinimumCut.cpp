// MinimumCut.cpp: Edmonds and Karp's shortest augmenting paths.
#include "memsafe/plan/MinimumCut.h"

#include <algorithm>
#include <cstdint>
#include <limits>

namespace memsafe {
namespace {

class Network {
public:
  static constexpr size_t Source = 0, Sink = 1, Unreached = SIZE_MAX;

  explicit Network(size_t Vertices) : Leaving(Vertices) {}

  /// Edges come in pairs, each the reverse of the other.
  void add(size_t From, size_t To, double Capacity) {
    Leaving[From].push_back(Edges.size());
    Edges.push_back({To, Capacity});
    Leaving[To].push_back(Edges.size());
    Edges.push_back({From, 0});
  }

  /// Saturates the network. Returns, for each vertex, the edge by which the source still reaches
  /// it.
  std::vector<size_t> saturate() {
    for (;;) {
      std::vector<size_t> Through = reach();
      if (Through[Sink] == Unreached)
        return Through;
      double Flow = std::numeric_limits<double>::infinity();
      for (size_t At = Sink; At != Source; At = Edges[Through[At] ^ 1].To)
        Flow = std::min(Flow, Edges[Through[At]].Left);
      for (size_t At = Sink; At != Source; At = Edges[Through[At] ^ 1].To) {
        Edges[Through[At]].Left -= Flow;
        Edges[Through[At] ^ 1].Left += Flow;
      }
    }
  }

private:
  std::vector<size_t> reach() const {
    std::vector<size_t> Through(Leaving.size(), Unreached), Queue = {Source};
    for (size_t Next = 0; Next < Queue.size(); ++Next)
      for (size_t Edge : Leaving[Queue[Next]])
        if (size_t To = Edges[Edge].To;
            Edges[Edge].Left > 0 && To != Source && Through[To] == Unreached) {
          Through[To] = Edge;
          Queue.push_back(To);
        }
    return Through;
  }

  struct Edge {
    size_t To;
    double Left;
  };
  std::vector<Edge> Edges;
  std::vector<std::vector<size_t>> Leaving;
};

} // namespace

std::vector<bool> chooseGains(const std::vector<Gain> &Gains, const std::vector<double> &Costs) {
  const size_t FirstGain = 2, FirstCost = FirstGain + Gains.size();
  Network Graph(FirstCost + Costs.size());
  for (size_t I = 0; I < Gains.size(); ++I) {
    Graph.add(Network::Source, FirstGain + I, Gains[I].Worth);
    for (size_t Cost : Gains[I].Needs)
      Graph.add(FirstGain + I, FirstCost + Cost, std::numeric_limits<double>::infinity());
  }
  for (size_t I = 0; I < Costs.size(); ++I)
    Graph.add(FirstCost + I, Network::Sink, Costs[I]);
  std::vector<size_t> Through = Graph.saturate();
  std::vector<bool> Chosen(Gains.size());
  for (size_t I = 0; I < Gains.size(); ++I)
    Chosen[I] = Through[FirstGain + I] != Network::Unreached;
  return Chosen;
}

} // namespace memsafe
