#include "runtime/solvers/methods.hpp"

#include <map>

#include "runtime/base/invariant.hpp"

namespace headway::solvers {

results::Analytic solve(const graph::Graph& graph) {
  return solve(graph, {batch_method, chain_method, trace_method, decomposition_method});
}

results::Analytic solve(const graph::Graph& graph, const std::vector<Method>& methods) {
  std::multimap<std::pair<Method::Accuracy, Method::Cost>, Method> ranked;
  for (const Method& method : methods) ranked.emplace(std::pair(method.accuracy, method.cost), method);
  std::optional<Unsupported> telling;
  for (const auto& [rank, method] : ranked) {
    std::optional<Unsupported> refusal = method.applies(graph).refusal;
    try {
      if (!refusal) {
        results::Analytic answer = method.solve(graph);
        if (answer.method.empty()) answer.method = method.name;
        return answer;
      }
    } catch (const Unsupported& obstacle) {
      refusal = obstacle;
    } catch (const Unstable& overload) {
      return {{results::Status::Unstable, overload.what()}, overload.certain};
    }
    if (!telling || refusal->relevance >= telling->relevance) telling = refusal;
  }
  invariant(telling.has_value(), "there is an analytic method");
  results::Analytic failure{{results::Status::Unsupported, telling->what()}};
  failure.obstacle = telling->place;
  return failure;
}

}  // namespace headway::solvers
