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
      {Quantity::Throughput, "throughput", "requests that succeed, or visits that end, for each second",
       dimensions::rate},
      {Quantity::Utilization, "utilization", "the share of time that a server is busy", dimensions::none, true},
      {Quantity::Saturation, "saturation", "the work done, over what the top speed could do", dimensions::none, true},
      {Quantity::Population, "population", "the mean number of requests present", dimensions::none},
      {Quantity::Response, "response", "the time from arrival to success, or to the end of a visit", dimensions::time,
       false, spread({Within, Sd, ClosedForm, UpperBound, Independent})},
      {Quantity::Wait, "wait", "the part of a visit without a server or tokens", dimensions::time, false,
       spread({Within})},
      {Quantity::Failed, "failed", "the share that failed, of those that ended", dimensions::none, true},
      {Quantity::Dropped, "dropped", "the share of arrivals that found no place", dimensions::none, true},
      {Quantity::Arrived, "arrived", "the count of a workload's arrivals", dimensions::none},
      {Quantity::Completed, "completed", "the count of a workload's successes", dimensions::none},
      {Quantity::Service, "service", "a storage device's response without its wait", dimensions::time, false, {Mean}},
      {Quantity::SectorQueue,
       "sector_queue",
       "requests for one of a drum's sectors",
       dimensions::none,
       false,
       {Mean, Poisson, Diffusion, Empirical}},
      {Quantity::SectorEmpty, "sector_empty", "the share of time that a sector has no request", dimensions::none, true},
      {Quantity::SectorIdle,
       "sector_idle",
       "how long a sector stays without requests",
       dimensions::time,
       false,
       {Mean}},
      {Quantity::MissRatio, "miss_ratio", "the share of a cache's references that miss", dimensions::none, true},
      {Quantity::HitRatio, "hit_ratio", "the share of a cache's references, or of a device's reads, that hit",
       dimensions::none, true},
      {Quantity::Misses, "misses", "the count of a cache's misses", dimensions::none},
      {Quantity::Headway, "headway", "a cache's hits between two misses", dimensions::none, false, spread({})},
      {Quantity::WorkingSet, "working_set", "distinct entries in a cache's window", dimensions::none, false,
       spread({Statistic::P1})},
      {Quantity::Cancelled, "cancelled", "the share of visits that were cut short", dimensions::none, true},
      {Quantity::Overloaded, "overloaded", "the share of hybrid unix_io calls that met an overloaded window",
       dimensions::none, true},
      {Quantity::Level, "", "the value of a state", dimensions::none, false, {Mean, Max}},
      {Quantity::TimeShare, "time_share", "of DEVICE.WORKLOAD: the device's share of the critical path",
       dimensions::none, true},
      {Quantity::TailShare, "tail_share", "of DEVICE.WORKLOAD: its share of the critical path of the slowest 1%",
       dimensions::none, true},
      {Quantity::Retries, "retries", "retries for each request, or each entry of a path", dimensions::none},
      {Quantity::Fallbacks, "fallbacks", "'else' paths taken for each request, or each entry of a path",
       dimensions::none},
      {Quantity::Elapsed, "elapsed", "the time from the request's arrival to a path's end", dimensions::time, false,
       spread({Within})},
      {Quantity::Count, "count", "the members of each of a batcher's batches", dimensions::none, false, {Mean}},
      {Quantity::Abandoned, "abandoned", "the share of arrivals that gave up waiting", dimensions::none, true},
      {Quantity::Cold, "cold", "the share of those who got a pool's tokens that waited for a start-up",
       dimensions::none, true},
      {Quantity::Writebacks, "writebacks", "written entries that a cache pushes out, for each lookup",
       dimensions::none},
      {Quantity::WriteAmplification, "write_amplification", "pages that flash programs, for each that is written to it",
       dimensions::none},
      {Quantity::RebuildTime, "rebuild_time", "the time until an array is whole again", dimensions::time},
      {Quantity::Own, "", "", dimensions::none, false, {}},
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
