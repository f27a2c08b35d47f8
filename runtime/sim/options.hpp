#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <optional>

#include "runtime/base/ranks.hpp"
#include "runtime/results/results.hpp"

namespace headway::sim {

struct Options {
  uint64_t seed = 1;
  /// It changes only how long a run takes.
  unsigned threads = 1;
  /// If set, its members share the replications, which likewise changes no result.
  Ranks* ranks = nullptr;
  /// The half-width wanted for each workload's mean response, relative to that mean.
  double precision = 0.01;
  std::optional<uint64_t> requests{};
  std::optional<double> duration{};
  std::optional<double> warm_up{};
  std::optional<uint64_t> replications{};
  /// Over all replications, where the run stops by itself: for the sake of precision, and to cover the model's slowest
  /// changes at all.
  uint64_t event_cap = 600'000'000;
  uint64_t event_limit = 1'200'000'000;
  /// If set, the run goes on, or is repeated, until this accepts what it has measured.
  std::function<bool(const results::Simulated&)> is_enough{};
};

enum class Phase : uint8_t { WarmingUp, Measuring };

/// Lets other threads watch a simulation and stop it.
struct Monitor {
  std::atomic<bool> interrupted = false;
  /// An interrupt stops only the work under way, and never the program.
  std::atomic<bool> outlasts_interrupts = false;
  /// Some run has finished, so an interrupt must leave time to report it.
  std::atomic<bool> has_results = false;
  std::atomic<uint64_t> events = 0;
  std::atomic<Phase> phase = Phase::Measuring;
  /// The worst relative half-width so far, and the share of a fixed run that is done; 0 while unknown.
  std::atomic<double> precision = 0;
  std::atomic<double> done = 0;
};

}  // namespace headway::sim
