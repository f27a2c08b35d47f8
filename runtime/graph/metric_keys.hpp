// A metric is a typed key; its dotted name exists only for input and output.
#pragma once

#include <optional>
#include <set>
#include <string>
#include <vector>

#include "runtime/graph/devices.hpp"
#include "runtime/graph/expression.hpp"
#include "runtime/graph/quantities.hpp"

namespace headway::graph {

using DeviceId = Id<struct DeviceTag>;
using WorkloadId = Id<struct WorkloadTag>;
using OwnMetricId = Id<struct OwnMetricTag>;

/// The values of a request's `op`.
enum class Direction : uint8_t { Read, Write };
constexpr std::array directions{Direction::Read, Direction::Write};

/// A workload, or its reads or writes; a device, a member of a group, one workload's share of either, or a part of
/// either. A model's own metric has none of these.
struct Subject {
  std::optional<DeviceId> device{};
  std::optional<uint32_t> member{};
  std::optional<WorkloadId> workload{};
  std::optional<Part> part{};
  std::optional<Direction> direction{};

  /// Orders as the fields do, and compares far faster.
  std::pair<uint64_t, uint64_t> rank() const {
    const auto row = [](auto id) { return id ? uint64_t{id->index} + 1 : 0; };
    const auto number = [](auto value) { return value ? static_cast<uint64_t>(*value) + 1 : 0; };
    return {(row(device) << 32U) | number(member), (row(workload) << 32U) | (number(part) << 2U) | number(direction)};
  }
  /// The device with all its members, parts and visitors, or else the workload.
  Subject whole() const { return device ? Subject{device} : Subject{.workload = workload}; }

  friend std::strong_ordering operator<=>(const Subject& a, const Subject& b) { return a.rank() <=> b.rank(); }
  friend bool operator==(const Subject& a, const Subject& b) { return a.rank() == b.rank(); }
};

/// How a metric's values are written.
struct Scale {
  Dimension dimension{};
  /// People read it as a percentage.
  bool is_share = false;
};

struct OwnMetricKey {
  OwnMetricId id{};
  Scale scale{};

  friend std::strong_ordering operator<=>(const OwnMetricKey& a, const OwnMetricKey& b) { return a.id <=> b.id; }
  friend bool operator==(const OwnMetricKey& a, const OwnMetricKey& b) { return a.id == b.id; }
};

struct MetricKey {
  Subject subject;
  Quantity quantity;
  Statistic statistic = Statistic::Value;
  /// Which one, if the quantity is Own. A Level has its scale here too.
  OwnMetricKey own{};

  friend std::strong_ordering operator<=>(const MetricKey&, const MetricKey&) = default;
};

/// The quantity alone does not tell: `response.within(1 s)` is a share.
Scale scale_of(const MetricKey& key);

/// `metric NAME = EXPRESSION`.
struct OwnMetric {
  std::string name;
  MetricKey key;
  /// Input k is `inputs[k]`, which may be another of the model's own.
  ExprId expr;
  std::vector<MetricKey> inputs;
};

/// The metrics that a model's text mentions. Some are measured only if they are among these.
class NamedMetrics {
 public:
  void add(const MetricKey& key) { keys_.insert(key); }
  const std::set<MetricKey>& all() const { return keys_; }
  bool has(const MetricKey& key) const { return keys_.contains(key); }
  bool has(const Subject& subject) const;

  /// Those of this kind.
  std::vector<Statistic> statistics(const Subject& subject, Quantity quantity, Statistic::Kind kind) const;
  /// The usual ones and the named ones, in ascending order.
  std::vector<Statistic> percentiles(const Subject& subject, Quantity quantity) const;

 private:
  std::set<MetricKey> keys_;
};

struct Graph;
std::string name_of(const Subject& subject, const Graph& graph);
std::string name_of(const MetricKey& key, const Graph& graph);

}  // namespace headway::graph
