#include "memsafe/analysis/Worklist.h"

#include <algorithm>
#include <numeric>

namespace memsafe {
namespace {

std::vector<Id> postOrder(Id Count, Worklist::CalleesOf Callees) {
  std::vector<Id> Order;
  std::vector<bool> Seen(Count);
  std::vector<std::pair<Id, std::vector<Id>>> Stack;
  auto Enter = [&](Id Index) {
    if (!Seen[Index])
      Stack.emplace_back(Index, Callees(Index));
    Seen[Index] = true;
  };
  for (Id Root = 0; Root < Count; ++Root)
    for (Enter(Root); !Stack.empty();) {
      auto &[Index, Left] = Stack.back();
      if (Left.empty()) {
        Order.push_back(Index);
        Stack.pop_back();
        continue;
      }
      Id Callee = Left.back();
      Left.pop_back();
      Enter(Callee);
    }
  return Order;
}

} // namespace

Worklist::Worklist(std::vector<Id> Given) : Order(std::move(Given)), Ranks(Order.size()) {
  for (Id Rank = 0; Rank < Order.size(); ++Rank) {
    Ranks[Order[Rank]] = Rank;
    Waiting.insert(Waiting.end(), Rank);
  }
}

Worklist Worklist::ascending(Id Count) {
  std::vector<Id> Order(Count);
  std::iota(Order.begin(), Order.end(), 0);
  return Worklist(std::move(Order));
}

Worklist Worklist::calleesFirst(Id Count, CalleesOf Callees) {
  return Worklist(postOrder(Count, Callees));
}

Worklist Worklist::callersFirst(Id Count, CalleesOf Callees) {
  std::vector<Id> Order = postOrder(Count, Callees);
  std::reverse(Order.begin(), Order.end());
  return Worklist(std::move(Order));
}

Id Worklist::take() {
  auto Found = Waiting.lower_bound(Next);
  Id Rank = Waiting.extract(Found == Waiting.end() ? Waiting.begin() : Found).value();
  Next = Rank + 1;
  return Order[Rank];
}

std::vector<Id> directCallees(const Function &F) {
  std::vector<Id> Callees;
  for (const Call &It : F.Calls)
    if (It.Callee != None)
      Callees.push_back(It.Callee);
  return Callees;
}

} // namespace memsafe
