#include "runtime/graph/quantities.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "runtime/base/invariant.hpp"

namespace headway::graph {

std::span<const QuantitySpec> quantity_specs() {
  using enum Statistic::Kind;
  const auto spread = [](std::vector<Statistic> all) {
    all.insert(all.end(), {Mean, Max});
    for (const PercentileSpec& each : percentiles) all.push_back(each.statistic);
    return all;
  };
  static const std::vector<QuantitySpec> table{
      {Quantity::Throughput, "throughput", dimensions::rate},
      {Quantity::Utilization, "utilization", dimensions::none, true},
      {Quantity::Saturation, "saturation", dimensions::none, true},
      {Quantity::Population, "population", dimensions::none},
      {Quantity::Response, "response", dimensions::time, false,
       spread({Within, Sd, ClosedForm, UpperBound, Independent})},
      {Quantity::Wait, "wait", dimensions::time, false, spread({Within})},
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
      {Quantity::Headway, "headway", dimensions::none, false, spread({})},
      {Quantity::WorkingSet, "working_set", dimensions::none, false, spread({Statistic::P1})},
      {Quantity::Cancelled, "cancelled", dimensions::none, true},
      {Quantity::Overloaded, "overloaded", dimensions::none, true},
      {Quantity::TimeShare, "time_share", dimensions::none, true},
      {Quantity::TailShare, "tail_share", dimensions::none, true},
      {Quantity::Retries, "retries", dimensions::none},
      {Quantity::Fallbacks, "fallbacks", dimensions::none},
      {Quantity::Elapsed, "elapsed", dimensions::time, false, spread({Within})},
      {Quantity::Own, "", dimensions::none, false, {}},
  };
  return table;
}

const QuantitySpec& spec_of(Quantity quantity) {
  const auto found = std::ranges::find(quantity_specs(), quantity, &QuantitySpec::quantity);
  invariant(found != quantity_specs().end(), "every quantity has a row");
  return *found;
}

std::string name_of(Statistic statistic) {
  if (statistic.kind == Statistic::Within)
    return fmt::format("within({})", format_quantity(statistic.argument, dimensions::time, 12));
  if (statistic.kind == Statistic::Percentile) {
    std::string digits = fmt::format("{:.12f}", statistic.argument).substr(2);
    digits.resize(std::max<size_t>(2, digits.find_last_not_of('0') + 1));
    return "p" + digits.substr(digits.size() == 2 && digits.front() == '0' ? 1 : 0);
  }
  constexpr auto names = std::to_array<std::string_view>({"", "mean", "sd", "", "max", "", "poisson", "diffusion",
                                                          "empirical", "closed_form", "upper_bound", "independent"});
  return std::string(names[statistic.kind]);
}

}  // namespace headway::graph
