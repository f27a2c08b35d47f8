#include "runtime/sim/trace/profile.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "runtime/graph/queries.hpp"
#include "runtime/stats/buckets.hpp"

namespace headway::sim {

namespace {

/// The members of a batch take the path of the oldest, which may be in another workload's route.
void add_shared_batches(const graph::Graph& graph, std::set<std::pair<graph::WorkloadId, graph::DeviceId>>& uses) {
  Digraph flow = control_flow(graph, graph::Arms::All);
  std::map<uint32_t, std::vector<uint32_t>> bodies;
  std::map<graph::WorkloadId, std::vector<uint32_t>> entries;
  for (const graph::Node& node : graph.nodes) {
    if (const auto* batch = std::get_if<graph::Batch>(&node.step)) bodies[batch->line].push_back(batch->body.index);
  }
  for (const graph::NodeId id : graph.nodes.ids()) {
    const auto* batch = std::get_if<graph::Batch>(&graph.nodes[id].step);
    if (batch == nullptr) continue;
    flow[id.index] = bodies[batch->line];
    flow[id.index].push_back(batch->next.index);
    flow[batch->end.index].clear();
    entries[graph.nodes[id].workload].push_back(id.index);
  }
  for (const auto& [workload, batches] : entries) {
    const std::vector<bool> reached = reachable(flow, batches);
    for (const graph::NodeId id : graph.nodes.ids()) {
      if (const auto device = reached[id.index] ? device_of(graph.nodes[id]) : std::nullopt)
        uses.emplace(workload, *device);
    }
  }
}

}  // namespace

IdVector<graph::WorkloadId, std::vector<graph::DeviceId>> charged_devices(const graph::Graph& graph) {
  std::set<std::pair<graph::WorkloadId, graph::DeviceId>> uses;
  for (const graph::Node& node : graph.nodes) {
    if (const auto device = device_of(node)) uses.emplace(node.workload, *device);
  }
  add_shared_batches(graph, uses);
  IdVector<graph::WorkloadId, std::vector<graph::DeviceId>> devices(graph.workloads.size());
  for (const auto& [workload, device] : uses) devices[workload].push_back(device);
  return devices;
}

void Charges::add(const Charges& other, double weight) {
  requests += weight * other.requests;
  response += weight * other.response;
  times.resize(std::max(times.size(), other.times.size()));
  for (size_t i = 0; i < other.times.size(); ++i) times[i] += weight * other.times[i];
}

double Charges::distance_to(const Charges& other) const {
  double sum = 0;
  for (size_t i = 0; i < times.size(); ++i) sum += std::abs((times[i] / requests) - (other.times[i] / other.requests));
  return sum;
}

Band& Profile::band_of(double response) {
  // 32 to each power of two.
  constexpr stats::Buckets widths{47};
  return bands_[widths.of(std::bit_cast<uint64_t>(std::max(response, stats::negligible_time)))];
}

void Profile::merge(const Profile& other) {
  for (const auto& [index, theirs] : other.bands_) {
    Band& band = bands_[index];
    band.all.add(theirs.all);
    if (theirs.waterfall.spans.empty() || !band.prefers(theirs.example)) continue;
    band.example = theirs.example;
    band.waterfall = theirs.waterfall;
  }
}

Charges Profile::slowest(double share) const {
  double wanted = 0;
  for (const auto& [index, band] : bands_) wanted += band.all.requests;
  wanted *= share;
  Charges sum;
  for (auto band = bands_.rbegin(); band != bands_.rend() && sum.requests < wanted; ++band)
    sum.add(band->second.all, std::min(1.0, (wanted - sum.requests) / band->second.all.requests));
  return sum;
}

results::Waterfall Profile::waterfall_at(double share) const {
  const double rank = share * slowest(1).requests;
  const Band* nearest = nullptr;
  double least_gap = HUGE_VAL;
  double below = 0;
  for (const auto& [index, band] : bands_) {
    const double gap = std::max({0.0, below - rank, rank - below - band.all.requests});
    below += band.all.requests;
    if (!band.waterfall.spans.empty() && gap < least_gap) std::tie(nearest, least_gap) = std::pair(&band, gap);
  }
  return nearest != nullptr ? nearest->waterfall : results::Waterfall();
}

}  // namespace headway::sim
