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
  /// Wholes leaves out the members, parts and visitors of devices, unless the model names them.
  enum class Subjects : uint8_t { All, Wholes };

  MetricCatalog(const Simulator& simulator, Subjects subjects);

  void list(const Sample& sample, MetricSink& sink) const;

 private:
  struct Scope {
    std::vector<AccountId> accounts;
    /// For its utilization: whose busy time counts, and how many servers share it.
    std::vector<AccountId> busy;
    double servers = 0;
    /// Where those change: the accounts that stand for them, and those of all workloads that keep them busy.
    std::vector<AccountId> on_duty;
    std::vector<AccountId> overtime;
    /// Of a state.
    std::vector<CellId> cells;
  };

  void find_changing_duty();
  void add_own_work(AccountId id, const AccountSetup& account, std::optional<uint32_t> member);
  void keep_wholes();
  void find_cells(const Image& image);
  static double server_time_of(const Scope& scope, const Sample& sample);
  /// `ended` counts those that failed, were dropped or gave up too.
  void list_spread(MetricSink& sink, const results::Subject& subject, results::Quantity quantity,
                   const stats::Histogram& values, double count, double ended) const;
  void list_common(MetricSink& sink, const results::Subject& subject, const Activity& activity, double duration) const;
  /// Of a workload, its reads or writes, or a region.
  void list_requests(MetricSink& sink, const results::Subject& subject, const Activity& activity,
                     double duration) const;
  void list_workload(graph::WorkloadId id, const Sample& sample, MetricSink& sink) const;
  void list_state(const results::Subject& subject, const Scope& scope, const Sample& sample, MetricSink& sink) const;
  void list_device(const results::Subject& subject, const Scope& scope, const Sample& sample, MetricSink& sink) const;

  const graph::Graph& graph_;
  bool cancels_;
  /// The retries and fallbacks that workloads can have.
  std::set<results::MetricKey> recoveries_;
  std::map<results::Subject, Scope> scopes_;
};

}  // namespace headway::sim
