// What can be measured of a workload or a device: `response.p99` is the statistic P99 of the quantity Response.
#pragma once

#include <array>
#include <bit>
#include <compare>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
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
  /// The value of a state, which has no name of its own: `replicas.mean`.
  Level,
  TimeShare,
  TailShare,
  Retries,
  Fallbacks,
  Elapsed,
  Count,
  Abandoned,
  Cold,
  Writebacks,
  WriteAmplification,
  RebuildTime,
  /// Declared with `metric`.
  Own,
};

/// Only a traced run measures these.
constexpr bool is_path_share(Quantity quantity) {
  return quantity == Quantity::TimeShare || quantity == Quantity::TailShare;
}

struct Statistic {
  enum Kind : uint8_t {
    Value,
    Mean,
    Sd,
    /// The argument is a share.
    Percentile,
    Max,
    /// The share that end well and take no longer than the argument.
    Within,
    // Published formulas, each under its own name.
    Poisson,
    Diffusion,
    Empirical,
    ClosedForm,
    UpperBound,
    Independent,
  };
  static const Statistic P1, P50, P90, P95, P99, P999;

  constexpr Statistic(Kind which = Value, double at = 0) : kind(which), argument(at) {}

  Kind kind;
  /// Never negative.
  double argument;

  friend constexpr bool operator==(Statistic, Statistic) = default;
  friend constexpr std::strong_ordering operator<=>(Statistic a, Statistic b) {
    return a.kind != b.kind ? a.kind <=> b.kind
                            : std::bit_cast<uint64_t>(a.argument) <=> std::bit_cast<uint64_t>(b.argument);
  }
};

inline constexpr Statistic Statistic::P1{Percentile, 0.01};
inline constexpr Statistic Statistic::P50{Percentile, 0.5};
inline constexpr Statistic Statistic::P90{Percentile, 0.9};
inline constexpr Statistic Statistic::P95{Percentile, 0.95};
inline constexpr Statistic Statistic::P99{Percentile, 0.99};
inline constexpr Statistic Statistic::P999{Percentile, 0.999};

struct PercentileSpec {
  Statistic statistic;
  double share;
};
/// Those that are reported whether or not the model names them.
constexpr std::array<PercentileSpec, 5> percentiles{{{Statistic::P50, 0.5},
                                                     {Statistic::P90, 0.9},
                                                     {Statistic::P95, 0.95},
                                                     {Statistic::P99, 0.99},
                                                     {Statistic::P999, 0.999}}};

/// Of the values that are at or below a percentile; nothing for other statistics.
constexpr std::optional<double> share_of(Statistic statistic) {
  return statistic.kind == Statistic::Percentile ? std::optional(statistic.argument) : std::nullopt;
}

/// One of the published estimates of a response time, which only the kinds that headline them have.
constexpr bool is_published_response(Statistic statistic) { return statistic.kind >= Statistic::ClosedForm; }
/// "mean", "p995", "within(300 ms)".
std::string name_of(Statistic statistic);

struct QuantitySpec {
  Quantity quantity;
  std::string_view name;
  std::string_view help;
  Dimension dimension;
  /// It lies between 0 and 1, and people read it as a percentage.
  bool is_share = false;
  /// One percentile among them stands for any, and so does `within`.
  std::vector<Statistic> statistics{Statistic::Value};
};

std::span<const QuantitySpec> quantity_specs();
const QuantitySpec& spec_of(Quantity quantity);

}  // namespace headway::graph
