#pragma once

#include <deque>
#include <functional>
#include <map>

#include "compiler/codegen/plan.hpp"
#include "compiler/codegen/step_writer.hpp"
#include "compiler/codegen/ticks.hpp"
#include "runtime/graph/queries.hpp"

namespace headway::codegen {

/// A run of stations that are alike and share a handler: a device, a group, or all the pauses of a kind.
struct Stations {
  sim::StationId first;
  sim::Mechanism mechanism;
  kernel::Features features;
  sim::RecordId handler;
};

/// A request's arrival at one of some stations.
struct Entry {
  Stations stations;
  ValueId station;
  ValueId account;
  sim::RecordId resume;
  ValueId demand{};
  std::optional<ValueId> rank{};
  /// If there is no place, it waits for one.
  bool blocks = false;
};

/// The parts of a plan in the making, and the ways to add to them. The steps for routes, sources and each kind of
/// device are written elsewhere, in these terms.
class Planner {
 public:
  using Write = std::function<void(StepWriter&)>;

  Planner(const graph::Graph& model, const Passes& passes);

  /// Gives the step its record now and writes it later, so that steps can refer to each other in circles.
  sim::RecordId add_step(std::string name, graph::WorkloadId workload, Write write);
  sim::RecordId reserve_step(std::string name) { return steps_.add({std::move(name), {}, {}, {}}); }
  void write_later(sim::RecordId record, graph::WorkloadId workload, Write write) {
    unwritten_.push_back({record, workload, std::move(write)});
  }
  Stations add_stations(const std::string& name, sim::StationSetup setup, uint32_t count);
  /// Says that requests may go on at this step when they leave one of the stations.
  void expect_return(const Stations& stations, sim::RecordId resume) { resumes_[stations.handler].push_back(resume); }
  /// Gives whether the request was admitted.
  ValueId enter(StepWriter& step, const Entry& entry);
  /// Ends the event with the request at a pause.
  void pause(StepWriter& step, ValueId time, sim::RecordId resume, kernel::Features features = 0);
  /// The feature that spares a pause of this length its ticks, if it needs none.
  kernel::Features continuity_of(const graph::Formula& time) const {
    return spreads_[time.expr].has_atoms ? 0 : kernel::Features{kernel::Continuous};
  }
  /// Gives back the record, which requests may now be made ready at.
  sim::RecordId ready_at(sim::RecordId record) { return ready_.emplace_back(record); }
  /// In a model that blocks, the request has somewhere to go and frees the server that it has kept.
  void move_on(StepWriter& step) const;

  sim::Image& image() { return plan_.image; }
  Plan finish();

  const graph::Graph& graph;
  const Slots slots;
  const graph::Services services;

 private:
  struct Unwritten {
    sim::RecordId record;
    graph::WorkloadId workload;
    Write write;
  };

  void write_handler(const Stations& stations);
  void write_epilogue(sim::RecordId record);

  Plan plan_;
  Desk desk_;
  std::map<graph::DeviceId, double> memoryless_;
  graph::Spreads spreads_;
  TickPlan ticks_;
  IdVector<sim::RecordId, Step> steps_;
  std::deque<Unwritten> unwritten_;
  std::vector<Stations> stations_;
  /// By handler, the steps at which requests go on after its stations.
  std::map<sim::RecordId, std::vector<sim::RecordId>> resumes_;

  std::map<kernel::Features, Stations> pauses_;
  /// The step that sends ready requests on before an event ends, and where it may send them.
  std::optional<sim::RecordId> epilogue_;
  std::vector<sim::RecordId> ready_;
};

}  // namespace headway::codegen
