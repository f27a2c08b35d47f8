#pragma once

#include <cstdint>
#include <optional>
#include <vector>

namespace headway::graph {

enum class Replacement : uint8_t { Lru, Fifo, Clock };

struct Cache {
  /// In entries, or in bytes. Missing only with a fixed hit ratio.
  std::optional<double> capacity{};
  bool in_bytes = false;
  Replacement policy = Replacement::Lru;
  std::optional<double> block{};
  /// In references.
  std::optional<double> window{};
  /// The chance of each stack depth, from 1. With neither this nor a hit ratio, the requests' keys decide.
  std::vector<double> depths{};
  std::optional<double> hit_ratio{};

  bool is_driven_by_keys() const { return depths.empty() && !hit_ratio; }
};

}  // namespace headway::graph
