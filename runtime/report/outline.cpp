#include "runtime/report/outline.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

namespace headway::report {

std::vector<OutlineEntry> outline_of(const graph::Graph& graph, const std::function<double(graph::DeviceId)>& weight) {
  std::map<std::optional<graph::DeviceId>, std::vector<graph::DeviceId>> parts;
  IdVector<graph::DeviceId, double> weights(graph.devices.size());
  for (const graph::DeviceId id : graph.devices.ids()) {
    if (is_path(graph.devices[id]) || is_state(graph.devices[id])) continue;
    parts[owner_of(graph.devices[id])].push_back(id);
    const double own = weight(id);
    for (std::optional<graph::DeviceId> each = id; each; each = owner_of(graph.devices[*each]))
      weights[*each] = std::max(weights[*each], own);
  }
  std::vector<OutlineEntry> outline;
  std::vector<OutlineEntry> open;
  const auto open_parts = [&](std::optional<graph::DeviceId> owner, size_t depth) {
    std::vector<graph::DeviceId>& ids = parts[owner];
    std::ranges::sort(ids, std::greater(), [&](graph::DeviceId id) { return std::pair(-weights[id], id); });
    for (const graph::DeviceId id : ids) open.push_back({id, depth});
  };
  for (open_parts(std::nullopt, 0); !open.empty(); open_parts(outline.back().device, outline.back().depth + 1)) {
    outline.push_back(open.back());
    open.pop_back();
  }
  return outline;
}

std::string times_members(const graph::Graph& graph, graph::DeviceId id) {
  const graph::Device& device = graph.devices[id];
  return (device.owner ? device.owner->is_group : device.is_group) ? fmt::format(" ×{}", device.each()) : "";
}

}  // namespace headway::report
