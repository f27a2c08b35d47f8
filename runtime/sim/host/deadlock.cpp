// A request that can move is taken to free all that it holds, and to cancel all that it could. What even that would not
// set going is stuck for good. So there are no false alarms, and a deadlock that is still forming is found next time.
#include "runtime/sim/host/deadlock.hpp"

#include <absl/container/flat_hash_map.h>
#include <fmt/format.h>

#include <algorithm>

#include "runtime/base/digraph.hpp"
#include "runtime/kernel/containers.hpp"
#include "runtime/results/metrics.hpp"
#include "runtime/sim/mechanisms/batcher.hpp"

namespace headway::sim {
namespace {

using kernel::Request;
using kernel::Station;

std::string station_name(const Simulator& simulator, StationId id) {
  const auto& stations = simulator.image.stations;
  const graph::DeviceId device = stations[id].device.value_or(graph::DeviceId());
  uint32_t member = 0;
  while (member < id.index && stations[StationId(id.index - member - 1)].device == device) ++member;
  const results::Subject subject{device,
                                 simulator.graph.devices[device].is_group ? std::optional(member) : std::nullopt};
  return fmt::format("'{}'", results::name_of(subject, simulator.graph));
}

bool has_line(const Station& station) { return !is_empty(station.line) || station.ranked_line.size > 0; }

/// The vertices are the stations, and then two for each request: that it moves, and that it is cancelled.
class Waits {
 public:
  Waits(const Simulator& simulator, const Memory& memory)
      : simulator_(simulator), stations_(simulator.image.stations.size()), frees_(stations_), waits_for_(stations_) {
    for (uint32_t i = 0; i < stations_; ++i) {
      const Station& station = memory.station(StationId(i));
      if (station.kind == StationKind::Gate) {
        add_gate(station);
      } else if (has(station.features, kernel::Varies) ||
                 (station.kind != StationKind::Pool && station.kept < station.servers)) {
        moving_.push_back(i);
      }
    }
    memory.for_each_request([this](Request* request) { add(request); });
  }

  /// Its vertices in order; empty if nothing is stuck.
  std::vector<uint32_t> cycle() const {
    const std::vector<bool> freed = reachable(frees_, moving_);
    const auto stuck = std::ranges::find_if(waiting_, [&](uint32_t vertex) { return !freed[vertex]; });
    if (stuck == waiting_.end()) return {};
    std::vector<uint32_t> path;
    std::vector<bool> seen(freed.size());
    uint32_t at = *stuck;
    for (; !seen[at]; at = waits_for_[at].front()) {
      seen[at] = true;
      path.push_back(at);
    }
    path.erase(path.begin(), std::ranges::find(path, at));
    return path;
  }

  std::string describe(const std::vector<uint32_t>& cycle) const {
    std::vector<std::string> names;
    double closed = 0;
    for (const uint32_t vertex : cycle) {
      if (vertex < stations_) {
        names.push_back(station_name(simulator_, StationId(vertex)));
      } else if (Request* request = requests_[(vertex - stations_) / 2]; links_of(request).station != nullptr) {
        closed = std::max(closed, request->entered);
        if (batch_of(request) != nullptr)
          names.push_back(station_name(simulator_, StationId(vertex_of(links_of(request).station))));
      }
    }
    std::ranges::rotate(names, std::ranges::min_element(names));
    std::vector<std::string> links;
    for (size_t i = 0; i < names.size(); ++i) {
      links.push_back(fmt::format("{} {} wait for {}", i == 0 ? "requests that hold" : "those that hold", names[i],
                                  names[(i + 1) % names.size()]));
    }
    return fmt::format("there is a deadlock at {}: {}", format_quantity(closed, dimensions::time),
                       fmt::join(links, "; "));
  }

 private:
  static uint32_t vertex_of(const Station* station) { return static_cast<uint32_t>(station->timer); }

  uint32_t vertex_of(Request* request) {
    const auto [entry, is_new] = vertices_.try_emplace(request, frees_.size());
    if (is_new) {
      requests_.push_back(request);
      frees_.insert(frees_.end(), {{}, {entry->second}});
      waits_for_.resize(frees_.size());
    }
    return entry->second;
  }

  void link(uint32_t waiter, uint32_t awaited) {
    waits_for_[waiter].push_back(awaited);
    frees_[awaited].push_back(waiter);
  }

  /// A full batcher has room again when any of its batches ends.
  void add_gate(const Station& gate) {
    const auto& batcher = static_cast<const Batcher&>(*gate.mechanism);
    if (batcher.has_room()) moving_.push_back(vertex_of(&gate));
    for (const Batcher::Party& party : batcher.parties()) {
      if (party.batch != nullptr) link(vertex_of(&gate), vertex_of(party.batch));
    }
  }

  static bool is_at_gate(const kernel::Links& links) {
    return links.station != nullptr && links.station->kind == StationKind::Gate;
  }
  /// Null unless it is a member of one that is out.
  static Request* batch_of(Request* request) {
    return is_at_gate(links_of(request)) ? Batcher::party_of(request).batch : nullptr;
  }

  void add(Request* request) {
    const kernel::Links& links = links_of(request);
    const bool at_station = links.station != nullptr && links.place != kernel::Place::Untracked;
    const bool may_be_stuck = at_station ? links.station->kept > 0 || is_at_gate(links) : links.awaited != nullptr;
    if (!may_be_stuck && links.source == nullptr && links.holdings == nullptr && links.kept.station == nullptr &&
        links.awaited == nullptr)
      return;
    const uint32_t own = vertex_of(request);
    (may_be_stuck ? waiting_ : moving_).push_back(own);
    // Running out of patience is like being cancelled.
    if (links.watch != nullptr) {
      moving_.push_back(own);
      if (links.place != kernel::Place::Blocked) moving_.push_back(vertex_of(links.station));
    }
    if (is_at_gate(links)) {
      link(own, batch_of(request) != nullptr ? vertex_of(batch_of(request)) : vertex_of(links.station));
    } else if (may_be_stuck && at_station) {
      link(own, vertex_of(links.station));
      // If it is cancelled, it leaves its place to another.
      if (links.place != kernel::Place::Blocked) frees_[own + 1].push_back(vertex_of(links.station));
    }
    for (Request* held = links.holdings; held != nullptr; held = held->next)
      link(vertex_of(links_of(held).station), own);
    if (links.kept.station != nullptr) link(vertex_of(links.kept.station), own);
    for (Request* branch = links.awaited; branch != nullptr; branch = links_of(branch).sibling) {
      const uint32_t other = vertex_of(branch);
      link(own, other);
      frees_[links.join.cancels ? own : own + 1].push_back(other + 1);
    }
    for (Request* branch = links.abandoned; branch != nullptr; branch = links_of(branch).sibling) {
      const uint32_t other = vertex_of(branch);
      frees_[own + 1].push_back(other + 1);
    }
  }

  const Simulator& simulator_;

  size_t stations_;
  Digraph frees_;
  Digraph waits_for_;
  std::vector<uint32_t> moving_;
  std::vector<uint32_t> waiting_;
  std::vector<Request*> requests_;
  absl::flat_hash_map<Request*, uint32_t> vertices_;
};

}  // namespace

void require_no_deadlock(const Simulator& simulator, const Memory& memory) {
  bool suspect = false;
  for (const StationId id : simulator.image.stations.ids()) {
    const Station& station = memory.station(id);
    suspect = suspect || !is_empty(station.blocked) || (station.kind == StationKind::Pool && has_line(station)) ||
              (station.kind == StationKind::Gate && station.present > 0);
  }
  if (!suspect) return;
  const Waits waits(simulator, memory);
  if (const std::vector<uint32_t> cycle = waits.cycle(); !cycle.empty()) throw Deadlock(waits.describe(cycle));
}

void require_servers(const Simulator& simulator, const Memory& memory, std::string_view prospect) {
  for (const StationId id : simulator.image.stations.ids()) {
    const Station& station = memory.station(id);
    if (!has(station.features, kernel::Varies) || !has_line(station) || station.serving.size > 0) continue;
    const bool is_pool = station.kind == StationKind::Pool;
    throw Deadlock(fmt::format("at {} requests still wait for {}, which has {} {}{}{}, and {}",
                               format_quantity(memory.state().now, dimensions::time), station_name(simulator, id),
                               station.servers, is_pool ? "token" : "server", station.servers == 1 ? "" : "s",
                               station.kept > 0 ? fmt::format(" with {} held", station.kept) : "", prospect));
  }
}

}  // namespace headway::sim
