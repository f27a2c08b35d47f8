// What queues and pools have in common.
#pragma once

#include "compiler/devices/visit_writer.hpp"

namespace headway::devices {

constexpr PropertySpec patience{
    "patience",       types::time, "how long a request waits before it gives up and fails (default for ever)",
    check::per_visit, {},          true};

/// The most servers or tokens that there can be, and their level if that number changes.
inline std::pair<uint32_t, std::optional<graph::Level>> servers_of(const Settings& settings,
                                                                   const PropertySpec& property, double limit) {
  const graph::Level level = settings.level(property, 1, limit);
  const bool is_fixed = !level.values.empty() && std::ranges::min(level.values) == level.most();
  return {static_cast<uint32_t>(level.most()), is_fixed ? std::nullopt : std::optional(level)};
}

}  // namespace headway::devices
