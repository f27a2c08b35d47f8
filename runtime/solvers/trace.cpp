#include "runtime/solvers/trace.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/base/text.hpp"
#include "runtime/data/trace_reader.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/shared/blocks.hpp"
#include "runtime/solvers/lru/miss_counter.hpp"
#include "runtime/solvers/lru/caches.hpp"
#include "runtime/solvers/network/models.hpp"

namespace headway::solvers {
namespace {

using graph::ExprId;
using graph::Given;
using graph::Op;
using results::Quantity;
using results::Statistic;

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

void report_misses(const lru::MissCounter& counter, graph::DeviceId id, const graph::Cache& cache, bool exact,
                   results::Answer& answer) {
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
  report_working_set(id, std::move(sizes), answer);
}

class TraceSolver {
 public:
  TraceSolver(const graph::Graph& graph, const graph::Trace& trace) : graph_(graph), trace_(trace) {}

  /// Follows the route for as long as every record does.
  std::optional<results::Analytic> solve(graph::NodeId id) {
    const Digraph flow = control_flow(graph_, graph::Arms::WithSomeChance);
    bool in_order = true;
    bool on_time = trace_.time.has_value();
    while (!reachable(flow, flow[id.index])[id.index]) {
      const graph::Node& node = graph_.nodes[id];
      const std::optional<graph::DeviceId> device = device_of(node);
      const bool only_use = device && std::ranges::count(graph_.nodes, device, graph::device_of) == 1 &&
                            !graph_.devices[*device].is_group;
      const graph::DeviceKind* kind = device ? &graph_.devices[*device].kind : nullptr;
      if (const auto* lookup = std::get_if<graph::Lookup>(&node.step); lookup != nullptr && only_use)
        count_misses(*lookup, in_order);
      if (const auto* drum = std::get_if<graph::Drum>(kind); drum != nullptr && only_use && on_time)
        solve_drum(*device, *drum);
      const auto* queue = std::get_if<graph::Queue>(kind);
      if (flow[id.index].size() != 1 || (queue != nullptr && queue->capacity) || starts_branches(node)) break;
      if (device || std::holds_alternative<graph::Sleep>(node.step)) {
        const bool one_line =
            queue != nullptr && only_use && queue->servers == 1 && queue->discipline == graph::Discipline::Fcfs;
        in_order = in_order && (one_line || !trace_.time);
        on_time = false;
      }
      id = graph::NodeId(flow[id.index].front());
    }
    if (methods_.empty()) return std::nullopt;
    result_.method = join_words(methods_, "and");
    result_.of_trace = true;
    result_.notes.emplace_back(
        "Of a trace the analytic engine gives only what its caches and drums make of it, from start to end.");
    return result_;
  }

 private:
  void count_misses(const graph::Lookup& lookup, bool in_order) {
    const auto& cache = std::get<graph::Cache>(graph_.devices[lookup.cache].kind);
    if (!cache.is_driven_by_keys() || cache.policy != graph::Replacement::Lru) return;
    std::map<Given, RecordValue> values;
    for (const auto& [what, formula] : lookup.given) {
      if (!find_all(graph_.exprs, formula.expr, Op::Draw).empty()) return;
      values.try_emplace(what, graph_.exprs, formula);
    }
    using Sizes = lru::MissCounter::Sizes;
    lru::MissCounter counter(cache.capacity.value_or(0), cache.window, cache.in_bytes ? Sizes::Unequal : Sizes::Equal);
    data::TraceReader reader(trace_, graph_.exprs);
    while (const std::optional<data::TraceRecord> record = reader.next()) {
      const auto value = [&](Given what) {
        const double result = values.at(what).of(*record);
        if (!bounds_of(lookup.given.at(what)).allow(result)) throw graph::ValueError(lookup.given.at(what), result);
        return result;
      };
      const graph::Blocks blocks = cache.block
                                       ? graph::blocks_of(value(Given::Offset), value(Given::Size), *cache.block)
                                       : graph::Blocks{static_cast<int64_t>(value(Given::Key)), 1};
      const graph::Resizing resizing =
          values.contains(Given::Op) ? graph::resizing_by(value(Given::Op)) : graph::Resizing::Never;
      for (int64_t i = 0; i < blocks.count; ++i)
        counter.reference(blocks.first + i, cache.in_bytes ? value(Given::Size) : 1, resizing);
    }
    counter.finish();
    result_.notes = reader.notes();
    report_misses(counter, lookup.cache, cache, in_order, result_);
    methods_.emplace_back("LRU stack depths");
  }

  void solve_drum(graph::DeviceId id, const graph::Drum& drum) {
    data::TraceReader reader(trace_, graph_.exprs);
    double gaps = -1;
    double squares = 0;
    double last = 0;
    while (const std::optional<data::TraceRecord> record = reader.next()) {
      squares += std::pow(record->time - std::exchange(last, record->time), 2);
      gaps += 1;
    }
    result_.notes = reader.notes();
    if (last == 0) return;
    Calculus calculus({});
    const std::unique_ptr<DeviceModel> model = drum_model(calculus, drum);
    Situation situation{{{gaps / last}, Moments{last / gaps, squares / gaps}.scv()}};
    if (model->load(situation.arrivals.rates) >= 1) return;
    const DeviceTimes times = model->solve(situation.arrivals).times.front();
    situation.population = gaps / last * (times.wait + times.in_service);
    DeviceFigures figures;
    model->report(situation, figures);
    figures.put({}, Quantity::Response, Statistic::Mean, times.wait + times.in_service);
    figures.put({}, Quantity::Utilization, Statistic::Value, gaps / last * times.busy);
    figures.put({}, Quantity::Saturation, Statistic::Value, gaps / last * times.load);
    figures.put({}, Quantity::Throughput, Statistic::Value, gaps / last);
    figures.add_to({id}, 1, result_);
    methods_.emplace_back("the drum's queues at the trace's mean rate and variance");
  }

  const graph::Graph& graph_;
  const graph::Trace& trace_;
  results::Analytic result_;
  std::vector<std::string> methods_;
};

}  // namespace

std::optional<results::Analytic> solve_trace(const graph::Graph& graph) {
  std::vector<const graph::Workload*> active;
  for (const graph::Workload& workload : graph.workloads) {
    if (!std::holds_alternative<graph::Idle>(workload.source)) active.push_back(&workload);
  }
  const auto* trace = active.size() == 1 ? std::get_if<graph::Trace>(&active.front()->source) : nullptr;
  const bool worth_a_look = std::ranges::any_of(graph.devices, graph::is_storage);
  return trace != nullptr && worth_a_look ? TraceSolver(graph, *trace).solve(active.front()->entry) : std::nullopt;
}

}  // namespace headway::solvers
