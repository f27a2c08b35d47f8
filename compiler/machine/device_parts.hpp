// What a kind of device is expanded with. A kind first lays out its parts, for all members of its group, and then
// writes the steps of each visit.
#pragma once

#include "compiler/machine/builder.hpp"

namespace headway::machine {

/// What keeps recurrences from standing in for a device.
constexpr std::string_view out_of_order = "is not a plain first-come, first-served queue";
constexpr std::string_view grouped_storage = "is a group of storage devices";

class DeviceParts {
 public:
  DeviceParts(Builder& machine, graph::DeviceId device_id)
      : builder(machine), id(device_id), device(machine.graph.devices[device_id]) {}

  /// So many for each member. The first run has one, and its count of those present is the one that balancers go by.
  RunId add_stations(sim::StationSetup setup, uint32_t each = 1, std::optional<Discipline> discipline = std::nullopt,
                     std::string_view part = {});
  /// Stations that follow the queue's rules, with processes for its outages.
  RunId add_queues(const graph::Queue& queue, uint32_t each = 1, std::string_view part = {});
  void add_pool(const graph::Pool& pool);
  /// The first of the first run, if their number of servers changes.
  std::optional<sim::StationId> changing_station() const;
  /// The station of a probe, which counts the requests that are inside the device.
  void add_probe() { add_stations({.kind = sim::StationKind::Pool, .features = kernel::NoLine}); }
  /// After its stations.
  void add_mechanism(sim::MechanismMaker make);
  /// Adds it to what the mechanism is built with, and gives its place there.
  size_t tell_mechanism(double value);
  /// Recurrences can stand in for the device only if this is called and every condition holds.
  void suit_recurrences(bool holds = true, std::string_view otherwise = {});

  /// The first of the first member's.
  sim::AccountId accounts_of(graph::WorkloadId workload);

  Builder& builder;
  const graph::DeviceId id;
  const graph::Device& device;
  std::vector<RunId> runs;
  sim::MechanismId mechanism;
  /// For one member and one workload; the first is the device's own.
  std::vector<sim::AccountSetup> accounts;

 private:
  std::map<graph::WorkloadId, sim::AccountId> first_accounts_;
  bool was_asked_ = false;
};

/// One step of a request's way through one member of a device.
class DeviceStep {
 public:
  DeviceStep(DeviceParts& device, StepWriter& writer, std::optional<ValueId> member)
      : parts(device), builder(device.builder), step(writer), member_(member) {}

  /// The member's station of a run, or the one at an index among its several.
  ValueId station(size_t run, std::optional<ValueId> index = std::nullopt);
  ValueId account(std::optional<ValueId> index = std::nullopt);
  ValueId mechanism();
  /// What the visit tells the device, or else the literal.
  ValueId given(const graph::Givens& givens, graph::Given what, double otherwise);

  /// With the visit's service time, and its rank if the queue has a use for one.
  Arrival arrival(const graph::Visit& visit, const graph::Queue* queue, size_t run, StepId resume,
                  std::optional<ValueId> index = std::nullopt, std::optional<ValueId> account_index = std::nullopt);

  /// It must be read before the request arrives.
  std::optional<ValueId> patience(const graph::Givens& givens);

  /// Goes on at `holder` once the request has the tokens of the first run.
  void take_tokens(ValueId count, StepId holder);
  void open_probe();
  /// To the device's own wait.
  void add_wait(ValueId time);
  /// That of the visit which has just ended.
  void add_last_wait();
  /// Gives the tokens back or ends the probe, and goes on.
  void leave(StepId next);

  /// A later step in the same member.
  StepId then(std::string_view name, std::function<void(DeviceStep&)> write);
  /// For one that had to be reserved, because it leads back.
  StepId then(StepId reserved, std::function<void(DeviceStep&)> write);

  DeviceParts& parts;
  Builder& builder;
  StepWriter& step;

 private:
  /// Of an item, among `each` for every member; nothing if it is the very first.
  std::optional<ValueId> place(size_t each, std::optional<ValueId> index);

  std::optional<ValueId> member_;
  bool member_is_stored_ = false;
};

/// Where a request goes after a visit.
struct Onward {
  StepId next;
  /// Gives the step for a request that the device refuses.
  std::function<StepId()> fail;
};

/// Takes the tokens of a pool. The request goes on when it has them and they are warm.
void expand_hold(DeviceStep& at, const graph::Hold& hold, const Onward& onward);

/// A visit that is one stay at the device's first station, which refuses nobody.
void expand_plain_visit(DeviceStep& at, const graph::Visit& visit, const Onward& onward);
/// Likewise, after `locate` has told the station the request's offset, size and op.
void expand_access(DeviceStep& at, const graph::Visit& visit, const Onward& onward, Routine locate);

}  // namespace headway::machine
