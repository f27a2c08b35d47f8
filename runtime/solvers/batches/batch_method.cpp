// The batch method: one Poisson workload goes straight to one batch, which waits nowhere on its path.
//
// In `w -> batch(q) { disk -> sleep(count * 1 ms) }` a batch of n takes the disk's time and n ms.
#include <fmt/core.h>

#include <algorithm>

#include "runtime/graph/control.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/solvers/batches/bulk_service.hpp"
#include "runtime/solvers/methods.hpp"

namespace headway::solvers::batches {
namespace {

using graph::ExprId;
using graph::NodeId;
using graph::Op;
using results::Quantity;
using results::Statistic;
using results::Subject;

/// The steps of a route that is one straight line, with those that do nothing left out.
struct StraightRoute {
  const graph::Node* batch = nullptr;
  std::vector<const graph::Node*> body{};
};

[[noreturn]] void refuse(const graph::Node& node, std::string_view what) {
  throw Unsupported(fmt::format("it has no formula for a batch {}", what), node.span);
}

bool is_active(const graph::Workload& workload) { return !std::holds_alternative<graph::Idle>(workload.source); }

const graph::Node* first_batch(const graph::Graph& graph) {
  const auto found = std::ranges::find_if(graph.nodes, [&](const graph::Node& node) {
    return std::holds_alternative<graph::Batch>(node.step) && is_active(graph.workloads[node.workload]);
  });
  return found != graph.nodes.end() ? &*found : nullptr;
}

Applicability has_batches(const graph::Graph& graph) {
  if (first_batch(graph) != nullptr && !reaction_in(graph)) return {};
  return {Unsupported("it has no batches, or it reacts", {}, Relevance::MeantForOtherModels)};
}

StraightRoute straight_route(const graph::Graph& graph) {
  using namespace graph;
  StraightRoute route{first_batch(graph)};
  if (std::ranges::count_if(graph.workloads, is_active) > 1) refuse(*route.batch, "among several workloads");
  bool is_inside = false;
  std::set<NodeId> seen;
  for (NodeId at = graph.workloads[route.batch->workload].entry; !std::holds_alternative<Finish>(graph.nodes[at].step);
       at = successors(graph.nodes[at]).front()) {
    const Node& node = graph.nodes[at];
    const auto is = [&]<class... Steps>() { return (std::holds_alternative<Steps>(node.step) || ...); };
    if (const auto device = device_of(node); device && graph.devices[*device].is_group) refuse(node, "with a group");
    if (!seen.insert(at).second) refuse(node, "in a loop");
    if (&node == route.batch || is.operator()<Join>()) {
      is_inside = !is_inside;
    } else if (is_inside && is.operator()<Visit, Sleep>()) {
      route.body.push_back(&node);
    } else if (!is.operator()<Assign, Label, Enter, Leave>()) {
      refuse(node, fmt::format("with a step '{}' {} it", kind_of(node), is_inside ? "inside" : "outside"));
    }
  }
  return route;
}

class BatchSolver {
 public:
  explicit BatchSolver(const graph::Graph& graph)
      : graph_(graph),
        route_(straight_route(graph)),
        batch_(std::get<graph::Batch>(route_.batch->step)),
        batcher_(std::get<graph::Batcher>(graph.devices[batch_.batcher].kind)),
        linger_(graph.exprs[batcher_.linger.expr].value),
        random_(graph.exprs),
        rate_(poisson_rate()),
        limit_(limit_in_members()),
        time_(random_.build().constant(0)) {
    for (const graph::Node* node : route_.body) add_time(*node);
  }

  results::Analytic solve() {
    const Moments full = random_.moments(for_count(time_, limit_));
    if (!std::isfinite(full.second)) refuse(*route_.batch, "whose time has no finite variance");
    if (const double most = limit_ * batcher_.in_flight / full.mean; rate_ >= most * (1 - 1e-12)) {
      throw Unstable(fmt::format("'{}' is overloaded: {} arrive, and full batches can serve {}",
                                 graph_.devices[batch_.batcher].name, format_quantity(rate_, dimensions::rate, 4),
                                 format_quantity(most, dimensions::rate, 4)),
                     full.exact || rate_ > 1.01 * most);
    }
    const std::optional<BulkService> found = linger_ == 0 && batcher_.in_flight == 1 ? one_at_a_time() : never_held();
    if (!found) refuse(*route_.batch, "of so many members, or so close to its batcher's capacity");
    service_ = *found;
    report();
    return result_;
  }

 private:
  double poisson_rate() {
    const graph::Workload& workload = graph_.workloads[route_.batch->workload];
    const auto* renewal = std::get_if<graph::Renewal>(&workload.source);
    if (renewal == nullptr || workload.at_once || !random_.exponential_draw(renewal->gap.expr))
      refuse(*route_.batch, "whose arrivals are not Poisson");
    return 1 / random_.moments(renewal->gap.expr).mean;
  }

  double limit_in_members() const {
    const double weight = graph::constant_value(graph_.exprs, batch_.weight.expr).value_or(0);
    if (weight == 0) refuse(*route_.batch, "that is limited by sizes which vary");
    const double fits = batcher_.limit / weight;
    const double whole = std::floor(fits * (1 + 1e-12));
    if (linger_ > 0 && whole >= 1 && fits > whole * (1 + 1e-12))
      refuse(*route_.batch, "that lingers, and whose members cannot fill it exactly");
    return std::max(1.0, whole);
  }

  void add_time(const graph::Node& node) {
    const auto* visit = std::get_if<graph::Visit>(&node.step);
    const graph::Formula& time = visit != nullptr ? visit->service : std::get<graph::Sleep>(node.step).time;
    for (const ExprId part : closure(graph_.exprs, {&time.expr, 1}, graph::Variables::ThroughDefinitions)) {
      const graph::Expr& expr = graph_.exprs[part];
      if (expr.op == Op::Sum && !graph::constant_value(graph_.exprs, expr.operands.front()))
        refuse(node, "whose time depends on a sum of random values");
    }
    times_.push_back(time);
    time_ = times_.size() == 1 ? time.expr : random_.build().add(time_, time.expr);
    if (visit == nullptr) return;
    const graph::Device& device = graph_.devices[visit->device];
    const auto* queue = std::get_if<graph::Queue>(&device.kind);
    const bool never_waits = queue != nullptr ? queue->servers >= batcher_.in_flight && queue->speedup.empty() &&
                                                    !queue->outages && !queue->level
                                              : std::holds_alternative<graph::Delay>(device.kind);
    if (!never_waits)
      refuse(node, fmt::format("at '{}', where it can wait or its time depends on others", device.name));
    visits_[visit->device].push_back(time.expr);
  }

  ExprId for_count(ExprId time, double count) {
    std::map<ExprId, double> sums;
    for (const auto& [term, variable] : batch_.sums) sums[variable] = count * graph_.exprs[term.expr].value;
    const auto [entry, is_new] = for_counts_.try_emplace({time, count});
    if (is_new) entry->second = random_.substitute(time, sums);
    return entry->second;
  }

  std::optional<BulkService> one_at_a_time() {
    if (for_count(time_, 1) == time_ && random_.exponential_draw(time_)) {
      result_.method = "M/M[1,b]/1";
      return exponential_bulk_service(rate_, limit_, random_.moments(time_).mean);
    }
    result_.method = "the embedded chain of M/G[1,b]/1";
    return general_bulk_service(rate_, limit_, [&](double count) {
      const ExprId time = for_count(time_, count);
      return BatchTime{random_.moments(time), random_.pmf({time})};
    });
  }

  /// Batches leave more evenly than a Poisson stream, and those that are not full at least a linger apart.
  std::optional<BulkService> never_held() {
    constexpr double never = 1e-12;
    std::optional<BulkService> found = lingering(rate_, limit_, linger_);
    if (!found) return found;
    service_ = *found;
    const auto ends_in_time = [&](double count) {
      const std::shared_ptr<const Pmf> time = random_.pmf({for_count(time_, count)});
      return time->exact && time->atoms.back().value <= linger_ * batcher_.in_flight ? 0.0 : 1.0;
    };
    const double out = batch_rate() * mean_of(time_);
    if (poisson_tail(out, batcher_.in_flight) > never &&
        (poisson_tail(rate_ * linger_, limit_ - 1) > never || over_batches(ends_in_time) > never))
      refuse(*route_.batch, "that can wait for others to end, unless it has no linger and is the only one in flight");
    result_.method = "Poisson counts of a linger";
    return found;
  }

  double over_batches(const std::function<double(double count)>& value) const {
    double mean = 0;
    for (size_t count = 1; count < service_.counts.size(); ++count) {
      if (service_.counts[count] > 1e-16) mean += service_.counts[count] * value(static_cast<double>(count));
    }
    return mean;
  }
  double batch_rate() const { return rate_ / over_batches(std::identity()); }
  double mean_for(ExprId time, double count) {
    const Moments moments = random_.moments(for_count(time, count));
    service_.exact = service_.exact && moments.exact;
    return moments.mean;
  }
  double mean_of(ExprId time) {
    return over_batches([&](double count) { return mean_for(time, count); });
  }

  /// A device's figures are also those of its one workload.
  void put(Subject subject, Quantity quantity, Statistic statistic, Figure figure) {
    result_.metrics[{subject, quantity, statistic}] = {figure.value, figure.exact && service_.exact};
    if (subject.workload) return;
    subject.workload = route_.batch->workload;
    put(subject, quantity, statistic, figure);
  }
  void put(const Subject& subject, Quantity quantity, double value) {
    put(subject, quantity, Statistic::Value, {value, true});
  }

  void put_time(const Subject& subject, Quantity quantity, double mean, const TimeDistributionPtr& times) {
    put(subject, quantity, Statistic::Mean, {mean, true});
    if (!times) return;
    for (const Statistic statistic : graph_.named_metrics.percentiles(subject, quantity)) {
      if (const auto figure = percentile(*times, statistic.argument)) put(subject, quantity, statistic, *figure);
    }
    for (const Statistic statistic : graph_.named_metrics.statistics(subject, quantity, Statistic::Within)) {
      if (const auto figure = chance_within(*times, statistic.argument)) put(subject, quantity, statistic, *figure);
    }
  }

  void put_flow(const Subject& subject, double rate, double response, const TimeDistributionPtr& times) {
    put(subject, Quantity::Throughput, rate);
    put(subject, Quantity::Population, rate * response);
    put(subject, subject.device ? Quantity::Dropped : Quantity::Failed, 0);
    put_time(subject, Quantity::Response, response, times);
  }

  /// Its saturation is the utilization that full batches would give it.
  void put_load(const Subject& subject, ExprId time, double servers) {
    put(subject, Quantity::Utilization, batch_rate() * mean_of(time) / servers);
    put(subject, Quantity::Saturation, rate_ / limit_ * mean_for(time, limit_) / servers);
  }

  void report() {
    for (const graph::Formula& time : times_) {
      over_batches([&](double count) {
        const double mean = mean_for(time.expr, count);
        return mean >= 0 && std::isfinite(mean) ? mean : throw graph::ValueError(time, mean);
      });
    }
    const double members = over_batches(std::identity());
    const double response =
        service_.wait + (over_batches([&](double count) { return count * mean_for(time_, count); }) / members);
    const Subject batcher{batch_.batcher};
    put_flow({.workload = route_.batch->workload}, rate_, response, service_.responses);
    put_flow(batcher, rate_, response, service_.responses);
    put_time(batcher, Quantity::Wait, service_.wait, service_.waits);
    put(batcher, Quantity::Count, Statistic::Mean, {members, true});
    put_load(batcher, time_, batcher_.in_flight);
    for (const auto& [id, times] : visits_) {
      ExprId all = random_.build().constant(0);
      for (const ExprId time : times) all = random_.build().add(all, time);
      const auto visits = static_cast<double>(times.size());
      put_flow({id}, batch_rate() * visits, mean_of(all) / visits, nullptr);
      put_time({id}, Quantity::Wait, 0, zero_time());
      if (const graph::Queue* queue = queue_in(graph_.devices[id])) put_load({id}, all, queue->servers);
    }
  }

  const graph::Graph& graph_;
  StraightRoute route_;
  const graph::Batch& batch_;
  const graph::Batcher& batcher_;
  double linger_;
  RandomVariables random_;
  double rate_;
  double limit_;
  /// Of the whole path, of its steps, and of its visits to each device.
  ExprId time_;
  std::vector<graph::Formula> times_;
  std::map<graph::DeviceId, std::vector<ExprId>> visits_;
  std::map<std::pair<ExprId, double>, ExprId> for_counts_;
  BulkService service_;
  results::Analytic result_;
};

results::Analytic solve_batches(const graph::Graph& graph) { return BatchSolver(graph).solve(); }

}  // namespace
}  // namespace headway::solvers::batches

namespace headway::solvers {

const Method batch_method{"bulk service", Method::Accuracy::Exact, Method::Cost::StateSpace, batches::has_batches,
                          batches::solve_batches};

}  // namespace headway::solvers
