#pragma once

#include <map>

#include "runtime/results/results.hpp"
#include "runtime/solvers/lru/characteristic_time.hpp"
#include "runtime/solvers/lru/popularity.hpp"
#include "runtime/solvers/network/network.hpp"

namespace headway::solvers {

/// Gives the lookups of a network their chances of a hit. Throws Unsupported.
class Caches {
 public:
  /// Settles those that do not depend on the traffic.
  explicit Caches(Network& network);

  /// For the present visits and rates. Gives the largest change in a chance.
  double update();
  void report(results::Answer& answer) const;

 private:
  struct Lookup {
    StateId state;
    /// Blocks for each lookup.
    double references = 1;
    double miss_ratio = 0;
    bool exact = false;
    std::vector<KeyRange> keys{};
    /// What an entry takes of the capacity.
    double size = 1;
  };
  struct Keyed {
    /// The cache whose misses are all that it gets.
    std::optional<graph::DeviceId> behind;
    lru::Stream stream;
    lru::Stream misses;
    double entry_size = 1;
  };

  const graph::Lookup& step_of(StateId state) const;
  void set_miss_chance(StateId state, double chance);
  void settle_independent(const graph::Cache& cache, Lookup& lookup);
  void find_keys(graph::DeviceId id, const graph::Cache& cache);
  std::optional<graph::DeviceId> cache_in_front(StateId state) const;
  double rate_of(const Lookup& lookup) const;
  double update(graph::DeviceId id, Keyed& keyed);

  Network& network_;
  std::map<graph::DeviceId, std::vector<Lookup>> lookups_;
  std::map<graph::DeviceId, Keyed> keyed_;
};

/// The metrics and curves that follow from a cache's stack depths or hit ratio alone.
void report_stack_model(graph::DeviceId id, const graph::Cache& cache, results::Answer& answer);
/// A working set's mean and percentiles, from the chance of each size.
void report_working_set(graph::DeviceId id, results::Curve sizes, results::Answer& answer);
/// Capacities from 1 to `largest`, evenly spaced in their logarithm, and the cache's own.
std::vector<double> curve_capacities(double largest, double own);

}  // namespace headway::solvers
