// What a traced run says of why a workload is slow, and what its experiments say of the cure.
#pragma once

#include "runtime/report/document.hpp"
#include "runtime/results/results.hpp"

namespace headway::report {

/// A device, a component or a kind of pause, with its shares of the critical path.
struct Cause {
  std::string name;
  results::Shares shares;
  /// How many components it is in. Those at depth 0 add up to the whole.
  size_t depth = 0;
  bool is_pause = false;

  /// For a table, where a pause must not look like a device.
  std::string title() const { return is_pause ? "(" + name + ")" : name; }
};

/// Null unless some request of the workload was traced.
const results::WorkloadExplanation* explanation_of(const results::Run& run, graph::WorkloadId id);

/// The largest share of the tail first, and each component followed by its parts. Those that take no time are left out.
std::vector<Cause> causes_of(const results::Run& run, graph::WorkloadId id);
/// With its interval in percentage points, since shares are read against each other.
std::string format_share(const results::Estimate& share);
/// What the shares are, for a note under them.
std::string describe_shares(const results::WorkloadExplanation& explanation);

// A sentence each, if there is anything to say.
std::optional<std::string> describe_tail(const results::Run& run, graph::WorkloadId id);
std::optional<std::string> describe_best_change(const results::Run& run, graph::WorkloadId id);

Section tabulate_causes(const results::Run& run);
Section tabulate_experiments(const results::Run& run);

}  // namespace headway::report
