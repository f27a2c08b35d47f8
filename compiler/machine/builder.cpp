#include "compiler/machine/builder.hpp"

#include "runtime/base/invariant.hpp"
#include "runtime/kernel/visit.hpp"
#include "runtime/sim/host/crowd.hpp"

namespace headway::machine {
namespace {

HEADWAY_ROUTINE(arrive_or_wait);
HEADWAY_ROUTINE(free_kept_server);
HEADWAY_ROUTINE(repeat_after);
HEADWAY_ROUTINE(await_branches);
HEADWAY_ROUTINE(next_ready);
HEADWAY_ROUTINE(tell_tracer);
HEADWAY_ROUTINE(start_patience);
HEADWAY_ROUTINE(abandon_wait);

}  // namespace

Builder::Builder(const graph::Graph& model)
    : graph(model),
      services(services_in(model)),
      machine{&model},
      spreads_(spreads_of(model.exprs)),
      ticks_(plan_ticks(model, spreads_)) {
  machine.image.tick_divisor = ticks_.divisor;
  if (services.any()) machine.traits |= kernel::ListsBranches;
  if (services.cancels) machine.traits |= kernel::Cancels;
  if (services.blocks) machine.traits |= kernel::Blocks;
}

StepId Builder::add_step(std::string name, graph::WorkloadId workload, Write write) {
  const StepId step = reserve_step(std::move(name));
  write_later(step, workload, std::move(write));
  return step;
}

RunId Builder::add_stations(const std::string& name, sim::StationSetup setup, uint32_t count,
                            std::optional<Discipline> discipline) {
  if (services.cancels || services.blocks) setup.features |= kernel::Tracked;
  const kernel::Features of_pools = setup.kind == sim::StationKind::Pool ? kernel::Bounded | kernel::Ranked : 0;
  if ((setup.features & (kernel::Impatient | kernel::Varies | kernel::Warms | of_pools)) != 0)
    machine.traits |= kernel::Reacts;
  if (setup.device && ticks_.continuous.contains(*setup.device)) setup.features |= kernel::Continuous;
  if (setup.kind == sim::StationKind::Pool) {
    machine.traits |= kernel::Holds;
  } else {
    setup.handler = reserve_step(setup.kind == sim::StationKind::Timer ? name : "leave." + name);
  }
  const Discipline usual = setup.kind == sim::StationKind::SingleServer
                               ? Discipline{routines::single_arrive, routines::single_complete}
                               : Discipline{routines::servers_arrive, routines::servers_complete};
  const sim::StationId first(machine.image.stations.size());
  for (uint32_t i = 0; i < count; ++i) machine.image.stations.add(setup);
  return machine.runs.add({name, first, count, discipline.value_or(usual)});
}

void Builder::add_processes(const std::string& name, RunId partners, kernel::EventClass order,
                            std::function<ValueId(StepWriter&, ValueId)> write) {
  machine.runs[partners].has_processes = true;
  const auto lead = static_cast<uint32_t>(machine.image.stations.size() - machine.runs[partners].first.index);
  const RunId timers =
      add_stations(name, {.kind = sim::StationKind::Timer, .device = machine.setup_of(partners).device, .lead = lead},
                   machine.runs[partners].count);
  write_later(*machine.setup_of(timers).handler, {}, [order, write = std::move(write)](StepWriter& step) {
    const ValueId timer = step.call(routines::station_of, {step.state(), step.timer()});
    const ValueId delay = write(step, timer);
    step.call(repeat_after, {step.state(), timer, delay, step.integer(static_cast<uint64_t>(order))});
    step.end_event();
  });
}

ValueId Builder::arrive(StepWriter& step, const Arrival& arrival) {
  StationRun& run = machine.runs[arrival.run];
  run.returns.push_back(arrival.resume);
  return step.call(arrival.blocks ? arrive_or_wait : run.discipline.arrive,
                   {step.state(), arrival.station, step.request(), arrival.account, step.constant(arrival.resume),
                    step.now(), arrival.demand, arrival.rank ? *arrival.rank : step.literal(0),
                    step.integer(machine.setup_of(arrival.run).features | arrival.features)});
}

RunId Builder::pauses_with(kernel::Features features) {
  if (!pauses_.contains(features)) {
    const char* const name =
        has(features, kernel::Issues) ? "think" : (has(features, kernel::Expires) ? "deadline" : "pause");
    pauses_.emplace(features, add_stations(name, {.features = features | kernel::NoLine | kernel::Unmeasured}, 1));
  }
  return pauses_.at(features);
}

void Builder::limit_wait(StepWriter& step, ValueId patience, StepId failure) {
  const RunId deadlines = pauses_with(kernel::deadlines);
  if (!abandonments_.contains(failure)) {
    abandonments_[failure] = add_step("abandon", step.workload, [failure](StepWriter& late) {
      late.set_request(late.call(abandon_wait, {late.state(), late.request()}));
      late.go_to(failure);
    });
    machine.runs[deadlines].returns.push_back(abandonments_[failure]);
  }
  step.call(start_patience, {step.state(), step.constant(machine.runs[deadlines].first), step.request(),
                             step.constant(abandonments_[failure]), patience});
}

void Builder::pause(StepWriter& step, ValueId time, StepId resume, kernel::Features features) {
  if (has(features, kernel::Issues) && count_users(graph) >= sim::Crowd::least_users) features |= kernel::Crowded;
  // Pauses of both kinds share a station, since only their start depends on it.
  const kernel::Features continuity = features & kernel::Continuous;
  const RunId run = pauses_with(features ^ continuity);
  arrive(step,
         {run, step.constant(machine.runs[run].first), step.null(), time, resume, std::nullopt, false, continuity});
  step.end_event();
}

void Builder::move_on(StepWriter& step) const {
  if (services.blocks) step.call(free_kept_server, {step.state(), step.request()});
}

void Builder::mark(StepWriter& step, std::optional<sim::Mark> what, graph::NodeId node,
                   std::optional<ValueId> value) const {
  if (!graph.is_traced || !what) return;
  step.call(tell_tracer,
            {step.state(), step.request(), step.slot(step.field("track")), step.integer(static_cast<uint64_t>(*what)),
             step.constant(static_cast<double>(node.index)), value ? *value : step.literal(0)});
}

void Builder::await(StepWriter& step, const Join& join) {
  step.call(await_branches,
            {step.request(), join.needed, join.bearable, step.integer(join.cancels ? 1 : 0),
             step.integer(join.relays ? 1 : 0), ready_at(step, join.on_success), ready_at(step, join.on_failure)});
}

/// No event ends while some request is ready to go on.
void Builder::add_ready_line() {
  const StepId take = reserve_step("ready");
  const StepId send = reserve_step("resume");
  for (Step& step : machine.steps) {
    for (size_t i = 0; i < step.code.exits.size(); ++i) {
      if (step.code.exits[i].record) continue;
      step.code.exits[i].record = StepWriter(machine, step).constant(take);
      step.targets[i] = {take};
    }
  }
  StepWriter taker(machine, machine.steps[take]);
  taker.go_to_if(taker.set_request(taker.call(next_ready, {taker.state()})), send);
  StepWriter sender(machine, machine.steps[send]);
  sender.exit_to_one_of(sender.call(routines::resume_of, {sender.request()}), ready_);
}

Machine Builder::finish() {
  for (; !unwritten_.empty(); unwritten_.pop_front()) {
    const Unwritten next = std::move(unwritten_.front());
    Step step{machine.steps[next.step].name};
    StepWriter writer(machine, step, next.workload);
    next.write(writer);
    invariant(!step.code.exits.empty() && !step.code.exits.back().condition, "every step has a way out");
    machine.steps[next.step] = std::move(step);
  }
  for (const RunId id : machine.runs.ids()) {
    const sim::StationKind kind = machine.setup_of(id).kind;
    if (kind != sim::StationKind::Pool && kind != sim::StationKind::Timer) write_departure(machine, id);
  }
  if (!ready_.empty()) add_ready_line();
  machine.image.has_links = machine.traits != 0;
  const auto is_within = [](const graph::MetricKey& key) { return key.statistic.kind == graph::Statistic::Within; };
  if (std::ranges::any_of(graph.named_metrics.all(), is_within)) machine.traits |= kernel::CountsWithin;
  machine.assign_slots();
  return std::move(machine);
}

void write_departure(Machine& machine, RunId id, const std::function<std::vector<ValueId>(StepWriter&)>& more) {
  const sim::StationSetup& setup = machine.setup_of(id);
  std::optional<StepId> send;
  if (setup.kind == sim::StationKind::Composite) {
    send = machine.steps.add({"send." + machine.runs[id].name});
    StepWriter sender(machine, machine.steps[*send]);
    sender.exit_to_one_of(sender.call(routines::resume_of, {sender.request()}), machine.runs[id].returns);
  }
  Step& handler = machine.steps[*setup.handler];
  handler = {handler.name};
  StepWriter step(machine, handler);
  std::vector<ValueId> arguments{step.state(), step.call(routines::station_of, {step.state(), step.timer()}),
                                 step.now(), step.integer(setup.features)};
  if (more) std::ranges::copy(more(step), std::back_inserter(arguments));
  const ValueId request = step.set_request(step.call(machine.runs[id].discipline.complete, arguments));
  if (send) {
    step.go_to_if(request, *send);
  } else {
    step.exit_to_one_of(step.call(routines::resume_of, {request}), machine.runs[id].returns);
  }
}

}  // namespace headway::machine
