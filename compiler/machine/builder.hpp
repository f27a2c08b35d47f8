#pragma once

#include <deque>
#include <functional>

#include "compiler/machine/step_writer.hpp"
#include "compiler/machine/ticks.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/kernel/event_set.hpp"
#include "runtime/sim/trace/marks.hpp"

namespace headway::machine {

/// A request's arrival at one station of a run.
struct Arrival {
  RunId run;
  ValueId station;
  ValueId account;
  ValueId demand;
  /// Where it goes on when it has been served.
  StepId resume;
  std::optional<ValueId> rank{};
  /// If there is no place, it waits for one.
  bool blocks = false;
  /// Features of this arrival, beyond those of the stations.
  kernel::Features features = 0;
};

/// How a request goes on when its branches end: see kernel::Join.
struct Join {
  ValueId needed;
  ValueId bearable;
  StepId on_success;
  StepId on_failure;
  bool cancels = false;
  bool relays = false;
};

/// A machine in the making, and its primitives. Routes and each kind of device are expanded in these terms.
class Builder {
 public:
  using Write = std::function<void(StepWriter&)>;

  explicit Builder(const graph::Graph& model);

  /// Gives the step its id now and writes it later, so that steps can refer to each other in circles.
  StepId add_step(std::string name, graph::WorkloadId workload, Write write);
  StepId reserve_step(std::string name) { return machine.steps.add({std::move(name)}); }
  void write_later(StepId step, graph::WorkloadId workload, Write write) {
    unwritten_.push_back({step, workload, std::move(write)});
  }

  /// A mechanism that runs the stations brings its own discipline.
  RunId add_stations(const std::string& name, sim::StationSetup setup, uint32_t count,
                     std::optional<Discipline> discipline = std::nullopt);
  /// A process for each station of a run, which is its partner. It starts at time 0, and `write` gives the time until
  /// it starts again.
  void add_processes(const std::string& name, RunId partners, kernel::EventClass order,
                     std::function<ValueId(StepWriter&, ValueId timer)> write);

  /// Gives whether the request was admitted.
  ValueId arrive(StepWriter& step, const Arrival& arrival);
  /// Ends the event with the request at a pause.
  void pause(StepWriter& step, ValueId time, StepId resume, kernel::Features features = 0);
  /// After an arrival: if the request is still waiting after this time, it leaves and goes on at `failure`.
  void limit_wait(StepWriter& step, ValueId patience, StepId failure);
  /// The feature that spares a pause of this length its ticks, if it needs none.
  kernel::Features continuity_of(const graph::Formula& time) const {
    return spreads_[time.expr].has_atoms ? 0 : kernel::Features{kernel::Continuous};
  }
  /// In a model that blocks, the request has somewhere to go and frees the server that it has kept.
  void move_on(StepWriter& step) const;

  /// In a traced run, tells the tracer what the request does next.
  void mark(StepWriter& step, std::optional<sim::Mark> what, graph::NodeId node,
            std::optional<ValueId> value = std::nullopt) const;

  /// The request is about to start branches.
  void await(StepWriter& step, const Join& join);
  /// The step as a value, which requests may be made ready at.
  ValueId ready_at(StepWriter& step, StepId target) { return step.constant(ready_.emplace_back(target)); }

  Machine finish();

  const graph::Graph& graph;
  const graph::Services services;
  Machine machine;

 private:
  struct Unwritten {
    StepId step;
    graph::WorkloadId workload;
    Write write;
  };

  RunId pauses_with(kernel::Features features);
  void add_ready_line();

  graph::Spreads spreads_;
  TickPlan ticks_;
  std::deque<Unwritten> unwritten_;
  std::map<kernel::Features, RunId> pauses_;
  /// By the failure that each leads to.
  std::map<StepId, StepId> abandonments_;
  std::vector<StepId> ready_;
};

/// Writes what happens when a station's timer fires. `more` gives its routine's further arguments.
void write_departure(Machine& machine, RunId id, const std::function<std::vector<ValueId>(StepWriter&)>& more = {});

}  // namespace headway::machine
