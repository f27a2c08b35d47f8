#include "runtime/sim/run/warm_up.hpp"

#include <algorithm>

#include "runtime/graph/queries.hpp"
#include "runtime/stats/warm_up.hpp"

namespace headway::sim {

using graph::WorkloadId;
using stats::Ratio;

Watch::Watch(const Simulator& simulator) : ends(routes_always_end(simulator.graph)) {
  for (const WorkloadId id : reported_workloads(simulator.graph)) {
    if (simulator.image.source_handlers[id]) workloads.push_back(id);
  }
}

PerWorkload Watch::observe(Replication& replication) const {
  PerWorkload times = replication.meter().visit_times();
  for (const WorkloadId id : workloads) {
    if (!ends[id]) continue;
    times[id] = replication.meter().response(id);
    const Ratio failing = replication.meter().time_to_end(id);
    if (times[id].denominator == 0 && failing.numerator > 0) times[id] = failing;
  }
  return times;
}

WarmUp::WarmUp(const Simulator& simulator, const Watch& watch, Ensemble& replications)
    : unsettled(watch.workloads),
      graph_(simulator.graph),
      watch_(watch),
      replications_(replications),
      window_(std::max<uint64_t>(256, 8 * simulator.image.stations.size())),
      series_(graph_.workloads.size()) {}

void WarmUp::run_round() {
  constexpr size_t windows = 32;
  if (!crowding_.empty()) {
    for (std::vector<Ratio>& old : series_) stats::merge_pairs(old);
    stats::merge_pairs(crowding_);
    window_ *= 2;
  }
  const size_t count = windows - crowding_.size();
  const auto seen = replications_.run([&](Replication& replication, size_t) {
    std::vector<std::pair<PerWorkload, double>> at_edges{{watch_.observe(replication), 0}};
    for (size_t window = 0; window < count; ++window) {
      replication.advance({.events = window_});
      at_edges.emplace_back(watch_.observe(replication), replication.crowding());
    }
    return at_edges;
  });
  for (size_t window = 0; window < count; ++window) {
    Ratio& crowd = crowding_.emplace_back();
    for (const auto& each : seen) crowd += Ratio{each[window + 1].second, 1};
    for (const WorkloadId id : watch_.workloads) {
      Ratio& sum = series_[id].emplace_back();
      for (const auto& each : seen) sum += each[window + 1].first[id] - each[window].first[id];
    }
  }
}

/// Every user must have been round a few times, and an open workload must have turned its backlog over.
bool WarmUp::has_turned_over(WorkloadId id) {
  const auto* users = std::get_if<graph::Users>(&graph_.workloads[id].source);
  const double each = total(series_[id]).denominator / static_cast<double>(replications_.size());
  const auto in_flight = [&](const Replication& replication) { return replication.in_flight(id); };
  const auto present = static_cast<double>(users != nullptr ? users->count : replications_.ask_first(in_flight));
  if (each < 5 && present < 5) rare.push_back(id);
  return each >= std::max(5.0, 4 * present);
}

void WarmUp::judge(Load load) {
  const bool warm = replications_.ask_first(&Replication::devices_have_warmed_up);
  rare.clear();
  // A workload that has settled once is not asked again, or chance alone would keep some of many unsettled.
  std::erase_if(unsettled, [&](WorkloadId id) {
    // Users' response times settle long before their crowd has spread over bottlenecks of equal speed.
    const bool closed = std::holds_alternative<graph::Users>(graph_.workloads[id].source);
    if (load == Load::Changing && !closed) return warm;
    return warm && has_turned_over(id) &&
           (load == Load::Changing || (stats::has_settled(series_[id]) && (!closed || stats::has_settled(crowding_))));
  });
}

}  // namespace headway::sim
