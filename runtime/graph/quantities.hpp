// What can be measured of a workload or a device: `response.p99` is the statistic P99 of the quantity Response.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "runtime/base/quantity.hpp"

namespace headway::graph {

enum class Quantity : uint8_t {
  Throughput,
  Utilization,
  Saturation,
  Population,
  Response,
  Wait,
  Failed,
  Dropped,
  Arrived,
  Completed,
  Service,
  SectorQueue,
  SectorEmpty,
  SectorIdle,
  MissRatio,
  HitRatio,
  Misses,
  Headway,
  WorkingSet,
  Cancelled,
  Overloaded,
  TimeShare,
  TailShare,
};

/// Only a traced run measures these.
constexpr bool is_path_share(Quantity quantity) {
  return quantity == Quantity::TimeShare || quantity == Quantity::TailShare;
}

enum class Statistic : uint8_t {
  Value,
  Mean,
  Sd,
  P1,
  P50,
  P90,
  P95,
  P99,
  P999,
  Max,
  // Published formulas, each under its own name.
  Poisson,
  Diffusion,
  Empirical,
  ClosedForm,
  UpperBound,
  Independent,
};

struct PercentileSpec {
  Statistic statistic;
  double share;
};
constexpr std::array<PercentileSpec, 5> percentiles{{{Statistic::P50, 0.5},
                                                     {Statistic::P90, 0.9},
                                                     {Statistic::P95, 0.95},
                                                     {Statistic::P99, 0.99},
                                                     {Statistic::P999, 0.999}}};

/// Of the values that are at or below a percentile; nothing for other statistics.
std::optional<double> share_of(Statistic statistic);

/// One of the published estimates of a response time, which only the kinds that headline them have.
constexpr bool is_published_response(Statistic statistic) { return statistic >= Statistic::ClosedForm; }
std::string_view name_of(Statistic statistic);

struct QuantitySpec {
  Quantity quantity;
  std::string_view name;
  Dimension dimension;
  /// It lies between 0 and 1, and people read it as a percentage.
  bool is_share = false;
  std::vector<Statistic> statistics{Statistic::Value};
};

std::span<const QuantitySpec> quantity_specs();
const QuantitySpec& spec_of(Quantity quantity);

}  // namespace headway::graph
