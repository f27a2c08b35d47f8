#pragma once

#include <deque>
#include <functional>
#include <map>

#include "compiler/codegen/plan.hpp"
#include "compiler/codegen/step_writer.hpp"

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
};

/// The parts of a plan in the making, and the ways to add to them. The steps for routes, sources and each kind of
/// device are written elsewhere, in these terms.
class Planner {
 public:
  using Write = std::function<void(StepWriter&)>;

  explicit Planner(const graph::Graph& model);

  /// Gives the step its record now and writes it later, so that steps can refer to each other in circles.
  sim::RecordId add_step(std::string name, graph::WorkloadId workload, Write write);
  Stations add_stations(const std::string& name, sim::StationSetup setup, uint32_t count);
  /// Says that requests may go on at this step when they leave one of the stations.
  void expect_return(const Stations& stations, sim::RecordId resume) { resumes_[stations.handler].push_back(resume); }
  /// Gives whether the request was admitted.
  ValueId enter(StepWriter& step, const Entry& entry);
  /// Ends the event with the request at a pause.
  void pause(StepWriter& step, ValueId time, sim::RecordId resume, kernel::Features features = 0);

  sim::Image& image() { return plan_.image; }
  Plan finish();

  const graph::Graph& graph;
  const Slots slots;

 private:
  struct Unwritten {
    sim::RecordId record;
    graph::WorkloadId workload;
    Write write;
  };

  void write_handler(const Stations& stations);

  Plan plan_;
  IdVector<sim::RecordId, Step> steps_;
  std::deque<Unwritten> unwritten_;
  std::vector<Stations> stations_;
  /// By handler, the steps at which requests go on after its stations.
  std::map<sim::RecordId, std::vector<sim::RecordId>> resumes_;

  std::map<kernel::Features, Stations> pauses_;
};

}  // namespace headway::codegen
