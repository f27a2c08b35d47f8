#include "compiler/codegen/planner.hpp"

#include "compiler/codegen/blocks.hpp"
#include "compiler/codegen/slots.hpp"

namespace headway::codegen {
namespace {

struct StationRoutines {
  Routine arrive;
  Routine complete;
};

StationRoutines routines_of(sim::Mechanism mechanism) {
  if (mechanism == sim::Mechanism::SingleServer) return {routines::single_arrive, routines::single_complete};
  if (mechanism == sim::Mechanism::Servers) return {routines::servers_arrive, routines::servers_complete};
  return {routines::owned_arrive, routines::owned_complete};
}

}  // namespace

Planner::Planner(const graph::Graph& model) : graph(model), slots(assign_slots(model)), services(services_in(model)) {
  plan_.image.slots = slots.count;
  plan_.image.first_variable = slots.first_variable;
  plan_.image.has_strands = services.any();
  plan_.image.tracks = services.cancels || services.blocks;
  if (services.branches || services.pools) epilogue_ = reserve_step("ready");
}

sim::RecordId Planner::add_step(std::string name, graph::WorkloadId workload, Write write) {
  const sim::RecordId record = reserve_step(std::move(name));
  write_later(record, workload, std::move(write));
  return record;
}

Stations Planner::add_stations(const std::string& name, sim::StationSetup setup, uint32_t count) {
  if (plan_.image.tracks) setup.features |= kernel::Tracked;
  setup.handler = reserve_step("leave." + name);
  stations_.push_back({sim::StationId(plan_.image.stations.size()), setup.mechanism, setup.features, setup.handler});
  for (uint32_t i = 0; i < count; ++i) plan_.image.stations.add(setup);
  return stations_.back();
}

ValueId Planner::enter(StepWriter& step, const Entry& entry) {
  expect_return(entry.stations, entry.resume);
  return step.call(entry.blocks ? routines::blocking_arrive : routines_of(entry.stations.mechanism).arrive,
                   {step.state(), entry.station, step.request(), entry.account, step.field(entry.resume), step.now(),
                    entry.demand, entry.rank ? *entry.rank : step.literal(0), step.integer(entry.stations.features)});
}

void Planner::pause(StepWriter& step, ValueId time, sim::RecordId resume, kernel::Features features) {
  if (!pauses_.contains(features)) {
    pauses_.emplace(features, add_stations("pause", {.features = features | kernel::NoLine | kernel::Unmeasured}, 1));
  }
  const Stations& stations = pauses_.at(features);
  enter(step, {stations, step.field(stations.first), step.null(), resume, time});
  step.end_event();
}

void Planner::move_on(StepWriter& step) const {
  if (services.blocks) step.call(routines::move_on, {step.state(), step.request()});
}

void Planner::write_epilogue(sim::RecordId record) {
  const sim::RecordId resume = reserve_step("resume");
  StepWriter take(steps_[record], graph.exprs, slots, plan_.image, {}, std::nullopt);
  take.go_to_if(take.set_request(take.call(routines::next_ready, {take.state()})), resume);
  StepWriter send(steps_[resume], graph.exprs, slots, plan_.image, {}, std::nullopt);
  send.exit_to_one_of(send.call(routines::resume_of, {send.request()}), ready_);
}

void Planner::write_handler(const Stations& stations) {
  StepWriter step(steps_[stations.handler], graph.exprs, slots, plan_.image, {}, epilogue_);
  const ValueId station = step.call(routines::station_of, {step.state(), step.timer()});
  if (stations.mechanism == sim::Mechanism::OutageTimer) {
    const graph::Outages& outages = *queue_in(graph.devices[*plan_.image.stations[stations.first].device])->outages;
    step.call(routines::switch_station,
              {step.state(), station, step.evaluate(outages.uptime), step.evaluate(outages.downtime)});
  }
  if (stations.mechanism == sim::Mechanism::Timer) step.call(routines::device_tick, {step.state(), station});
  if (stations.mechanism >= sim::Mechanism::Timer) {
    step.end_event();
    return;
  }
  const ValueId request = step.set_request(step.call(
      routines_of(stations.mechanism).complete, {step.state(), station, step.now(), step.integer(stations.features)}));
  step.exit_to_one_of(step.call(routines::resume_of, {request}), resumes_[stations.handler]);
}

Plan Planner::finish() {
  for (; !unwritten_.empty(); unwritten_.pop_front()) {
    const auto [record, workload, write] = unwritten_.front();
    Step step{steps_[record].name, {}, {}, {}};
    StepWriter writer(step, graph.exprs, slots, plan_.image, workload, epilogue_);
    write(writer);
    steps_[record] = std::move(step);
  }
  for (const Stations& stations : stations_) write_handler(stations);
  if (epilogue_) write_epilogue(*epilogue_);
  assemble(std::move(steps_), plan_);
  return std::move(plan_);
}

}  // namespace headway::codegen
