#include "compiler/machine/levels.hpp"

namespace headway::machine {
namespace {

HEADWAY_ROUTINE(begin_phase);
HEADWAY_ROUTINE(end_process);
HEADWAY_PURE_ROUTINE(phase_of);
HEADWAY_PURE_ROUTINE(value_in_phase);
HEADWAY_PURE_ROUTINE(place_in_run);
HEADWAY_ROUTINE(set_servers);
HEADWAY_ROUTINE(set_active);
HEADWAY_ROUTINE(set_rate);
HEADWAY_PURE_ROUTINE(active_members);

ValueId table_of(StepWriter& step, const std::vector<double>& numbers) {
  return step.table({numbers.begin(), numbers.end()});
}

}  // namespace

void LevelSteps::add(const DeviceParts& parts) {
  const graph::Device& device = parts.device;
  if (const graph::Level* level = facts_of(device).level) {
    const uint32_t count = 1;
    const sim::StationId first = builder_.machine.runs[parts.runs.front()].first;
    add_follower("servers." + device.name, *level, count,
                 [first, each = device.members / count](StepWriter& step, ValueId, ValueId place, ValueId servers) {
                   const ValueId stations = step.constant(static_cast<double>(each));
                   const ValueId own =
                       step.call(routines::station_at,
                                 {step.constant(first), step.apply(graph::Op::Multiply, {place, stations})});
                   step.call(set_servers, {step.state(), own, stations, servers});
                 });
  }
  if (!device.active) return;
  const uint32_t count = 1;
  const RunId run = add_follower("active." + device.name, *device.active, count,
                                 [](StepWriter& step, ValueId process, ValueId, ValueId members) {
                                   step.call(set_active, {step.state(), process, members});
                                 });
  builder_.machine.image.active[parts.id] = {builder_.machine.runs[run].first, count};
}

void LevelSteps::add(graph::WorkloadId id) {
  const graph::Workload& workload = builder_.graph.workloads[id];
  const auto* source = std::get_if<graph::Controlled>(&workload.source);
  if (source == nullptr) return;
  add_follower("rate." + workload.name, source->rate, 1, [id](StepWriter& step, ValueId, ValueId, ValueId rate) {
    step.call(set_rate, {step.state(), step.constant(id), rate});
  });
}

RunId LevelSteps::add_follower(const std::string& name, const graph::Level& level, uint32_t count, Apply apply) {
  // No number of active members is this one, so the first is noted as a change.
  constexpr uint64_t unknown = UINT32_MAX;
  const RunId run = builder_.add_stations(name, {.kind = sim::StationKind::Timer, .servers = unknown}, count);
  const Follower& follower = followers_.emplace_back(Follower{&level, run, std::move(apply)});
  builder_.write_later(*builder_.machine.setup_of(run).handler, {}, [this, follower](StepWriter& step) {
    const ValueId process = step.call(routines::station_of, {step.state(), step.timer()});
    if (const std::vector<double>& durations = follower.level->durations; durations.empty()) {
      step.call(end_process, {step.state(), process});
    } else {
      step.call(begin_phase, {step.state(), process, table_of(step, durations),
                              step.constant(static_cast<double>(durations.size()))});
    }
    const StationRun& all = builder_.machine.runs[follower.processes];
    update(step, follower, process,
           all.count == 1 ? step.literal(0) : step.call(place_in_run, {process, step.constant(all.first)}));
    step.end_event();
  });
  return run;
}

void LevelSteps::update(StepWriter& step, const Follower& follower, ValueId process, ValueId place) {
  const graph::Level& level = *follower.level;
  if (!level.values.empty()) {
    follower.apply(step, process, place, step.call(value_in_phase, {process, table_of(step, level.values)}));
    return;
  }
  step.inputs = {{graph::Level::phase_input, step.call(phase_of, {process})}};
  follower.apply(step, process, place, step.evaluate(level.formula));
  step.inputs.clear();
}

ValueId LevelSteps::active_in(StepWriter& step, graph::DeviceId group, std::optional<graph::ExprId> within) const {
  const auto [first, count] = builder_.machine.image.active.at(group);
  ValueId process = step.constant(first);
  if (count > 1 && within) process = step.call(routines::station_at, {process, step.evaluate(*within)});
  return step.call(active_members, {process});
}

}  // namespace headway::machine
