#pragma once

#include "runtime/base/limits.hpp"
#include "runtime/results/outlook.hpp"
#include "runtime/sim/host/replication.hpp"
#include "runtime/sim/run/gather.hpp"

namespace headway::sim {

/// Before it starts: users who would stay in step for long start at random times.
inline void spread_users(Replication& replication, const std::map<graph::WorkloadId, results::UserCycle>& cycles) {
  for (const auto& [workload, cycle] : cycles) {
    if (cycle.mixing_time > cycle.length / 4) replication.spread_users(workload, cycle.length);
  }
}

/// Replications that run side by side. Under MPI each lives in one process, and all processes learn its answers.
class Ensemble {
 public:
  Ensemble(const Simulator& simulator, const Options& options, uint64_t count, Monitor& monitor)
      : ranks_(count > 1 ? options.ranks : nullptr), threads_(options.threads), replications_(count) {
    for (uint64_t i = 0; i < count; ++i) {
      if (is_ours(ranks_, i))
        replications_[i] = std::make_unique<Replication>(simulator, options.seed, i, limits::requests_in_flight / count,
                                                         monitor, OnOverflow::Stop);
    }
  }

  /// Before they start.
  void spread_users(const std::map<graph::WorkloadId, results::UserCycle>& cycles) {
    for (const std::unique_ptr<Replication>& replication : replications_) {
      if (replication) sim::spread_users(*replication, cycles);
    }
  }

  void forget_start() {
    for (const std::unique_ptr<Replication>& replication : replications_) {
      if (replication) replication->forget_start();
    }
  }

  size_t size() const { return replications_.size(); }
  /// If there is just one.
  Replication& only() { return *replications_.front(); }

  /// What each gives, for work that is worth threads. It gets the replication and its number.
  template <class Work>
  auto run(Work work) {
    return gather(ranks_, size(), threads_, [&](size_t i) { return work(*replications_[i], i); });
  }
  template <class Question>
  auto ask(Question question) {
    return gather(ranks_, size(), 1, [&](size_t i) { return std::invoke(question, *replications_[i]); });
  }
  template <class Question>
  auto ask_first(Question question) {
    return gather(ranks_, 1, 1, [&](size_t) { return std::optional(std::invoke(question, *replications_.front())); })
        .front()
        .value();
  }
  /// Hands over what each has measured, without holding all samples at once.
  void read(const std::function<void(const Sample&)>& take) {
    const size_t wave = ranks_ != nullptr ? ranks_->size() : 1;
    for (size_t first = 0; first < size(); first += wave) {
      const auto sample_of = [&](size_t i) { return replications_[first + i]->meter().read(); };
      for (const Sample& sample : gather(ranks_, std::min(wave, size() - first), 1, sample_of)) take(sample);
    }
  }

 private:
  Ranks* ranks_;
  unsigned threads_;
  std::vector<std::unique_ptr<Replication>> replications_;
};

}  // namespace headway::sim
