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

bool reads_member(const graph::Expressions& exprs, graph::ExprId root) {
  return std::ranges::any_of(find_all(exprs, root, graph::Op::Input),
                             [&](graph::ExprId id) { return exprs[id].input == graph::Level::member_input; });
}

}  // namespace

uint32_t LevelSteps::processes_for(const graph::Device& device, const graph::Level& level) const {
  return reads_member(builder_.graph.exprs, level.formula.expr) ? device.members / device.each() : 1;
}

void LevelSteps::add(const DeviceParts& parts) {
  const graph::Device& device = parts.device;
  if (const graph::Level* level = facts_of(device).level) {
    const uint32_t count = processes_for(device, *level);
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
  const uint32_t count = processes_for(device, *device.active);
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
  Follower& follower = followers_.emplace_back(Follower{&level, run, std::move(apply)});
  const graph::Expressions& exprs = builder_.graph.exprs;
  for (const graph::ExprId cell : find_all(exprs, level.formula.expr, graph::Op::Cell)) {
    const graph::DeviceId state(exprs[cell].input);
    const graph::ExprId member = exprs[cell].operands.front();
    bool& is_own = follower.reads_own.try_emplace(state, true).first->second;
    is_own = is_own && builder_.graph.devices[state].members == count && reads_member(exprs, member) &&
             find_all(exprs, member, graph::Op::Cell).empty();
  }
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
  step.inputs = {{graph::Level::phase_input, step.call(phase_of, {process})}, {graph::Level::member_input, place}};
  follower.apply(step, process, place, step.evaluate(level.formula));
  step.inputs.clear();
}

void LevelSteps::update_at(StepWriter& step, const Follower& follower, ValueId place) const {
  const ValueId first = step.constant(builder_.machine.runs[follower.processes].first);
  update(step, follower, step.call(routines::station_at, {first, place}), place);
}

StepId LevelSteps::update_each(graph::WorkloadId workload, const Follower& follower, StepId next) {
  const StepId loop = builder_.reserve_step("follow");
  builder_.write_later(loop, workload, [=, this](StepWriter& step) {
    const ValueId place = step.load(step.field("follower"));
    update_at(step, follower, place);
    const ValueId count = step.constant(static_cast<double>(builder_.machine.runs[follower.processes].count));
    const ValueId following = step.apply(graph::Op::Mod, {step.apply(graph::Op::Add, {place, step.literal(1)}), count});
    step.store(step.field("follower"), following);
    step.exit(following, loop);
    step.go_to(next);
  });
  return loop;
}

void LevelSteps::follow(StepWriter& step, const std::vector<std::pair<graph::DeviceId, ValueId>>& written,
                        StepId next) {
  for (const Follower& follower : followers_) {
    std::vector<ValueId> places;
    bool are_all = false;
    for (const auto& [state, member] : written) {
      const auto read = follower.reads_own.find(state);
      if (read == follower.reads_own.end()) continue;
      places.push_back(member);
      are_all = are_all || !read->second;
    }
    if (!are_all) {
      for (const ValueId place : places) update_at(step, follower, place);
    } else if (builder_.machine.runs[follower.processes].count == 1) {
      update_at(step, follower, step.literal(0));
    } else {
      step.store(step.field("follower"), step.literal(0));
      next = update_each(step.workload, follower, next);
    }
  }
  step.go_to(next);
}

ValueId LevelSteps::active_in(StepWriter& step, graph::DeviceId group, std::optional<graph::ExprId> within) const {
  const auto [first, count] = builder_.machine.image.active.at(group);
  ValueId process = step.constant(first);
  if (count > 1 && within) process = step.call(routines::station_at, {process, step.evaluate(*within)});
  return step.call(active_members, {process});
}

}  // namespace headway::machine
