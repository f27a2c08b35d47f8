#include "compiler/machine/device_parts.hpp"

#include <fmt/core.h>

namespace headway::machine {
namespace {

using graph::Op;

HEADWAY_PURE_ROUTINE(account_at);
HEADWAY_PURE_ROUTINE(mechanism_at);
HEADWAY_PURE_ROUTINE(last_wait);
HEADWAY_ROUTINE(take_from_pool);
HEADWAY_ROUTINE(take_by_rank);
HEADWAY_PURE_ROUTINE(is_waiting);
HEADWAY_PURE_ROUTINE(holds_cold_tokens);
HEADWAY_ROUTINE(end_startup);
HEADWAY_ROUTINE(start_probe);
HEADWAY_ROUTINE(add_to_wait);
HEADWAY_ROUTINE(switch_outage);

kernel::Features features_of(graph::Discipline discipline) {
  switch (discipline) {
    case graph::Discipline::Fcfs: return 0;
    case graph::Discipline::ProcessorSharing: return kernel::NoLine | kernel::Sharing;
    case graph::Discipline::Lcfs: return kernel::Ranked | kernel::LastInFirstOut;
    case graph::Discipline::Preemptive: return kernel::Ranked | kernel::Preemptive;
    case graph::Discipline::ShortestJobFirst:
    case graph::Discipline::Priority: break;
  }
  return kernel::Ranked;
}

/// The step that a request which has got its tokens takes before `warm`.
StepId start_up(Builder& builder, graph::WorkloadId workload, const graph::Formula& startup, StepId warm) {
  const StepId started = builder.add_step("started", workload, [warm](StepWriter& step) {
    step.call(end_startup, {step.request()});
    step.go_to(warm);
  });
  const StepId cold = builder.add_step("start_up", workload, [&builder, &startup, started](StepWriter& step) {
    const ValueId time = step.evaluate(startup);
    step.call(add_to_wait, {step.request(), time});
    builder.move_on(step);
    builder.pause(step, time, started, builder.continuity_of(startup));
  });
  return builder.add_step("granted", workload, [cold, warm](StepWriter& step) {
    step.exit(step.call(holds_cold_tokens, {step.request()}), cold);
    step.go_to(warm);
  });
}

}  // namespace

RunId DeviceParts::add_stations(sim::StationSetup setup, uint32_t each, std::optional<Discipline> discipline,
                                std::string_view part) {
  setup.device = id;
  const std::string name = part.empty() ? device.name : fmt::format("{}.{}", device.name, part);
  return runs.emplace_back(builder.add_stations(name, std::move(setup), each * device.members, discipline));
}

RunId DeviceParts::add_queues(const graph::Queue& queue, uint32_t each, std::string_view part) {
  kernel::Features features = features_of(queue.discipline);
  // Only a request that comes straight from a whole device keeps its server.
  if (builder.services.blocks && runs.empty()) features |= kernel::Keeps;
  if (queue.drops()) features |= kernel::Bounded;
  if (!queue.speedup.empty()) features |= kernel::Speedup;
  if (queue.outages) features |= kernel::Outages;
  if (queue.abandons) features |= kernel::Impatient | kernel::Tracked;
  if (queue.level) features |= kernel::Varies;
  if (queue.servers == 1 && !queue.level && has(features, kernel::Sharing)) features |= kernel::OneServer;
  const bool plain = (features & (kernel::Sharing | kernel::Preemptive | kernel::Speedup | kernel::Outages |
                                  kernel::Keeps | kernel::Varies)) == 0;
  const RunId run =
      add_stations({queue.servers == 1 && plain ? sim::StationKind::SingleServer : sim::StationKind::Servers, features,
                    queue.servers, queue.capacity.value_or(0), queue.speedup},
                   each, std::nullopt, part);
  if (!queue.outages) return run;
  builder.add_processes("outage." + device.name, run, kernel::EventClass::Timeout,
                        [outages = *queue.outages](StepWriter& step, ValueId timer) {
                          return step.call(switch_outage, {step.state(), timer, step.evaluate(outages.uptime),
                                                           step.evaluate(outages.downtime)});
                        });
  return run;
}

void DeviceParts::add_pool(const graph::Pool& pool) {
  kernel::Features features = features_of(pool.discipline);
  if (pool.capacity) features |= kernel::Bounded;
  if (pool.abandons) features |= kernel::Impatient | kernel::Tracked;
  if (pool.level) features |= kernel::Varies;
  if (pool.keep_warm) features |= kernel::Warms;
  add_stations({.kind = sim::StationKind::Pool,
                .features = features,
                .servers = pool.tokens,
                .capacity = pool.capacity.value_or(0),
                .keep_warm = pool.keep_warm.value_or(0)});
}

std::optional<sim::StationId> DeviceParts::changing_station() const {
  const bool varies = has(builder.machine.setup_of(runs.front()).features, kernel::Varies);
  return varies ? std::optional(builder.machine.runs[runs.front()].first) : std::nullopt;
}

void DeviceParts::add_mechanism(sim::MechanismMaker make) {
  Machine& machine = builder.machine;
  mechanism = sim::MechanismId(machine.image.mechanisms.size());
  for (uint32_t member = 0; member < device.members; ++member) {
    sim::MechanismSetup setup{id, member, make};
    for (const RunId run : runs)
      setup.stations.emplace_back(machine.runs[run].first.index +
                                  (member * (machine.runs[run].count / device.members)));
    machine.image.mechanisms.add(std::move(setup));
  }
}

size_t DeviceParts::tell_mechanism(double value) {
  auto& mechanisms = builder.machine.image.mechanisms;
  const std::vector<double>& known = mechanisms[mechanism].known;
  const auto place = static_cast<size_t>(std::ranges::find(known, value) - known.begin());
  for (uint32_t member = 0, count = place == known.size() ? device.members : 0; member < count; ++member)
    mechanisms[sim::MechanismId(mechanism.index + member)].known.push_back(value);
  return place;
}

void DeviceParts::suit_recurrences(bool holds, std::string_view otherwise) {
  if (!std::exchange(was_asked_, true)) builder.machine.needs_events.erase(id);
  if (!holds) builder.machine.needs_events.try_emplace(id, otherwise);
}

sim::AccountId DeviceParts::accounts_of(graph::WorkloadId workload) {
  sim::Image& image = builder.machine.image;
  const auto [entry, is_new] = first_accounts_.emplace(workload, image.accounts.size());
  for (uint32_t member = 0; is_new && member < device.members; ++member) {
    for (sim::AccountSetup setup : accounts) {
      std::tie(setup.device, setup.member, setup.workload) = std::tuple(id, member, workload);
      if (setup.station) setup.station->index += member;
      image.accounts.add(setup);
    }
  }
  return entry->second;
}

std::optional<ValueId> DeviceStep::place(size_t each, std::optional<ValueId> index) {
  if (!member_) return index;
  const ValueId first =
      each == 1 ? *member_ : step.apply(Op::Multiply, {*member_, step.constant(static_cast<double>(each))});
  return index ? step.apply(Op::Add, {first, *index}) : first;
}

ValueId DeviceStep::station(size_t run, std::optional<ValueId> index) {
  const StationRun& stations = builder.machine.runs[parts.runs[run]];
  const ValueId first = step.constant(stations.first);
  index = place(stations.count / parts.device.members, index);
  return index ? step.call(routines::station_at, {first, *index}) : first;
}

ValueId DeviceStep::account(std::optional<ValueId> index) {
  const ValueId first = step.constant(parts.accounts_of(step.workload));
  index = place(parts.accounts.size(), index);
  return index ? step.call(account_at, {first, *index}) : first;
}

ValueId DeviceStep::mechanism() {
  return step.call(mechanism_at, {step.constant(parts.mechanism), member_ ? *member_ : step.literal(0)});
}

ValueId DeviceStep::given(const graph::Givens& givens, graph::Given what, double otherwise) {
  return givens.contains(what) ? step.evaluate(givens.at(what)) : step.literal(otherwise);
}

Arrival DeviceStep::arrival(const graph::Visit& visit, const graph::Queue* queue, size_t run, StepId resume,
                            std::optional<ValueId> index, std::optional<ValueId> account_index) {
  Arrival result{parts.runs[run], station(run, index), account(account_index), step.evaluate(visit.service), resume};
  if (queue != nullptr && queue->discipline == graph::Discipline::ShortestJobFirst) result.rank = result.demand;
  if (visit.priority) result.rank = step.apply(Op::Negate, {step.evaluate(*visit.priority)});
  return result;
}

std::optional<ValueId> DeviceStep::patience(const graph::Givens& givens) {
  const auto limit = givens.find(graph::Given::Patience);
  return limit != givens.end() ? std::optional(step.evaluate(limit->second)) : std::nullopt;
}

void DeviceStep::take_tokens(ValueId count, StepId holder) {
  step.go_to_if(step.call(take_from_pool, {step.state(), station(0), step.request(), account(),
                                           builder.ready_at(step, holder), step.now(), count}),
                holder);
}

void DeviceStep::open_probe() {
  step.call(start_probe, {step.state(), station(0), step.request(), account(), step.now()});
}

void DeviceStep::add_wait(ValueId time) { step.call(add_to_wait, {step.request(), time}); }

void DeviceStep::add_last_wait() { add_wait(step.call(last_wait, {step.request()})); }

void DeviceStep::leave(StepId next) {
  const bool is_probe = has(builder.machine.setup_of(parts.runs.front()).features, kernel::NoLine);
  step.call(is_probe ? routines::end_probe : routines::give_back, {step.state(), step.request()});
  step.go_to(next);
}

StepId DeviceStep::then(std::string_view name, std::function<void(DeviceStep&)> write) {
  return then(builder.reserve_step(fmt::format("{}.{}", parts.device.name, name)), std::move(write));
}

StepId DeviceStep::then(StepId reserved, std::function<void(DeviceStep&)> write) {
  if (member_ && !std::exchange(member_is_stored_, true)) step.store(step.field("member"), *member_);
  builder.write_later(reserved, step.workload, [&device = parts, write = std::move(write)](StepWriter& later) {
    DeviceStep next(device, later, std::nullopt);
    if (device.device.is_group) next.member_ = later.load(later.field("member"));
    next.member_is_stored_ = true;
    write(next);
  });
  return reserved;
}

void expand_hold(DeviceStep& at, const graph::Hold& hold, const Onward& onward) {
  StepWriter& step = at.step;
  const auto startup = hold.given.find(graph::Given::Startup);
  const StepId holder =
      startup != hold.given.end() ? start_up(at.builder, step.workload, startup->second, onward.next) : onward.next;
  const ValueId count = step.evaluate(hold.tokens);
  const std::optional<ValueId> patience = at.patience(hold.given);
  std::vector<ValueId> arguments{
      step.state(), at.station(0), step.request(), at.account(), at.builder.ready_at(step, holder), step.now(), count};
  if (hold.priority) arguments.push_back(step.apply(Op::Negate, {step.evaluate(*hold.priority)}));
  step.exit(step.call(hold.priority ? take_by_rank : take_from_pool, arguments), holder);
  if (patience) at.builder.limit_wait(step, *patience, onward.fail());
  const bool drops = facts_of(at.parts.device).drops;
  if (drops) step.exit(step.call(is_waiting, {step.request()}), std::nullopt);
  step.exit(std::nullopt, drops ? std::optional(onward.fail()) : std::nullopt);
}

void expand_plain_visit(DeviceStep& at, const graph::Visit& visit, const Onward& onward) {
  at.builder.arrive(at.step, at.arrival(visit, nullptr, 0, onward.next));
  at.step.end_event();
}

void expand_access(DeviceStep& at, const graph::Visit& visit, const Onward& onward, Routine locate) {
  using graph::Given;
  const Arrival arrival = at.arrival(visit, nullptr, 0, onward.next);
  at.step.call(locate, {arrival.station, at.step.request(), at.given(visit.given, Given::Offset, -1),
                        at.given(visit.given, Given::Size, 0), at.given(visit.given, Given::Op, 0)});
  at.builder.arrive(at.step, arrival);
  at.step.end_event();
}

}  // namespace headway::machine
