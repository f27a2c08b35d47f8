#include "runtime/graph/quantities.hpp"

#include <algorithm>

#include "runtime/base/invariant.hpp"

namespace headway::graph {

std::span<const QuantitySpec> quantity_specs() {
  using enum Statistic;
  static const std::vector<QuantitySpec> table{
      {Quantity::Throughput, "throughput", dimensions::rate},
      {Quantity::Utilization, "utilization", dimensions::none, true},
      {Quantity::Saturation, "saturation", dimensions::none, true},
      {Quantity::Population, "population", dimensions::none},
      {Quantity::Response,
       "response",
       dimensions::time,
       false,
       {Mean, P50, P90, P95, P99, P999, Max, Sd, ClosedForm, UpperBound, Independent}},
      {Quantity::Wait, "wait", dimensions::time, false, {Mean, P50, P90, P95, P99, P999, Max}},
      {Quantity::Failed, "failed", dimensions::none, true},
      {Quantity::Dropped, "dropped", dimensions::none, true},
      {Quantity::Arrived, "arrived", dimensions::none},
      {Quantity::Completed, "completed", dimensions::none},
      {Quantity::Service, "service", dimensions::time, false, {Mean}},
      {Quantity::SectorQueue, "sector_queue", dimensions::none, false, {Mean, Poisson, Diffusion, Empirical}},
      {Quantity::SectorEmpty, "sector_empty", dimensions::none, true},
      {Quantity::SectorIdle, "sector_idle", dimensions::time, false, {Mean}},
      {Quantity::MissRatio, "miss_ratio", dimensions::none, true},
      {Quantity::HitRatio, "hit_ratio", dimensions::none, true},
      {Quantity::Misses, "misses", dimensions::none},
      {Quantity::Headway, "headway", dimensions::none, false, {Mean, P50, P90, P95, P99, P999, Max}},
      {Quantity::WorkingSet, "working_set", dimensions::none, false, {Mean, P1, P50, P90, P95, P99, P999, Max}},
      {Quantity::Cancelled, "cancelled", dimensions::none, true},
      {Quantity::Overloaded, "overloaded", dimensions::none, true},
      {Quantity::TimeShare, "time_share", dimensions::none, true},
      {Quantity::TailShare, "tail_share", dimensions::none, true},
  };
  return table;
}

const QuantitySpec& spec_of(Quantity quantity) {
  const auto found = std::ranges::find(quantity_specs(), quantity, &QuantitySpec::quantity);
  invariant(found != quantity_specs().end(), "every quantity has a row");
  return *found;
}

std::optional<double> share_of(Statistic statistic) {
  const auto* found = std::ranges::find(percentiles, statistic, &PercentileSpec::statistic);
  return found != percentiles.end() ? std::optional(found->share) : std::nullopt;
}

std::string_view name_of(Statistic statistic) {
  constexpr auto names =
      std::to_array<std::string_view>({"", "mean", "sd", "p1", "p50", "p90", "p95", "p99", "p999", "max", "poisson",
                                       "diffusion", "empirical", "closed_form", "upper_bound", "independent"});
  return names[static_cast<size_t>(statistic)];
}

}  // namespace headway::graph
