#pragma once

#include "compiler/codegen/planner.hpp"

namespace headway::codegen {

/// Where a request goes after a visit.
struct Onward {
  sim::RecordId next;
  /// Gives the step for a request that the device refuses.
  std::function<sim::RecordId()> fail;
};

/// Writes visits, and sets up each device's stations at its first one.
class DeviceSteps {
 public:
  explicit DeviceSteps(Planner& planner) : planner_(planner) {}

  void visit(StepWriter& step, const graph::Visit& visit, graph::WorkloadId workload, const Onward& onward);

 private:
  Planner& planner_;
  std::map<graph::DeviceId, Stations> stations_;
};

}  // namespace headway::codegen
