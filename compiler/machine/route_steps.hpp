#pragma once

#include "compiler/machine/device_parts.hpp"
#include "compiler/machine/levels.hpp"
#include "compiler/machine/sources.hpp"

namespace headway::machine {

/// Writes each step of the routes when something first leads to it, and lays out each device at its first use.
class RouteSteps {
 public:
  explicit RouteSteps(const graph::Graph& graph);

  Machine expand();

 private:
  using NodeId = graph::NodeId;

  void lay_out_what_is_read();
  StepId first_step(graph::WorkloadId id);
  StepId step_of(NodeId id);
  DeviceParts& parts_of(graph::DeviceId id);
  DeviceStep at(StepWriter& step, graph::DeviceId id, const graph::Formula& member);
  Onward onward_to(const StepWriter& step, NodeId next);
  void write(StepWriter& step, const graph::Finish& finish);
  void write(StepWriter& step, const graph::Label& label);
  void write(StepWriter& step, const graph::Visit& visit);
  void write(StepWriter& step, const graph::Lookup& lookup);
  void write(StepWriter& step, const graph::Sleep& sleep);
  void write(StepWriter& step, const graph::Assign& assign);
  void write(StepWriter& step, const graph::Fail& fail);
  void write(StepWriter& step, const graph::Set& set);
  void write(StepWriter& step, const graph::Choose& choose);
  void go_to_one_of(StepWriter& step, const std::vector<NodeId>& nodes, ValueId index);
  void write(StepWriter& step, const graph::Branch& branch);
  /// What a request remembers for the sake of this node.
  FieldId field_of(StepWriter& step, NodeId node, const std::string& name);
  void write(StepWriter& step, const graph::Repeat& repeat);
  void write(StepWriter& step, const graph::Loop& loop);
  void write(StepWriter& step, const graph::Hold& hold);
  void write(StepWriter& step, const graph::Release& release);
  void write(StepWriter& step, const graph::Enter& enter);
  void write(StepWriter& step, const graph::Leave& leave);
  void write(StepWriter& step, const graph::Call& call);
  void write(StepWriter& step, const graph::Return& end);

  // In balance_steps.cpp.
  ValueId pick_member(StepWriter& step, const graph::Balance& balance, ValueId members);
  void write(StepWriter& step, const graph::Balance& balance);

  // In branch_steps.cpp.
  void start(StepWriter& step, NodeId first, std::optional<ValueId> copies = std::nullopt,
             std::optional<graph::ExprId> index = std::nullopt);
  void write(StepWriter& step, const graph::Fork& fork);
  void start_arms(StepWriter& step, const graph::Fork& fork, ValueId needed, ValueId bearable,
                  std::optional<ValueId> copies);
  void start_copies(StepWriter& step, const graph::Fork& fork, ValueId count, StepId if_none);
  void count_recovery(StepWriter& step, Routine count, const graph::Counted& counted);
  StepId fall_back(graph::WorkloadId workload, const graph::Timeout& timeout);
  void write(StepWriter& step, const graph::Timeout& timeout);
  void write(StepWriter& step, const graph::Hedge& hedge);
  void write(StepWriter& step, const graph::Async& async);
  void write(StepWriter& step, const graph::Batch& batch);
  static void write(StepWriter& step, const graph::Join& join);

  const graph::Graph& graph_;
  bool measures_paths_ = std::ranges::any_of(graph_.devices, graph::is_path);
  Builder builder_;
  SourceSteps sources_;
  LevelSteps levels_;
  IdVector<NodeId, bool> instant_loops_;
  std::map<graph::DeviceId, DeviceParts> devices_;
  std::map<NodeId, StepId> steps_;
  std::map<NodeId, std::vector<NodeId>> returns_;
  std::map<NodeId, FieldId> fields_;
  /// The node that is being written.
  NodeId current_;
  /// Its mark for the tracer is still to be written, since that needs the member of its device.
  bool awaits_member_ = false;
};

}  // namespace headway::machine
