#pragma once

#include "compiler/codegen/planner.hpp"

namespace headway::codegen {

/// Where a request goes after a visit.
struct Onward {
  sim::RecordId next;
  /// Gives the step for a request that the device refuses.
  std::function<sim::RecordId()> fail;
};

/// Writes the steps that use a device, and sets each device up at its first one.
class DeviceSteps {
 public:
  explicit DeviceSteps(Planner& planner) : planner_(planner) {}

  void visit(StepWriter& step, const graph::Visit& visit, graph::WorkloadId workload, const Onward& onward);
  /// Gives whether it is a hit.
  ValueId lookup(StepWriter& step, const graph::Lookup& lookup, graph::WorkloadId workload);
  void hold(StepWriter& step, const graph::Hold& hold, graph::WorkloadId workload, sim::RecordId body);
  /// Gives the member.
  ValueId balance(StepWriter& step, const graph::Balance& balance);

 private:
  struct Layout {
    std::vector<Stations> runs;
    /// The first member's, if it is a storage device.
    sim::StateId state;
    /// From one member's first station to the next one's.
    uint32_t stride = 1;
  };

  const Layout& layout_of(graph::DeviceId id);
  /// The first of the member's accounts.
  ValueId accounts(StepWriter& step, graph::DeviceId id, graph::WorkloadId workload, std::optional<ValueId> member);
  void visit_station(StepWriter& step, const graph::Visit& visit, Entry entry, const Onward& onward);
  void pass_through(StepWriter& step, const graph::Visit& visit, graph::WorkloadId workload,
                    std::optional<ValueId> member, sim::RecordId next);

  Planner& planner_;
  std::map<graph::DeviceId, Layout> layouts_;
  std::map<std::pair<graph::DeviceId, graph::WorkloadId>, sim::AccountId> accounts_;
};

}  // namespace headway::codegen
