#pragma once

#include "compiler/machine/builder.hpp"

namespace headway::machine {

/// The steps at which a workload's requests begin and end.
class SourceSteps {
 public:
  /// `first_step` gives the step at which a workload's route begins.
  SourceSteps(Builder& builder, std::function<StepId(graph::WorkloadId)> first_step)
      : builder_(builder), first_step_(std::move(first_step)) {}

  /// What its timer starts; nothing if it is idle.
  std::optional<StepId> handler(graph::WorkloadId id);
  void finish(StepWriter& step);
  /// Once it has its `op`, a request counts among the reads or the writes.
  void note_assigned(StepWriter& step, graph::ExprId variable) const;
  /// Where a request or a branch goes that has failed.
  StepId failure(graph::WorkloadId id);

 private:
  bool has_users(graph::WorkloadId id) const;
  StepId add_step(std::string_view what, graph::WorkloadId id, Builder::Write write);
  StepId after_arrival(graph::WorkloadId id);
  StepId think(graph::WorkloadId id);
  void leave_system(StepWriter& step);

  Builder& builder_;
  std::function<StepId(graph::WorkloadId)> first_step_;
  std::map<graph::WorkloadId, StepId> thinking_;
  std::map<graph::WorkloadId, StepId> failures_;
};

}  // namespace headway::machine
