#include "runtime/sim/measure/catalog.hpp"

#include "runtime/graph/control.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/sim/trace/shares.hpp"

namespace headway::sim {
namespace {

using results::Quantity;
using results::Statistic;
using results::Subject;

double ended_in(const Activity& activity) {
  return activity.completed + activity.lost + activity.cancelled + activity.abandoned;
}

std::set<results::MetricKey> recoveries_in(const graph::Graph& graph) {
  std::set<results::MetricKey> keys;
  for (const graph::Node& node : graph.nodes) {
    const auto* timeout = std::get_if<graph::Timeout>(&node.step);
    if (timeout == nullptr || timeout->counted.is_in_path) continue;
    const Subject subject{.workload = node.workload};
    if (timeout->retries > 0) keys.insert({subject, Quantity::Retries});
    if (timeout->fallback) keys.insert({subject, Quantity::Fallbacks});
  }
  return keys;
}

void list_lookups(MetricSink& sink, const Subject& subject, const Activity& activity, double duration) {
  sink.ratio({subject, Quantity::Throughput}, {activity.completed, duration});
  sink.ratio({subject, Quantity::MissRatio}, {activity.lost, activity.arrived});
  sink.ratio({subject, Quantity::HitRatio}, {activity.arrived - activity.lost, activity.arrived});
  sink.plain({subject, Quantity::Misses}, activity.lost);
}

std::vector<std::optional<uint32_t>> whole_and_member(const graph::Device& device, uint32_t member) {
  if (device.is_group) return {std::nullopt, member};
  return {std::nullopt};
}

}  // namespace

MetricCatalog::MetricCatalog(const Simulator& simulator, Subjects subjects)
    : graph_(simulator.graph), cancels_(services_in(graph_).cancels), recoveries_(recoveries_in(graph_)) {
  for (const Subject& subject : results::device_subjects(graph_)) scopes_[subject];
  // Each workload's account stands for the same servers, so they are counted for the first only.
  std::map<Subject, graph::WorkloadId> first_workloads;
  for (const AccountId id : simulator.image.accounts.ids()) {
    const AccountSetup& account = simulator.image.accounts[id];
    const graph::Device& device = graph_.devices[account.device];
    const auto add = [&](const Subject& subject) {
      Scope& scope = scopes_[subject];
      scope.accounts.push_back(id);
      if (account.servers > 0) scope.busy.push_back(id);
      if (first_workloads.try_emplace(subject, account.workload).first->second != account.workload) return;
      scope.servers += account.servers;
      scope.on_duty.push_back(id);
    };
    for (const std::optional<uint32_t> member : whole_and_member(device, account.member)) {
      if (account.is_own_work) {
        add_own_work(id, account, member);
        continue;
      }
      const std::array<Subject, 2> wholes{{{account.device, member}, {account.device, member, account.workload}}};
      if (account.part) add({account.device, member, std::nullopt, account.part});
      for (const Subject& whole : std::span(wholes).first(is_periodic(graph_.workloads[account.workload]) ? 1 : 2)) {
        if (!account.part) add(whole);
        if (account.part && graph_.scope_of(*account.part).is_whole_device) scopes_[whole].busy.push_back(id);
      }
    }
  }
  find_changing_duty();
  find_cells(simulator.image);
  if (subjects == Subjects::Wholes) keep_wholes();
}

void MetricCatalog::add_own_work(AccountId id, const AccountSetup& account, std::optional<uint32_t> member) {
  if (account.servers > 0) scopes_[{account.device, member, std::nullopt, account.part}].busy.push_back(id);
  if (graph_.scope_of(*account.part).is_whole_device) scopes_[{account.device, member}].busy.push_back(id);
}

void MetricCatalog::keep_wholes() {
  std::erase_if(scopes_, [&](const auto& scope) {
    const Subject& subject = scope.first;
    const bool gives_utilization =
        subject.part && graph_.named_metrics.has({{subject.device, subject.member}, Quantity::Utilization});
    return subject != subject.whole() && !graph_.named_metrics.has(subject) && !gives_utilization;
  });
}

void MetricCatalog::find_cells(const Image& image) {
  for (const CellId id : image.cells.ids()) {
    const auto [state, member] = image.cells[id];
    scopes_[{state}].cells.push_back(id);
    if (graph_.devices[state].is_group) scopes_[{state, member}].cells.push_back(id);
  }
}

void MetricCatalog::find_changing_duty() {
  for (auto& [subject, scope] : scopes_) {
    if (scope.servers > 0 && has_changing_duty(graph_, *subject.device)) {
      scope.overtime = scopes_.at({subject.device, subject.member, {}, subject.part}).busy;
    } else {
      scope.on_duty.clear();
    }
  }
}

double MetricCatalog::server_time_of(const Scope& scope, const Sample& sample) {
  double time = scope.on_duty.empty() ? sample.duration * scope.servers : 0;
  for (const AccountId id : scope.on_duty) time += sample.accounts[id].duty;
  for (const AccountId id : scope.overtime) time += sample.accounts[id].overtime;
  return time;
}

void MetricCatalog::list_spread(MetricSink& sink, const Subject& subject, Quantity quantity,
                                const stats::Histogram& values, double count, double ended) const {
  const graph::NamedMetrics& named = graph_.named_metrics;
  sink.ratio({subject, quantity, Statistic::Mean}, {values.sum(), count});
  for (const Statistic statistic : named.percentiles(subject, quantity))
    sink.percentile({subject, quantity, statistic}, values, statistic.argument);
  if (values.count() > 0) sink.plain({subject, quantity, Statistic::Max}, values.max());
  // Of the parts of a hybrid device only the sums are known.
  if (values.count() == 0 && count > 0) ended = 0;
  for (const Statistic statistic : named.statistics(subject, quantity, Statistic::Within))
    sink.ratio({subject, quantity, statistic}, {static_cast<double>(values.within(statistic.argument)), ended});
}

void MetricCatalog::list_common(MetricSink& sink, const Subject& subject, const Activity& activity,
                                double duration) const {
  sink.ratio({subject, Quantity::Throughput}, {activity.completed, duration});
  sink.ratio({subject, Quantity::Population}, {activity.presence, duration});
  list_spread(sink, subject, Quantity::Response, activity.response, activity.completed, ended_in(activity));
}

void MetricCatalog::list_requests(MetricSink& sink, const Subject& subject, const Activity& activity,
                                  double duration) const {
  list_common(sink, subject, activity, duration);
  sink.ratio({subject, Quantity::Failed}, {activity.lost, activity.lost + activity.completed});
  if (!subject.device) {
    sink.plain({subject, Quantity::Arrived}, activity.arrived);
    sink.plain({subject, Quantity::Completed}, activity.completed);
  }
  const bool of_path = subject.device && is_path(graph_.devices[*subject.device]);
  if (of_path) list_spread(sink, subject, Quantity::Elapsed, activity.wait, activity.completed, ended_in(activity));
  for (const auto& [quantity, count] :
       {std::pair(Quantity::Retries, activity.retries), {Quantity::Fallbacks, activity.fallbacks}}) {
    const results::MetricKey key{subject, quantity};
    if (of_path || recoveries_.contains(key) || graph_.named_metrics.has(key))
      sink.ratio(key, {count, activity.arrived});
  }
}

void MetricCatalog::list_workload(graph::WorkloadId id, const Sample& sample, MetricSink& sink) const {
  list_requests(sink, {.workload = id}, sample.workloads[id], sample.duration);
  for (const graph::Direction direction : graph::directions) {
    const Subject subject{.workload = id, .direction = direction};
    if (const auto own = sample.directions.find(subject); own != sample.directions.end()) {
      list_requests(sink, subject, own->second, sample.duration);
    } else if (graph_.named_metrics.has(subject)) {
      const bool is_all = constant_value(graph_.exprs, *graph_.workloads[id].op) == static_cast<double>(direction);
      list_requests(sink, subject, is_all ? sample.workloads[id] : Activity(), sample.duration);
    }
  }
}

void MetricCatalog::list_state(const Subject& subject, const Scope& scope, const Sample& sample,
                               MetricSink& sink) const {
  stats::Ratio mean;
  double most = -HUGE_VAL;
  for (const CellId id : scope.cells) {
    mean += {sample.levels[id].area, sample.duration};
    most = std::max(most, sample.levels[id].most);
  }
  sink.ratio(level_of(graph_, subject, Statistic::Mean), mean);
  sink.plain(level_of(graph_, subject, Statistic::Max), most);
}

void MetricCatalog::list_device(const Subject& subject, const Scope& scope, const Sample& sample,
                                MetricSink& sink) const {
  Activity merged;
  for (size_t i = 0; scope.accounts.size() > 1 && i < scope.accounts.size(); ++i)
    merged.merge(sample.accounts[scope.accounts[i]]);
  const Activity& activity = scope.accounts.size() == 1 ? sample.accounts[scope.accounts.front()] : merged;
  const graph::Device& device = graph_.devices[*subject.device];
  const graph::DeviceFacts facts = facts_of(device);
  if (facts.region != nullptr) {
    list_requests(sink, subject, activity, sample.duration);
    if (cancels_) sink.ratio({subject, Quantity::Cancelled}, {activity.cancelled, ended_in(activity)});
    return;
  }
  if (!facts.serves) {
    if (!scope.accounts.empty()) list_lookups(sink, subject, activity, sample.duration);
    return;
  }
  list_common(sink, subject, activity, sample.duration);
  list_spread(sink, subject, Quantity::Wait, activity.wait, activity.completed, ended_in(activity));
  if (!subject.part) sink.ratio({subject, Quantity::Dropped}, {activity.lost, activity.arrived});
  if (facts.abandons || graph_.named_metrics.has({subject, Quantity::Abandoned}))
    sink.ratio({subject, Quantity::Abandoned}, {activity.abandoned, activity.arrived});
  if (facts.starts_cold || graph_.named_metrics.has({subject, Quantity::Cold}))
    sink.ratio({subject, Quantity::Cold}, {activity.cold, facts.starts_cold ? activity.starts : activity.arrived});
  if (cancels_) sink.ratio({subject, Quantity::Cancelled}, {activity.cancelled, ended_in(activity) - activity.lost});
  if (std::holds_alternative<graph::Batcher>(device.kind))
    sink.ratio({subject, Quantity::Count, Statistic::Mean}, {activity.work, activity.starts});
  if (facts.is_storage)
    sink.ratio({subject, Quantity::Service, Statistic::Mean},
               {activity.response.sum() - activity.wait.sum(), activity.completed});
  if (subject.part && graph_.scope_of(*subject.part).is_whole_device && activity.completed > 0)
    sink.plain({subject, Quantity::Response, Statistic::Sd}, activity.response.standard_deviation());

  const double server_time = server_time_of(scope, sample);
  double busy = facts.other_work_at(subject.part).value_or(0) * server_time;
  for (const AccountId id : scope.busy) busy += sample.accounts[id].busy;
  const bool never_visited = scope.accounts.empty() && !facts.is_unlimited;
  sink.ratio({subject, Quantity::Utilization}, {busy, never_visited ? sample.duration : server_time});

  const double device_time = sample.duration * (subject.member ? 1 : device.members);
  if (const auto* queue = std::get_if<graph::Queue>(&device.kind); queue != nullptr && !queue->speedup.empty()) {
    sink.ratio({subject, Quantity::Saturation}, {activity.work, device_time * saturated_speed(*queue)});
  } else if (facts.sectors > 0) {
    sink.ratio({subject, Quantity::Saturation}, {activity.work, device_time});
    sink.ratio({subject, Quantity::SectorQueue, Statistic::Mean},
               {activity.presence, device_time * static_cast<double>(facts.sectors)});
  }
}

void MetricCatalog::list(const Sample& sample, MetricSink& sink) const {
  for (const graph::WorkloadId id : reported_workloads(graph_)) list_workload(id, sample, sink);
  for (const auto& [subject, scope] : scopes_) {
    if (scope.cells.empty()) {
      list_device(subject, scope, sample, sink);
    } else {
      list_state(subject, scope, sample, sink);
    }
  }
  list_shares(graph_, sample, sink);
  for (const auto& [key, ratio] : sample.ratios) sink.ratio(key, ratio);
  for (const auto& [key, values] : sample.counts) {
    const auto count = static_cast<double>(values.count());
    list_spread(sink, key.subject, key.quantity, values, count, count);
  }
}

}  // namespace headway::sim
