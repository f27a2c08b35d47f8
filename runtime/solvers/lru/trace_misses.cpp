#include <cmath>

#include "runtime/shared/trace_references.hpp"
#include "runtime/solvers/lru/caches.hpp"
#include "runtime/solvers/lru/miss_counter.hpp"

namespace headway::solvers::lru {
namespace {

void report_misses(const graph::Graph& graph, const MissCounter& counter, DeviceId id, const graph::Cache& cache,
                   bool exact, results::Answer& answer) {
  const auto references = static_cast<double>(counter.stack().references());
  const auto misses = static_cast<double>(counter.misses());
  answer.metrics[{{id}, Quantity::Misses}] = {misses, exact};
  answer.metrics[{{id}, Quantity::MissRatio}] = {misses / references, exact};
  answer.metrics[{{id}, Quantity::HitRatio}] = {1 - (misses / references), exact};
  if (misses > 1) answer.metrics[{{id}, Quantity::Headway, Statistic::Mean}] = {counter.mean_headway(), exact};
  answer.curves[{{id}, Quantity::MissRatio}] = {cache.in_bytes ? dimensions::size : dimensions::none, counter.curve(),
                                                exact && !cache.in_bytes};
  results::Curve sizes{.exact = exact};
  for (const auto& [size, count] : counter.working_sets())
    sizes.points.emplace_back(size, count / std::floor(references / cache.window.value_or(1)));
  report_working_set(graph, id, std::move(sizes), answer);
}

}  // namespace

std::optional<std::string> count_misses(const graph::Cache& cache, const TracedStep& step, results::Answer& answer) {
  const auto& lookup = std::get<graph::Lookup>(step.node.step);
  if (!cache.is_driven_by_keys() || cache.policy != graph::Replacement::Lru) return std::nullopt;
  if (cache.ttl || !follows_from_record(step.graph, lookup)) return std::nullopt;
  using Sizes = MissCounter::Sizes;
  MissCounter counter(cache.capacity.value_or(0), cache.window, cache.in_bytes ? Sizes::Unequal : Sizes::Equal);
  answer.notes = for_each_reference(step.graph, step.trace, lookup, [&](const graph::Reference& each) {
    counter.reference(each.key, each.size, each.resizing);
  });
  counter.finish();
  report_misses(step.graph, counter, lookup.cache, cache, step.in_order, answer);
  return "LRU stack depths";
}

}  // namespace headway::solvers::lru
