#include "runtime/sim/measure/catalog.hpp"

#include "runtime/graph/queries.hpp"
#include "runtime/sim/trace/shares.hpp"

namespace headway::sim {
namespace {

using results::Quantity;
using results::Statistic;
using results::Subject;

void list_spread(MetricSink& sink, const Subject& subject, Quantity quantity, const stats::Histogram& values,
                 double count) {
  sink.ratio({subject, quantity, Statistic::Mean}, {values.sum(), count});
  for (const auto& [statistic, share] : results::percentiles)
    sink.percentile({subject, quantity, statistic}, values, share);
  if (values.count() > 0) sink.plain({subject, quantity, Statistic::Max}, values.max());
}

void list_common(MetricSink& sink, const Subject& subject, const Activity& activity, double duration) {
  sink.ratio({subject, Quantity::Throughput}, {activity.completed, duration});
  sink.ratio({subject, Quantity::Population}, {activity.presence, duration});
  list_spread(sink, subject, Quantity::Response, activity.response, activity.completed);
}

void list_lookups(MetricSink& sink, const Subject& subject, const Activity& activity, double duration) {
  sink.ratio({subject, Quantity::Throughput}, {activity.completed, duration});
  sink.ratio({subject, Quantity::MissRatio}, {activity.lost, activity.arrived});
  sink.ratio({subject, Quantity::HitRatio}, {activity.arrived - activity.lost, activity.arrived});
  sink.plain({subject, Quantity::Misses}, activity.lost);
}

}  // namespace

MetricCatalog::MetricCatalog(const Simulator& simulator)
    : graph_(simulator.graph), cancels_(services_in(graph_).cancels) {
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
      if (first_workloads.try_emplace(subject, account.workload).first->second == account.workload)
        scope.servers += account.servers;
    };
    for (const std::optional<uint32_t> member : {std::optional<uint32_t>(), std::optional(account.member)}) {
      if (member && !device.is_group) continue;
      const std::array<Subject, 2> wholes{{{account.device, member}, {account.device, member, account.workload}}};
      if (account.part) add({account.device, member, std::nullopt, account.part});
      for (const Subject& whole : wholes) {
        if (!account.part) add(whole);
        if (account.part && graph_.scope_of(*account.part).is_whole_device) scopes_[whole].busy.push_back(id);
      }
    }
  }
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
    list_common(sink, subject, activity, sample.duration);
    sink.ratio({subject, Quantity::Failed}, {activity.lost, activity.lost + activity.completed});
    if (cancels_)
      sink.ratio({subject, Quantity::Cancelled},
                 {activity.cancelled, activity.cancelled + activity.lost + activity.completed});
    return;
  }
  if (!facts.serves) {
    if (!scope.accounts.empty()) list_lookups(sink, subject, activity, sample.duration);
    return;
  }
  list_common(sink, subject, activity, sample.duration);
  list_spread(sink, subject, Quantity::Wait, activity.wait, activity.completed);
  if (!subject.part) sink.ratio({subject, Quantity::Dropped}, {activity.lost, activity.arrived});
  if (cancels_)
    sink.ratio({subject, Quantity::Cancelled}, {activity.cancelled, activity.cancelled + activity.completed});
  if (facts.is_storage)
    sink.ratio({subject, Quantity::Service, Statistic::Mean},
               {activity.response.sum() - activity.wait.sum(), activity.completed});
  if (subject.part && graph_.scope_of(*subject.part).is_whole_device && activity.completed > 0)
    sink.plain({subject, Quantity::Response, Statistic::Sd}, activity.response.standard_deviation());

  const double server_time = sample.duration * scope.servers;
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
  for (const graph::WorkloadId id : sample.workloads.ids()) {
    const Activity& activity = sample.workloads[id];
    const Subject subject{.workload = id};
    list_common(sink, subject, activity, sample.duration);
    sink.ratio({subject, Quantity::Failed}, {activity.lost, activity.lost + activity.completed});
    sink.plain({subject, Quantity::Arrived}, activity.arrived);
    sink.plain({subject, Quantity::Completed}, activity.completed);
  }
  for (const auto& [subject, scope] : scopes_) list_device(subject, scope, sample, sink);
  list_shares(graph_, sample, sink);
  for (const auto& [key, ratio] : sample.ratios) sink.ratio(key, ratio);
  for (const auto& [key, values] : sample.counts) {
    list_spread(sink, key.subject, key.quantity, values, static_cast<double>(values.count()));
    if (key.quantity == Quantity::WorkingSet) sink.percentile({key.subject, key.quantity, Statistic::P1}, values, 0.01);
  }
}

}  // namespace headway::sim
