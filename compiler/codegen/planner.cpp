#include "compiler/codegen/planner.hpp"

#include <fmt/core.h>
#include "compiler/codegen/blocks.hpp"
#include "compiler/codegen/memoryless.hpp"
#include "compiler/codegen/slots.hpp"
#include "runtime/sim/crowd.hpp"

namespace headway::codegen {
namespace {

struct StationRoutines {
  Routine arrive;
  Routine complete;
};

StationRoutines routines_of(sim::Mechanism mechanism) {
  if (mechanism == sim::Mechanism::SingleServer) return {routines::single_arrive, routines::single_complete};
  if (mechanism == sim::Mechanism::Servers) return {routines::servers_arrive, routines::servers_complete};
  if (mechanism == sim::Mechanism::Memoryless) return {routines::memoryless_arrive, routines::memoryless_complete};
  return {routines::owned_arrive, routines::owned_complete};
}

}  // namespace

Planner::Planner(const graph::Graph& model, const Passes& passes)
    : graph(model),
      slots(assign_slots(model, passes)),
      services(services_in(model)),
      desk_{model.exprs, slots, choose_samplers(model, passes, true, plan_.report), plan_.image},
      memoryless_(find_memoryless_queues(model, passes, plan_.report)),
      spreads_(spreads_of(model.exprs)),
      ticks_(plan_ticks(model, spreads_)) {
  plan_.image.tick_divisor = ticks_.divisor;
  plan_.program.counts_ticks = ticks_.divisor > 0;
  const bool keeps_all = !passes.has(Pass::UnusedFields);
  plan_.image.slots = slots.count;
  plan_.image.first_variable = slots.first_variable;
  plan_.image.has_strands = services.any() || keeps_all;
  plan_.image.tracks = services.cancels || services.blocks || keeps_all;
  plan_.report[Pass::UnusedFields] = fmt::format(
      "variables and counters that a request carries: {}; {}", slots.count - slots.first_variable,
      plan_.image.tracks ? "stations track where it is"
                         : (plan_.image.has_strands ? "no tracking" : "no links to branches, and no tracking"));
  if (services.branches || services.pools) epilogue_ = reserve_step("ready");
}

sim::RecordId Planner::add_step(std::string name, graph::WorkloadId workload, Write write) {
  const sim::RecordId record = reserve_step(std::move(name));
  write_later(record, workload, std::move(write));
  return record;
}

Stations Planner::add_stations(const std::string& name, sim::StationSetup setup, uint32_t count) {
  if (plan_.image.tracks) setup.features |= kernel::Tracked;
  if (setup.device && memoryless_.contains(*setup.device)) setup.mechanism = sim::Mechanism::Memoryless;
  if (setup.device && ticks_.continuous.contains(*setup.device)) setup.features |= kernel::Continuous;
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
  if (has(features, kernel::Issues) && count_users(graph) >= sim::Crowd::least_users) features |= kernel::Crowded;
  // Pauses of both kinds share a station, since only their start depends on it.
  const kernel::Features continuity = features & kernel::Continuous;
  features ^= continuity;
  if (!pauses_.contains(features)) {
    pauses_.emplace(features, add_stations("pause", {.features = features | kernel::NoLine | kernel::Unmeasured}, 1));
  }
  Stations stations = pauses_.at(features);
  stations.features |= continuity;
  enter(step, {stations, step.field(stations.first), step.null(), resume, time});
  step.end_event();
}

void Planner::move_on(StepWriter& step) const {
  if (services.blocks) step.call(routines::move_on, {step.state(), step.request()});
}

void Planner::write_epilogue(sim::RecordId record) {
  const sim::RecordId resume = reserve_step("resume");
  StepWriter take(steps_[record], desk_, {}, std::nullopt);
  take.go_to_if(take.set_request(take.call(routines::next_ready, {take.state()})), resume);
  StepWriter send(steps_[resume], desk_, {}, std::nullopt);
  send.exit_to_one_of(send.call(routines::resume_of, {send.request()}), ready_);
}

void Planner::write_handler(const Stations& stations) {
  StepWriter step(steps_[stations.handler], desk_, {}, epilogue_);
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
  std::vector<ValueId> arguments{step.state(), station, step.now(), step.integer(stations.features)};
  if (stations.mechanism == sim::Mechanism::Memoryless) {
    const graph::DeviceId device = *plan_.image.stations[stations.first].device;
    const auto stream = [&](uint64_t which) {
      return graph::StreamKey{combine_hash(hash_text("leave " + graph.devices[device].name), which)};
    };
    arguments.insert(arguments.end(),
                     {step.apply(graph::Op::Multiply, {step.field(memoryless_.at(device)), step.draw({}, stream(0))}),
                      step.draw({.family = graph::Family::Uniform, .high = 1}, stream(1))});
  }
  const ValueId request = step.set_request(step.call(routines_of(stations.mechanism).complete, arguments));
  step.exit_to_one_of(step.call(routines::resume_of, {request}), resumes_[stations.handler]);
}

Plan Planner::finish() {
  for (; !unwritten_.empty(); unwritten_.pop_front()) {
    const auto [record, workload, write] = unwritten_.front();
    Step step{steps_[record].name, {}, {}, {}};
    StepWriter writer(step, desk_, workload, epilogue_);
    write(writer);
    steps_[record] = std::move(step);
  }
  for (const Stations& stations : stations_) write_handler(stations);
  if (epilogue_) write_epilogue(*epilogue_);
  assemble(std::move(steps_), plan_);
  return std::move(plan_);
}

}  // namespace headway::codegen
