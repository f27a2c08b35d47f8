// Why a workload is as slow as it is: what a traced run, and the experiments that follow it, found. The devices' shares
// of the critical path are metrics, `time_share` and `tail_share`; the rest is here.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "runtime/results/metrics.hpp"

namespace headway::results {

enum class Activity : uint8_t {
  /// The whole request, which is the first span of its waterfall.
  Request,
  /// At a device, waiting and then being served.
  Visit,
  /// At a pool, waiting for tokens and then holding them. What it does meanwhile are its children.
  Hold,
  /// Inside a component or a named path, with its steps as children.
  Region,
  Sleep,
  Backoff,
  // Branches, with their steps as children.
  Arm,
  /// Of a `timeout`.
  Attempt,
  /// Of a `hedge`.
  Copy,
  Async,
  /// At a batcher, waiting and then in a batch, whose steps are its children.
  Batch,
};

enum class Ending : uint8_t {
  Completed,
  Failed,
  /// The request stopped waiting for it at its deadline.
  TimedOut,
  /// The request stopped waiting for it, or never did, and it had not ended by then.
  Abandoned,
  Cancelled,
};

/// A bar of a waterfall. Its times are seconds since the request arrived.
struct TracedSpan {
  Activity activity = Activity::Request;
  /// Of a Visit, a Hold, a Region or a Batch.
  std::optional<graph::DeviceId> device{};
  /// If the device is a group.
  std::optional<uint32_t> member{};
  /// Of an Arm, an Attempt or a Copy: which one it is, from 1.
  uint32_t number = 0;
  /// Its place in Waterfall::spans. Only the first has none.
  std::optional<uint32_t> parent{};
  double start = 0;
  /// A span that nobody waited for ends where the waiting did.
  double end = 0;
  /// The part of a Visit or a Hold that it did not spend in service or holding, to be drawn first. Under processor
  /// sharing that is the time lost to others. It is 0 where a device has no one line, as an array has not.
  double waited = 0;
  Ending ending = Ending::Completed;
  /// The request waited for it, or for some of it.
  bool is_critical = false;
};

/// One request of the traced run.
struct Waterfall {
  /// Depth first: each comes after its parent, and children are in the order of their starts.
  std::vector<TracedSpan> spans{};
  /// Later spans, of a request that has too many to keep.
  uint64_t left_out = 0;

  static auto members(auto& self) { return std::tie(self.spans, self.left_out); }
};

/// Time on the critical path over response time, of all requests and of the slowest 1%.
struct Shares {
  Estimate time{};
  Estimate tail{};
};

/// Of one statistic of a workload's response time, in seconds.
struct Change {
  double before = 0;
  /// After less before, with the interval from the pairing of runs. It has none if the runs could not give one.
  Estimate by{};

  /// Otherwise chance may explain it.
  bool is_resolved() const { return by.interval && (by.interval->low > 0 || by.interval->high < 0); }
};

/// What came of making one device faster, for one workload.
struct Experiment {
  graph::DeviceId device;
  /// What was changed, as a phrase that follows the device's name: "20% faster", "with 12 tokens for 10".
  std::string change{};
  Change mean{};
  Change p99{};
  /// Of the share of requests that failed, if any did. Response times leave those out.
  std::optional<Change> failed{};

  static auto members(auto& self) { return std::tie(self.device, self.change, self.mean, self.p99, self.failed); }
};

struct WorkloadExplanation {
  /// The requests that were traced to their ends.
  uint64_t requests = 0;
  /// The pauses. With the shares of all devices that are not components or paths, they add up to 1. A component has the
  /// sum of its parts, and a path the time inside it.
  Shares sleep{};
  Shares backoff{};
  /// Requests at about the median and the 99th percentile.
  Waterfall typical{};
  Waterfall slow{};
  /// Only for `--explain`. The one that lowers p99 most comes first.
  std::vector<Experiment> experiments{};

  static auto members(auto& self) {
    return std::tie(self.requests, self.sleep, self.backoff, self.typical, self.slow, self.experiments);
  }
};

struct Explanation {
  /// Those of which some request was traced.
  std::map<graph::WorkloadId, WorkloadExplanation> workloads{};
  /// Sentences that a reader needs, such as why a device had no experiment.
  std::vector<std::string> notes{};

  static auto members(auto& self) { return std::tie(self.workloads, self.notes); }
};

}  // namespace headway::results
