// What the runtime knows of each kind of device. Code outside the engines asks for a fact, and never for the kind.
#pragma once

#include <span>
#include <string>

#include "runtime/graph/graph.hpp"
#include "runtime/graph/quantities.hpp"

namespace headway::graph {

/// When a device makes random choices of its own.
enum class Draws : uint8_t { Never, WithoutOffset, Always };

struct Headline {
  Quantity quantity;
  Statistic statistic = Statistic::Value;
};

/// Those of one member, if the device is a group.
struct DeviceFacts {
  /// Anything but a queue, a delay, a pool, a batcher or a region.
  bool is_storage = true;
  /// It works for requests, so it has a utilization and a wait. A cache and a region do not.
  bool serves = true;
  /// Only if it is a component or a named path.
  const Region* region = nullptr;
  /// There is no limit to how many it serves at once.
  bool is_unlimited = false;
  /// The queue that it is, or that its members are.
  const Queue* queue = nullptr;
  /// Of its servers or tokens, if their number changes.
  const Level* level = nullptr;
  /// An arrival can find no place, give up waiting, or have to wait for a start-up.
  bool drops = false;
  bool abandons = false;
  bool starts_cold = false;
  /// How many it counts as towards the limit on devices.
  size_t queues = 1;
  size_t sectors = 0;
  /// The bytes that offsets may reach.
  std::optional<double> capacity{};
  Draws draws = Draws::Never;
  /// A visit takes time even if all of its own times are zero.
  bool rotates = false;
  /// It gets faster as its queue grows.
  bool reorders = false;
  /// It starts a run with this under way.
  const Rebuild* rebuild = nullptr;
  std::span<const Part> parts{};
  /// It has no servers but theirs.
  bool is_only_its_parts = false;
  /// The part that also does work from outside the model, and the utilization that this gives it.
  std::optional<std::pair<Part, double>> other_work{};
  /// Those that it has beyond what all devices that serve have.
  std::span<const Quantity> quantities{};
  /// What a report shows of it besides its utilization, its response time and its parts.
  std::span<const Headline> headlines{};

  std::optional<double> other_work_at(std::optional<Part> part) const {
    return other_work && other_work->first == part ? std::optional(other_work->second) : std::nullopt;
  }
};

/// They point into the device.
DeviceFacts facts_of(const Device& device);
/// Its kind and settings on one line, in seconds and bytes.
std::string describe_kind(const Device& device);
/// Such as "web[2]", or "cart[0].disks[1]" for a part of a component.
std::string name_of_member(const Graph& graph, DeviceId device, uint32_t member);
/// Of a built-in part.
inline std::string_view name_of(Part part) { return built_in_parts().at(static_cast<size_t>(part)).name; }

inline bool is_storage(const Device& device) { return facts_of(device).is_storage; }
inline const Queue* queue_in(const Device& device) { return facts_of(device).queue; }
inline const Region* region_in(const Device& device) { return facts_of(device).region; }
inline bool is_path(const Device& device) {
  const Region* const region = region_in(device);
  return region != nullptr && region->role == Region::Role::Path;
}
/// Its servers are not all on duty all the time: it has a level, or it or a component around it has `active`.
bool has_changing_duty(const Graph& graph, DeviceId device);
inline bool is_state(const Device& device) { return std::holds_alternative<State>(device.kind); }
inline size_t count_queues(const Device& device) { return device.members * facts_of(device).queues; }
inline std::vector<Part> parts_of(const Device& device) {
  const std::span<const Part> parts = facts_of(device).parts;
  return {parts.begin(), parts.end()};
}

}  // namespace headway::graph
