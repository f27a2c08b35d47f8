#include "compiler/codegen/planner.hpp"

#include "compiler/codegen/blocks.hpp"
#include "compiler/codegen/slots.hpp"

namespace headway::codegen {

Planner::Planner(const graph::Graph& model) : graph(model), slots(assign_slots(model)) {
  plan_.image.slots = slots.count;
}

sim::RecordId Planner::add_step(std::string name, graph::WorkloadId workload, Write write) {
  const sim::RecordId record = steps_.add({std::move(name), {}, {}, {}});
  unwritten_.push_back({record, workload, std::move(write)});
  return record;
}

Stations Planner::add_stations(const std::string& name, sim::StationSetup setup, uint32_t count) {
  setup.handler = steps_.add({"leave." + name, {}, {}, {}});
  stations_.push_back({sim::StationId(plan_.image.stations.size()), setup.mechanism, setup.features, setup.handler});
  for (uint32_t i = 0; i < count; ++i) plan_.image.stations.add(setup);
  return stations_.back();
}

sim::AccountId Planner::accounts_for(graph::DeviceId device, graph::WorkloadId workload) {
  const auto [entry, is_new] = accounts_.emplace(std::pair(device, workload), plan_.image.accounts.size());
  for (uint32_t member = 0; is_new && member < graph.devices[device].members; ++member)
    plan_.image.accounts.add({device, member, workload});
  return entry->second;
}

ValueId Planner::enter(StepWriter& step, const Entry& entry) {
  resumes_[entry.stations.handler].push_back(entry.resume);
  ValueId station = step.field(entry.stations.first);
  ValueId account = entry.account ? step.field(*entry.account) : step.null();
  if (entry.member) {
    station = step.call(routines::member_station, {station, *entry.member});
    account = step.call(routines::member_account, {account, *entry.member});
  }
  const Routine arrive =
      entry.stations.mechanism == sim::Mechanism::SingleServer ? routines::single_arrive : routines::servers_arrive;
  return step.call(arrive,
                   {step.state(), station, step.request(), account, step.field(entry.resume), step.now(), entry.demand,
                    entry.rank ? *entry.rank : step.literal(0), step.integer(entry.stations.features)});
}

void Planner::pause(StepWriter& step, ValueId time, sim::RecordId resume, kernel::Features features) {
  if (!pauses_.contains(features)) {
    pauses_.emplace(features, add_stations("pause", {.features = features | kernel::NoLine | kernel::Unmeasured}, 1));
  }
  enter(step, {.stations = pauses_.at(features), .demand = time, .resume = resume});
  step.end_event();
}

void Planner::write_handler(const Stations& stations) {
  StepWriter step(steps_[stations.handler], graph.exprs, slots, plan_.image, {});
  const Routine complete =
      stations.mechanism == sim::Mechanism::SingleServer ? routines::single_complete : routines::servers_complete;
  const ValueId station = step.call(routines::station_of, {step.state(), step.timer()});
  const ValueId request =
      step.set_request(step.call(complete, {step.state(), station, step.now(), step.integer(stations.features)}));
  step.exit_to_one_of(step.call(routines::resume_of, {request}), resumes_[stations.handler]);
}

Plan Planner::finish() {
  for (; !unwritten_.empty(); unwritten_.pop_front()) {
    const auto [record, workload, write] = unwritten_.front();
    Step step{steps_[record].name, {}, {}, {}};
    StepWriter writer(step, graph.exprs, slots, plan_.image, workload);
    write(writer);
    steps_[record] = std::move(step);
  }
  for (const Stations& stations : stations_) write_handler(stations);
  assemble(std::move(steps_), plan_);
  return std::move(plan_);
}

}  // namespace headway::codegen
