// The steps that start branches. A request that waits for a timer as well sits at a pause meanwhile, and is taken out
// of it if its branches end first.
#pragma once

#include "compiler/codegen/planner.hpp"

namespace headway::codegen {

struct Route {
  Planner& planner;
  graph::WorkloadId workload;
  std::function<sim::RecordId(graph::NodeId)> record_of;
  /// Where a request or a branch goes that has failed.
  sim::RecordId failure;
};

void write_branches(StepWriter& step, const graph::Fork& fork, const Route& route);
void write_branches(StepWriter& step, const graph::Timeout& timeout, const Route& route);
void write_branches(StepWriter& step, const graph::Hedge& hedge, const Route& route);
void write_branches(StepWriter& step, const graph::Async& async, const Route& route);

}  // namespace headway::codegen
