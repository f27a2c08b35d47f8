#pragma once

#include <cstdint>
#include <optional>
#include <vector>

namespace headway::graph {

enum class Replacement : uint8_t { Lru, Fifo, Clock, Lfu, Arc, Slru, Sieve, S3Fifo, Random, Belady };

constexpr bool has_one_line(Replacement policy) { return policy <= Replacement::Clock; }
constexpr size_t slru_segments = 5;
constexpr double s3fifo_small_share = 0.1;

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
  /// From the time at which an entry comes in.
  std::optional<double> ttl{};
  /// Some lookup has an `evict:` arm.
  bool writes_back = false;

  bool is_driven_by_keys() const { return depths.empty() && !hit_ratio; }
};

}  // namespace headway::graph
