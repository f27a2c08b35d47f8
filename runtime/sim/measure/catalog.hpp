#pragma once

#include "runtime/sim/measure/sample.hpp"

namespace headway::sim {

/// Takes metrics in the form that says how to estimate them.
class MetricSink {
 public:
  virtual ~MetricSink() = default;
  virtual void ratio(const results::MetricKey& key, stats::Ratio part) = 0;
  /// One that has no interval, and so means nothing in a part of a run.
  virtual void plain(const results::MetricKey& /*key*/, double /*value*/) {}
  virtual void percentile(const results::MetricKey& key, const stats::Histogram& values, double share) = 0;
};

/// The simulator's metrics, and how each follows from a sample. Every sample gives the same ratios and percentiles.
class MetricCatalog {
 public:
  explicit MetricCatalog(const Simulator& simulator);

  void list(const Sample& sample, MetricSink& sink) const;

 private:
  struct Scope {
    std::vector<AccountId> accounts;
    /// For its utilization: whose busy time counts, and how many servers share it.
    std::vector<AccountId> busy;
    double servers = 0;
  };

  void list_device(const results::Subject& subject, const Scope& scope, const Sample& sample, MetricSink& sink) const;

  const graph::Graph& graph_;
  bool cancels_;
  std::map<results::Subject, Scope> scopes_;
};

}  // namespace headway::sim
