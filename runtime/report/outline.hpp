// The order in which a report lists devices: each component is followed by its parts.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "runtime/graph/device_facts.hpp"

namespace headway::report {

inline bool is_region(const graph::Device& device) { return region_in(device) != nullptr; }
inline bool is_component(const graph::Device& device) { return is_region(device) && !is_path(device); }
inline std::optional<graph::DeviceId> owner_of(const graph::Device& device) {
  return device.owner ? std::optional(device.owner->component) : std::nullopt;
}

struct OutlineEntry {
  graph::DeviceId device;
  /// How many components it is in.
  size_t depth = 0;
};

/// All but the named paths and the states. Among the parts of one component, and among those of none, the heaviest
/// comes first, and equals are in the model's order. A component weighs at least as much as each of its parts.
std::vector<OutlineEntry> outline_of(const graph::Graph& graph, const std::function<double(graph::DeviceId)>& weight);

/// " ×3" for a group, or nothing. The members of a part are counted in one member of its component.
std::string times_members(const graph::Graph& graph, graph::DeviceId id);

}  // namespace headway::report
