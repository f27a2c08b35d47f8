#include <cmath>

#include "runtime/data/trace_reader.hpp"
#include "runtime/shared/blocks.hpp"
#include "runtime/solvers/lru/caches.hpp"
#include "runtime/solvers/lru/miss_counter.hpp"

namespace headway::solvers::lru {
namespace {

/// One of a lookup's formulas, as a function of the trace's record.
class RecordValue {
 public:
  RecordValue(const graph::Expressions& exprs, const graph::Formula& formula)
      : formula_(formula), inputs_(find_all(exprs, formula.expr, Op::Input)), evaluator_(exprs, formula.expr, inputs_) {
    for (const ExprId input : inputs_) fields_.push_back(exprs[input].input);
  }

  double of(const data::TraceRecord& record) {
    for (size_t i = 0; i < fields_.size(); ++i) evaluator_.set(i, record.fields[fields_[i]]);
    const double value = evaluator_.evaluate();
    if (!bounds_of(formula_).allow(value)) throw graph::ValueError(formula_, value);
    return value;
  }

 private:
  graph::Formula formula_;
  std::vector<ExprId> inputs_;
  std::vector<uint32_t> fields_;
  graph::Evaluator<double> evaluator_;
};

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
  std::map<Given, RecordValue> values;
  for (const auto& [what, formula] : lookup.given) {
    if (!find_all(step.graph.exprs, formula.expr, Op::Draw).empty()) return std::nullopt;
    values.try_emplace(what, step.graph.exprs, formula);
  }
  using Sizes = MissCounter::Sizes;
  MissCounter counter(cache.capacity.value_or(0), cache.window, cache.in_bytes ? Sizes::Unequal : Sizes::Equal);
  data::TraceReader reader(step.trace, step.graph.exprs);
  while (const std::optional<data::TraceRecord> record = reader.next()) {
    const auto value = [&](Given what) { return values.at(what).of(*record); };
    const graph::Blocks blocks = cache.block ? graph::blocks_of(value(Given::Offset), value(Given::Size), *cache.block)
                                             : graph::Blocks{static_cast<int64_t>(value(Given::Key)), 1};
    const graph::Resizing resizing =
        values.contains(Given::Op) ? graph::resizing_by(value(Given::Op)) : graph::Resizing::Never;
    for (int64_t i = 0; i < blocks.count; ++i)
      counter.reference(blocks.first + i, cache.in_bytes ? value(Given::Size) : 1, resizing);
  }
  counter.finish();
  answer.notes = reader.notes();
  report_misses(step.graph, counter, lookup.cache, cache, step.in_order, answer);
  return "LRU stack depths";
}

}  // namespace headway::solvers::lru
