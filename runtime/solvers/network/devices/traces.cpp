#include "runtime/solvers/network/devices/traces.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/base/text.hpp"
#include "runtime/data/trace_reader.hpp"
#include "runtime/graph/blocks.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/solvers/lru/stack_depths.hpp"
#include "runtime/solvers/network/devices/caches.hpp"
#include "runtime/solvers/network/devices/models.hpp"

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

/// Counts the misses of LRU caches of many capacities at once.
class MissCounter {
 public:
  explicit MissCounter(const graph::Cache& cache) : cache_(cache), capacities_{cache.capacity.value_or(0)} {
    for (int step = 0; step <= 4 * 62; ++step) capacities_.push_back(std::round(std::exp2(step / 4.0)));
    std::ranges::sort(capacities_);
    capacities_.erase(std::ranges::unique(capacities_).begin(), capacities_.end());
    first_hits_.resize(capacities_.size() + 1);
  }

  void reference(int64_t key, double size) {
    const auto [depth, previous] = stack_.reference(key, size);
    largest_ = std::max(largest_, size);
    if (depth) ++first_hits_[static_cast<size_t>(std::ranges::lower_bound(capacities_, *depth) - capacities_.begin())];
    if (!depth || *depth > cache_.capacity.value_or(0)) {
      if (first_miss_ == 0) first_miss_ = stack_.references();
      last_miss_ = stack_.references();
      ++misses_;
    }
    if (!cache_.window) return;
    distinct_ += previous <= window_start_ ? 1 : 0;
    if (static_cast<double>(stack_.references() - window_start_) < *cache_.window) return;
    working_sets_[std::exchange(distinct_, 0)] += 1;
    window_start_ = stack_.references();
  }

  void report(graph::DeviceId id, bool in_order, results::Answer& answer) const {
    // With sizes, a cache is the top of the stack only if every entry fits and none comes back with another size.
    const bool exact = in_order && !stack_.sizes_vary() && (!cache_.in_bytes || largest_ <= cache_.capacity);
    const auto references = static_cast<double>(stack_.references());
    const auto misses = static_cast<double>(misses_);
    answer.metrics[{{id}, Quantity::Misses}] = {misses, exact};
    answer.metrics[{{id}, Quantity::MissRatio}] = {misses / references, exact};
    answer.metrics[{{id}, Quantity::HitRatio}] = {1 - (misses / references), exact};
    if (misses > 1)
      answer.metrics[{{id}, Quantity::Headway, Statistic::Mean}] = {
          (static_cast<double>(last_miss_ - first_miss_) / (misses - 1)) - 1, exact};
    results::Curve& curve = answer.curves[{{id}, Quantity::MissRatio}] = {
        cache_.in_bytes ? dimensions::size : dimensions::none, {}, exact && !cache_.in_bytes};
    double hits = 0;
    for (size_t i = 0; i < capacities_.size() && (i == 0 || capacities_[i - 1] < stack_.footprint()); ++i) {
      hits += first_hits_[i];
      if (capacities_[i] >= largest_) curve.points.emplace_back(capacities_[i], 1 - (hits / references));
    }
    results::Curve sizes{.exact = in_order};
    for (const auto& [size, count] : working_sets_)
      sizes.points.emplace_back(size, count / std::floor(references / cache_.window.value_or(1)));
    report_working_set(id, std::move(sizes), answer);
  }

 private:
  const graph::Cache& cache_;
  lru::StackDepths stack_;
  std::vector<double> capacities_;
  /// For each capacity, the references that hit there but in no smaller one.
  std::vector<double> first_hits_;
  double largest_ = 0;
  uint64_t misses_ = 0;
  uint64_t first_miss_ = 0;
  uint64_t last_miss_ = 0;
  uint64_t window_start_ = 0;
  double distinct_ = 0;
  std::map<double, double> working_sets_;
};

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
    MissCounter counter(cache);
    data::TraceReader reader(trace_, graph_.exprs);
    while (const std::optional<data::TraceRecord> record = reader.next()) {
      const auto value = [&](Given what) { return values.at(what).of(*record); };
      const graph::Blocks blocks = cache.block
                                       ? graph::blocks_of(value(Given::Offset), value(Given::Size), *cache.block)
                                       : graph::Blocks{static_cast<int64_t>(value(Given::Key)), 1};
      for (int64_t i = 0; i < blocks.count; ++i)
        counter.reference(blocks.first + i, cache.in_bytes ? value(Given::Size) : 1);
    }
    counter.report(lookup.cache, in_order, result_);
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
